"""Transients in the model: known answers, relays and protection, dark islands."""

import numpy as np
import pytest

from gridfall import GridModel, InputError
from gridfall.agents import Stage
from gridfall.agents.frequency.shedding import SheddingRelay
from gridfall.agents.frequency.transient import seconds_of
from gridfall.agents.frequency.unit_protection import UnitProtection
from gridfall.agents.frequency.watch import watch_of
from gridfall.model.parameters import Parameters
from tests.grids import grid, line, seeded, story, unit, with_random_mechanisms


def importer(*units, load_mw=1000, import_mw=None, **tie):
    """B's units run at their set points, and the tie from a large grid brings the rest."""
    if import_mw is None:
        import_mw = load_mw - sum(each["setpoint_mw"] for each in units)
    abroad = unit("GA", "A", 1e5, setpoint_mw=5e4 + import_mw, reserve_mw=5000)
    return grid({"A": 5e4, "B": load_mw}, [line("T", "A", "B", 0, **tie)], [abroad, *units])


def local(output_mw, reserve_mw, name="GB", pmax_mw=1000, **more):
    return unit(name, "B", pmax_mw, setpoint_mw=output_mw, reserve_mw=reserve_mw, **more)


def lose(case, *names, hours=0.01, model=GridModel, **settings):
    """The model just after the loss."""
    made = model(case, 1, hours=hours, **{"frequency": True, "dispatch": "case", **settings})
    made.take_out(names or ["T"])
    made.advance()
    return made


def transient_at(model, bus="B"):
    return next(each for each in model.details()["transients"] if each["bus"] == bus)


@pytest.mark.parametrize(
    ("output_mw", "reserve_mw", "lowest_hz", "at_s", "shed_mw"),
    [
        (900, 100, 49.479, 2.29, 0),
        (900, 50, 48.963, 3.87, 75),
        (700, 300, 48.768, 1.30, 150),
        (700, 50, 48.400, 23.6, 300),
        (400, 600, 48.165, 0.94, 375),
        (400, 50, 47.5, 1.37, 1000),
    ],
)
def test_the_answers_of_small_explicit_steps(output_mw, reserve_mw, lowest_hz, at_s, shed_mw):
    model = lose(importer(local(output_mw, reserve_mw)))
    found = transient_at(model)
    assert (found["load_mw"], found["imbalance_mw"]) == pytest.approx((1000, output_mw - 1000))
    assert found["extreme_hz"] == pytest.approx(lowest_hz, abs=0.001)
    assert found["extreme_s"] == pytest.approx(at_s, abs=0.05 if at_s > 10 else 0.006)
    assert found["shed_mw"] == pytest.approx(shed_mw)
    assert found["dark"] == (shed_mw == 1000)
    assert model.ledger.unserved_by_cause_mw["frequency"] == pytest.approx(shed_mw)
    assert model.unserved_mw == pytest.approx(shed_mw)
    assert min(found["trace"]["hz"]) == pytest.approx(lowest_hz, abs=0.005)


def test_it_settles_where_droop_and_damping_make_up_the_loss():
    found = transient_at(lose(importer(local(900, 100))))
    assert found["final_hz"] == pytest.approx(50 * (1 - 100 / (1000 / 0.05 + 1000)), abs=1e-4)


def test_levels_scale_with_the_nominal_frequency_also_from_stored_settings():
    settings = Parameters.parse({"nominal_hz": 60}).to_dict() | {"frequency": True}
    del settings["dispatch"]
    found = transient_at(lose(importer(local(700, 300)), **settings))
    assert found["extreme_hz"] == pytest.approx(48.768 * 1.2, abs=0.002)
    assert found["shed_mw"] == pytest.approx(150)


