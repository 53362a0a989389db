import pytest

from gridfall import GridModel, run_cascade
from tests.grids import grid, line, story, trip_at, two_buses, unit

HELD = {"load_noise": 0, "load_step_min": 60, **trip_at(1.6)}


def test_the_quicker_operator_of_a_tie_line_takes_it():
    delays = {"response_min.2": 5, "contact_min.2": 4}
    cascade = run_cascade(two_buses(zones=2), "L1", **trip_at(1.6), **delays)
    assert story(cascade.events, "contact", "measures") == [
        (4, "contact", "2"),
        (9, "measures", "2"),
    ]


def test_the_pending_action_ends_with_the_alarm():
    model = GridModel(two_buses(), hours=1, **trip_at(1.6))
    model.take_out(["L1"])
    model.run_to(14 / 60)
    model.put_back(["L1"])
    model.run_model()
    assert story(model.events, "alarm_end", "measures") == [(14, "alarm_end", "L2")]


def test_redispatch_comes_before_shedding():
    model = GridModel(two_buses(local_mw=100), hours=1, **trip_at(1.6))
    model.take_out(["L1"])
    model.run_model()
    assert [unit.output_mw for unit in model.generators] == pytest.approx([90, 60])
    assert model.eens_mwh == 0


def test_measures_are_offsets_until_they_are_reviewed_or_dropped():
    model = GridModel(two_buses(lines=1, load_mw=100, profile=[1.5, 1.4, 0.95]), **HELD)
    readings = []
    for time_h in (0.5, 1.1, 1.5, 2.1):
        model.run_to(time_h)
        readings += [model.lines[0].flow_mw, model.unserved_mw]
    assert readings == pytest.approx([90, 20, 80, 20, 90, 10, 95, 0])
    assert story(model.events, "measures", "review", "measures_end") == [
        (15, "measures", "1"),
        (75, "review", "1"),
        (120, "measures_end", "1"),
    ]


def test_an_offset_that_a_failed_unit_cannot_give_is_made_up_by_the_others():
    model = GridModel(two_buses(), hours=1, **trip_at(1.6))
    model.take_out(["L1"])
    model.run_to(0.5)
    model.take_out(["GB"])
    model.run_to(0.6)
    assert (model.lines[1].flow_mw, model.unserved_mw) == pytest.approx((130, 20))
    model.run_model()
    assert (model.lines[1].flow_mw, model.unserved_mw) == pytest.approx((90, 60))


def test_where_no_measures_suffice_the_operator_gets_close_and_says_so():
    # The shifter drives 1000 MW/rad * 0.21 rad / 2 = 105 MW round the loop, whatever is served.
    lines = [line("L1", "A", "B"), line("L2", "A", "B", shift_deg=12.032114)]
    model = GridModel(grid({"A": 0, "B": 40}, lines, [unit("G", "A", 99)]), hours=1, **trip_at(2))
    model.run_model()
    (order,) = (event for event in model.events if event.kind == "measures")
    assert "no measures reach the target, and 30 MW stay above it" in order.why
    assert sum(abs(line.flow_mw) for line in model.lines) == pytest.approx(210)


@pytest.mark.parametrize(
    ("switch", "kinds"),
    [("operator", ["failure", "alarm"]), ("line_limits", ["failure"])],
)
def test_switches(switch, kinds):
    cascade = run_cascade(two_buses(), "L1", **trip_at(1.6), **{switch: False})
    assert [event.kind for event in cascade.events] == kinds
