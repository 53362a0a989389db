import numpy as np
import pytest

from gridfall import GridModel, run_cascade
from gridfall.networks.operation.balancing.dispatch import apply_measures, schedule
from tests.grids import HELD, grid, line, story, trip_at, two_buses, unit, year_of


def test_a_lone_bus_is_short_only_while_demand_is_above_capacity():
    model = year_of(
        grid({"A": 100}, [], [unit("G", "A", 80)], profile=[0.5, 1, 0.9, 0.8, 0.5]), **HELD
    )
    (blackout,) = model.result().blackouts
    assert (blackout.start_h, blackout.duration_h) == (1, 2)
    assert (blackout.size_mwh, blackout.peak_mw) == pytest.approx((30, 20))
    assert (blackout.main_cause, blackout.unfinished) == ("generation", False)


def test_a_blackout_that_is_open_at_the_years_end_counts():
    model = year_of(grid({"A": 100}, [], [unit("G", "A", 80)], profile=[0.5, 0.5, 1]), **HELD)
    (blackout,) = model.result().blackouts
    assert blackout.unfinished
    assert (model.eens_mwh, model.lole_h, model.lolf) == pytest.approx((20, 1, 1))


def test_islands_without_load_and_without_generator():
    case = grid({"A": 0, "B": 50}, [line("L", "A", "B")], [unit("G", "A", 80)])
    cascade = run_cascade(case, "L", 2)
    assert cascade.unserved_by_cause_mwh == {"generation": 0, "splitting": 100, "operator": 0}


def test_a_total_blackout_leaves_no_flow_even_round_a_phase_shifter():
    lines = [line("L1", "A", "B"), line("L2", "A", "B", shift_deg=5)]
    model = GridModel(grid({"A": 10, "B": 50}, lines, [unit("G", "A", 80)]), hours=2)
    model.take_out(["G"])
    model.run_model()
    assert model.eens_mwh == 120
    assert not model.state.flow_mw.any()


@pytest.mark.parametrize("settings", [{"stress": 0}, {}])
def test_zero_demand(settings):
    model = year_of(two_buses(profile=[1 if settings else 0] * 5), **HELD, **settings)
    assert (model.eens_mwh, model.lolf, model.events) == (0, 0, [])


def test_of_parallel_lines_the_first_in_the_case_opens_first():
    cascade = run_cascade(two_buses(lines=3, load_mw=250), "L1", 0.5, **trip_at(1.2))
    assert cascade.tripped == ["L2", "L3"]


def test_a_zero_rating_is_unlimited():
    case = grid({"A": 0, "B": 900}, [line(n, "A", "B", 0) for n in "12"], [unit("G", "A", 999)])
    for relay in ("threshold", "delayed"):
        assert [event.kind for event in run_cascade(case, "1", relay=relay).events] == ["failure"]


def test_an_injection_is_curtailed_when_its_island_cannot_absorb_it():
    lines = [line("AB", "A", "B"), line("BC", "B", "C")]
    model = GridModel(grid({"A": -70, "B": 20, "C": 80}, lines, [unit("G", "C", 90)]), hours=1)
    assert model.state.flow_mw.tolist() == pytest.approx([70, 50])
    model.take_out(["BC"])
    model.run_model()
    assert model.state.flow_mw.tolist() == pytest.approx([20, 0])
    assert model.eens_mwh == 0


def test_losses_that_rounding_makes_negative_let_no_infeed_give_under_measures():
    """Else the error would double at each turn of dispatch and AC load flow."""
    case = grid({"A": -70, "B": 0}, [line("AB", "A", "B")], [unit("G", "B", 90)])
    state = GridModel(case, hours=1).state
    state.islands["losses"] = -1e-6
    schedule(state.net, np.ones(2))
    apply_measures(state.net)
    assert state.loads["served"].min() >= 0


def test_demand_is_linear_between_hours_and_the_noise_is_per_zone_and_hour():
    smooth = GridModel(two_buses(profile=[0.4, 1.0]), load_noise=0, load_step_min=20)
    assert smooth.demand.factors[:, 0] == pytest.approx([0.4, 0.6, 0.8, 1.0, 0.8, 0.6])
    noisy = GridModel(two_buses(zones=2, profile=[1.0] * 5000), 1, load_step_min=60)
    noise = noisy.demand.factors[:, :2] - 1
    assert noise.std(axis=0) == pytest.approx([0.02, 0.02], rel=0.05)
    assert abs(np.corrcoef(noise.T)[0, 1]) < 0.05
    assert abs(np.corrcoef(noise[1:, 0], noise[:-1, 0])[0, 1]) < 0.05


def test_a_blackout_is_told_as_a_chain_without_bystanders():
    lines = [line("L1", "A", "B"), line("L2", "A", "B"), line("far", "A", "C"), line("2", "A", "C")]
    case = grid({"A": 0, "B": 150, "C": 5}, lines, [unit("G", "A", 300)], profile=[0.6, 1, 1])
    model = GridModel(case, 1, load_noise=0, load_step_min=60, **trip_at(1.2))
    model.take_out(["L1", "far"])
    model.run_to(1.5)
    (blackout,) = model.result().blackouts
    kinds = "failure", "demand", "alarm", "trip", "split", "loss_splitting"
    assert story(blackout.chain, *kinds) == [
        (0, "failure", "L1"),
        (60, "demand", ""),
        (60, "alarm", "L2"),
        (60, "trip", "L2"),
        (60, "split", ""),
        (60, "loss_splitting", ""),
    ]
    assert [event.component for event in blackout.outages] == ["L1", "far", "L2"]


@pytest.mark.parametrize(("local_mw", "generation", "splitting"), [(0, 50, 0), (20, 30, 20)])
def test_a_split_is_blamed_only_for_what_it_adds_to_a_shortfall(local_mw, generation, splitting):
    lines = [line("AB", "A", "B", 0), line("stub", "B", "C", 0)]
    case = grid({"A": 0, "B": 150, "C": 0}, lines, [unit("G", "A", 100), unit("H", "C", local_mw)])
    assert run_cascade(case, "stub", 1).unserved_by_cause_mwh == pytest.approx(
        {"generation": generation, "splitting": splitting, "operator": 0}
    )


@pytest.mark.parametrize("look_ahead", [True, False])
def test_the_growing_demand_of_a_dead_spur_is_no_new_loss_when_measures_end(look_ahead):
    lines = [line("L", "A", "B", 120), line("spur", "A", "S")]
    units = [unit("GA", "A", 300), unit("GB", "B", 100, 2)]
    case = grid({"A": 0, "B": 150, "S": 50}, lines, units, {"S": "2"})
    model = GridModel(case, 1, look_ahead=look_ahead, **HELD, **trip_at(3))
    steps = np.arange(len(model.demand.factors))
    model.demand.factors[:, :2] = np.c_[np.where(steps < 3, 1, 0.5), 0.5 + 0.02 * steps]
    model.take_out(["spur"])
    model.run_to(6)
    found = [row[:2] for row in story(model.events, "loss_splitting", "measures_end")]
    assert found == [(0, "loss_splitting"), (180, "measures_end")]


@pytest.mark.parametrize("due_h", [1 / 7, 2 / 7, 3 / 7])
def test_advance_takes_a_timer_that_is_due_at_its_limit(due_h):
    model, rung = GridModel(two_buses(), 1, hours=1), []
    model.after(due_h, lambda: rung.append(model.sim_time))
    while model.advance(due_h):
        pass
    assert rung == pytest.approx([due_h])