def test_the_chain_leads_from_the_failure_through_the_stages_with_their_seconds():
    model = lose(importer(local(700, 300)))
    model.run_to(0.01)
    chain = model.result().blackouts[0].chain
    kinds = ["failure", "split", "imbalance", "stage", "stage", "loss_frequency"]
    assert [event.kind for event in chain] == kinds
    assert chain[2].causes == (0, 1) and chain[3].causes == chain[4].causes == (2,)
    assert [seconds_of(event) for event in chain[1:5:3]] == [None, pytest.approx(1.30)]


def test_shed_load_comes_back_by_restoration():
    model = lose(importer(local(700, 300)), hours=1)
    model.run_to(1)
    assert model.eens_mwh == pytest.approx(sum(range(10, 151, 10)) / 60)


def test_the_pool_is_shared_by_running_capacity_and_limited_by_spare_capacity():
    def shed_mw(pool_mw, output_mw=700):
        units = [
            unit("GA", "A", 3000, setpoint_mw=2000 - output_mw),
            unit("GB", "B", 1000, setpoint_mw=output_mw),
        ]
        case = grid({"A": 1000, "B": 1000}, [line("T", "A", "B", 0)], units)
        return transient_at(lose(case, primary_reserve_mw=pool_mw))["shed_mw"]

    assert [shed_mw(200), shed_mw(1200), shed_mw("largest")] == pytest.approx([300, 150, 150])
    # 100 MW are spare, whatever is held: as (900, 100) above.
    assert shed_mw(1e6, 900) == 0


def test_the_first_fall_tells_the_inertia_of_the_running_units_by_kind():
    units = [
        local(400, 0, "N", 500, kind="nuclear"),
        local(200, 0, "C", 300, kind="hard coal"),
        local(100, 0, "O", 100, kind="coal", inertia_s=7),
        local(100, 0, "W", 900, kind="wind"),
        local(0, 0, "idle", 900, kind="hydro"),
    ]
    model = lose(importer(*units), load_damping=0, extra_inertia_mws=51_000)
    stored_mws = 5 * 500 + 3 * 300 + 7 * 100 + 1000
    first = transient_at(model)["steps"][0]
    assert first["at_s"] == pytest.approx(0.02 * 2 * stored_mws / 200 + 0.2)


def test_a_failed_unit_starts_a_transient_and_a_planned_outage_none():
    units = [unit(name, "A", 500, mttf_h=1e9, mttr_h=1) for name in "123"]
    case = grid({"A": 900}, [], units)
    sudden = lose(case, "1", dispatch="merit")
    assert transient_at(sudden, "A")["imbalance_mw"] == pytest.approx(-300)
    assert sudden.unserved_mw > 0
    plan = [{"id": "1", "start_h": 2, "duration_h": 3}]
    planned = GridModel(case.with_tables(maintenance=plan), 1, frequency=True)
    planned.run_model()
    assert story(planned.events, "maintenance") and planned.eens_mwh == 0


@pytest.mark.parametrize(("power_mw", "lowest_hz"), [(200, 49.479), (300, 50), (1000, 50)])
def test_a_store_gives_its_power_at_once(power_mw, lowest_hz):
    store = {"id": "S", "bus": "B", "power_mw": power_mw, "energy_mwh": 10}
    found = transient_at(lose(importer(local(700, 100)).with_tables(storage=[store])))
    assert (found["extreme_hz"], found["shed_mw"]) == pytest.approx((lowest_hz, 0), abs=0.001)


def test_too_much_generation_trips_units_one_by_one_until_the_rise_ends():
    units = [local(mw, 0, f"G{mw}", mw) for mw in (500, 100, 300, 200)]
    model = lose(importer(*units, load_mw=700), hours=3)
    found = transient_at(model)
    assert found["imbalance_mw"] == pytest.approx(400)
    assert found["extreme_hz"] == pytest.approx(51.5)
    # At 51.5 Hz the governors have taken back some 230 MW, and the load takes 21 MW more.
    assert [step["component"] for step in found["steps"]] == ["G100", "G200"]
    assert not found["dark"]
    model.run_to(3)
    assert story(model.events, "restart") == [(120, "restart", "G100"), (120, "restart", "G200")]


def test_a_unit_that_trips_early_can_cost_the_island():
    case = importer(local(450, 50, trip_hz=49, pmax_mw=500), local(250, 250, "other", 500))
    assert transient_at(lose(case))["dark"]
    assert transient_at(lose(case, own_trip_hz=False))["shed_mw"] == pytest.approx(150)


def plants():
    return importer(
        local(200, 0, "atom", 200, kind="nuclear"),
        local(50, 0, "coal", 200, kind="coal", restart_h=3),
        local(0, 0, "dam", 100, kind="hydro"),
    )


def test_a_dark_island_makes_a_black_start_and_its_other_units_follow():
    model = lose(plants(), hours=30)
    model.run_to(30)
    assert story(model.events, "dark", "black_start", "restart") == [
        (0, "dark", "at bus B"),
        (60, "black_start", "dam"),
        (240, "restart", "coal"),
        (1500, "restart", "atom"),
    ]
    assert story(model.events, "pickup")[0][0] == 61
    assert model.ledger.unserved_by_cause_mw["frequency"] == pytest.approx(500)


def test_a_tie_brings_a_dark_island_back_before_its_black_start():
    model = lose(plants(), hours=9)
    model.run_to(0.25)
    assert watch_of(model).dark_buses().tolist() == [False, True]
    model.put_back(["T"])
    model.run_to(9)
    restarts = [(25, "restart", "dam"), (195, "restart", "coal")]
    assert story(model.events, "black_start", "restart") == restarts
    assert model.unserved_mw == 0 and not watch_of(model).dark_buses().any()


@pytest.mark.parametrize(
    ("small", "large", "first"),
    [
        ({}, {}, ["small"]),
        ({}, {"black_start": "true"}, ["large"]),
        ({"kind": "hydro", "black_start": "false"}, {"kind": "OCGT"}, ["large"]),
        ({"kind": "coal"}, {"kind": "coal"}, []),
    ],
)
def test_which_unit_makes_the_black_start(small, large, first):
    case = importer(local(50, 0, "large", 200, **large), local(50, 0, "small", 100, **small))
    model = lose(case, hours=1.5)
    model.run_to(1.5)
    assert [name for _, _, name in story(model.events, "black_start")] == first


def test_a_grid_with_no_tie_and_no_unit_of_the_right_kind_still_comes_back():
    units = [unit("1", "A", 900, kind="coal"), unit("2", "A", 100, kind="coal")]
    model = lose(grid({"A": 950}, [], units), "1", hours=2, dispatch="merit")
    model.run_to(2)
    assert story(model.events, "dark", "black_start") == [(0, "dark", ""), (60, "black_start", "2")]


def windy(wind_mw, **tables):
    series = {"step_min": 60, "mw": {"W": [wind_mw] * 24}}
    plant = {"id": "W", "kind": "wind", "bus": "B", "pmax_mw": wind_mw}
    case = importer(load_mw=100, import_mw=100 - wind_mw)
    return case.with_tables(plants=[plant], plant_series=series, **tables)


@pytest.mark.parametrize("wind_mw", [80, 100, 120])
def test_an_island_with_wind_alone_is_dark_until_a_tie_closes_unless_a_store_holds_it(wind_mw):
    model = lose(windy(wind_mw), hours=5)
    model.run_to(3)
    assert transient_at(model)["dark"] and model.eens_mwh == pytest.approx(300)
    model.put_back(["T"])
    model.run_to(5)
    assert model.unserved_mw == 0 and story(model.events, "restart") == [(190, "restart", "W")]
    store = {"id": "S", "bus": "B", "power_mw": 25, "energy_mwh": 50}
    assert lose(windy(wind_mw, storage=[store])).unserved_mw == 0


def test_load_cut_off_from_every_source_is_still_lost_to_the_split():
    model = lose(importer())
    assert model.ledger.unserved_by_cause_mw["splitting"] == 1000
    assert transient_at(model)["dark"]
    assert transient_at(model, "A")["extreme_hz"] > 50


def test_relays_and_protection_can_be_replaced():
    class Halved(SheddingRelay):
        def shares(self, transient):
            return np.full(len(transient.loads), self.share / 2)

    class Nervous(UnitProtection):
        def arm(self, transient):
            if self.name == "GB":
                transient.after(0.5, self.trip)

    case = importer(local(900, 50))
    halved = type("Own", (GridModel,), {"shedding_relay_class": Halved})
    assert transient_at(lose(case, model=halved))["shed_mw"] == pytest.approx(37.5)
    nervous = type("Own", (GridModel,), {"unit_protection_class": Nervous})
    # In a year too, although the frequency reaches no level.
    year = nervous(importer(local(990, 10)), 1, frequency=True, dispatch="case", load_noise=0)
    year.take_out(["T"])
    year.advance()
    assert [seconds_of(e) for e in year.events if e.kind == "dark"] == [0.5]


@pytest.mark.parametrize(("output_mw", "withstood"), [(900, True), (700, False)])
def test_withstands_tells_without_acting(output_mw, withstood):
    model = GridModel(importer(local(output_mw, 100)), 1, hours=1, frequency=True, dispatch="case")
    watch, told = watch_of(model), []
    model.unsubscribe(Stage.DISTURBANCE, watch.hear)
    model.subscribe(
        Stage.DISTURBANCE, lambda disturbance: told.append(watch.withstands(disturbance))
    )
    model.take_out(["T"])
    model.advance()
    assert told == [withstood] and model.unserved_mw == 0


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"ufls_stages": "48:10 49:10"}, "49 Hz comes after 48 Hz"),
        ({"ufls_stages": "49:60 48:50"}, "110% in all"),
        ({"ufls_stages": "49:0.075"}, "in percent. Write 49:7.5%"),
        ({"ufls_stages": "49:-5"}, "above 0"),
        ({"ufls_stages": "49:nan"}, "above 0"),
        ({"ufls_stages": "49"}, "HZ:PERCENT"),
        ({"ufls_stages": 49}, "HZ:PERCENT"),
        ({"ufls_stages": "59.3:10"}, "nominal_hz=50"),
        ({"inertia_s": 0}, "inertia_s=0 is not allowed"),
        ({"unit_trip_hz": 57}, "less than nominal_hz=50"),
        ({"unit_trip_high_hz": 50}, "more than nominal_hz=50"),
        ({"primary_reserve_mw": -1}, "a number from 0, or largest"),
        ({"primary_reserve_mw": "inf"}, "a number from 0, or largest"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        Parameters.parse(settings)


@pytest.mark.parametrize("column", [{"inertia_s": 0}, {"trip_hz": 57}])
def test_bad_columns_are_refused(column):
    with pytest.raises(InputError, match=f"generator GB has {next(iter(column))}="):
        lose(importer(local(900, 50, **column)))


@pytest.mark.slow
@seeded(25)
def test_shortcuts_change_no_event_and_every_megawatt_is_accounted_for(seed):
    case, settings = with_random_mechanisms(seed)

    def balance(model):
        loads = model.state.loads[: len(model.loads)]
        served_mw = loads["served"][loads["demand"] > 0].sum()
        assert served_mw + model.unserved_mw == pytest.approx(model.demand_mw, abs=1e-5)
        dark = watch_of(model).dark_buses()[loads["bus"]] & (loads["peak"] > 0)
        assert loads["served"][dark].sum() == pytest.approx(0, abs=1e-5)

    quick = GridModel(case, seed, frequency=True, **settings)
    plain = GridModel(case, seed, frequency=True, look_ahead=False, **settings)
    watch_of(plain).keep_all = True
    plain.subscribe(Stage.RECORD, balance)
    quick.run_model()
    plain.run_model()
    assert quick.events == plain.events
    assert quick.eens_mwh == pytest.approx(plain.eens_mwh)
