"""What holds for every grid, on small random ones."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from gridfall import GridModel
from gridfall.agents.storage.store import Store
from tests.grids import (
    grid,
    line,
    random_grid,
    random_settings,
    seeded,
    unit,
    with_random_mechanisms,
    year_of,
)


def plain_or_with_mechanisms(seed):
    return with_random_mechanisms(seed) if seed % 2 else (random_grid(seed), random_settings(seed))


def check_state(model):
    state = model.state
    units, loads, lines = state.units, state.loads, state.lines
    customers = loads[loads["customer"] & (loads["demand"] > 0)]
    assert customers["served"].sum() + model.unserved_mw == pytest.approx(model.demand_mw, abs=1e-6)
    assert sum(model.ledger.unserved_by_cause_mw.values()) == pytest.approx(model.unserved_mw)
    assert min(model.ledger.unserved_by_cause_mw.values()) >= 0
    assert np.all((units["output"] >= -1e-9) & (units["output"] <= units["capacity"] + 1e-9))
    assert np.all(np.abs(loads["served"]) <= np.abs(loads["demand"]) + 1e-9)
    assert np.all(loads["served"] * np.sign(loads["demand"]) >= -1e-9)
    # Every bus balances, and so every island does.
    rest = np.zeros(len(state.buses))
    np.add.at(rest, units["bus"], units["output"])
    np.add.at(rest, loads["bus"], -loads["served"])
    np.add.at(rest, lines["start"], -lines["flow"])
    np.add.at(rest, lines["end"], lines["flow"])
    assert np.abs(rest).max() < 1e-6
    assert not lines["flow"][~lines["closed"]].any()
    assert lines["closed"].tolist() == [not line.outages for line in model.lines]
    for store in model.agents_by_type.get(Store, ()):
        gives, takes = units["output"][store.index], -min(store.output_mw, 0)
        assert store.output_mw == pytest.approx(gives - takes, abs=1e-6)


@seeded(60, quick=30)
def test_every_state_is_physical_and_the_ledger_adds_up(seed):
    readings = []

    def listener(model):
        check_state(model)
        readings.append((model.sim_time, model.unserved_mw))

    case, settings = plain_or_with_mechanisms(seed)
    model = year_of(case, seed, listener, look_ahead=False, **settings)
    assert model.sim_time == 48
    readings.append((48, 0))
    spans = [(later - now, mw) for (now, mw), (later, _) in pairwise(readings)]
    assert min(hours for hours, _ in spans) >= 0
    short = [mw > 0 for hours, mw in spans if hours > 0]
    result = model.result()
    assert model.eens_mwh == pytest.approx(sum(hours * mw for hours, mw in spans))
    assert model.lolf == len(result.blackouts) == sum(b and not a for a, b in pairwise([0, *short]))
    assert model.lole_h == pytest.approx(sum(b.duration_h for b in result.blackouts))
    for parts in (result.by_cause, result.by_zone, result.by_bus):
        assert sum(loss.energy_mwh for loss in parts.values()) == pytest.approx(model.eens_mwh)

    assert all(one.time_h <= other.time_h for one, other in pairwise(model.events))
    assert all(cause < event.id for event in model.events for cause in event.causes)
    trips = Counter((e.time_h, e.component) for e in model.events if e.kind == "trip")
    assert max(trips.values(), default=0) <= 1
    for blackout in result.blackouts:
        told = {e.kind.removeprefix("loss_") for e in blackout.chain if e.kind.startswith("loss_")}
        assert told == set(blackout.by_cause_mwh)


def assert_same_as_plain_stepping(case, seed, **settings):
    quick, plain = (year_of(case, seed, look_ahead=flag, **settings) for flag in (True, False))
    assert quick.events == plain.events
    # The plants' energy is summed in other pieces, so its last bit may differ.
    assert quick.result().tallies == pytest.approx(plain.result().tallies, rel=1e-12, abs=1e-9)
    assert replace(quick.result(), tallies={}) == replace(plain.result(), tallies={})
    assert np.array_equal(quick.state.flow_mw, plain.state.flow_mw)


@seeded(150, quick=40)
def test_look_ahead_and_plain_stepping_give_the_same_events(seed):
    case, settings = plain_or_with_mechanisms(seed)
    assert_same_as_plain_stepping(case, seed, **settings)


@pytest.mark.parametrize(
    ("case", "settings"),
    [("rts96", {}), ("rts96", {"stress": 1.2}), ("rts24", {"stress": 1.2, "relay": "delayed"})],
)
def test_look_ahead_is_exact_on_the_test_systems(case, settings):
    assert_same_as_plain_stepping(case, 3, **settings)


@seeded(20)
def test_a_year_does_not_depend_on_earlier_ones_or_on_how_it_is_stepped(seed):
    case, settings = plain_or_with_mechanisms(seed)
    first = year_of(case, seed, year=2, **settings)
    year_of(case, seed, year=1, **settings)
    again = GridModel(case, seed, year=2, **settings)
    while again.advance():
        pass
    assert (again.events, again.result()) == (first.events, first.result())


def test_two_settings_meet_the_same_failures_and_demand():
    one, other = year_of("rts24"), year_of("rts24", stress=1.3, relay="delayed", operator=False)
    faults = [
        [(e.time_h, e.component) for e in model.events if e.kind in ("failure", "repair")]
        for model in (one, other)
    ]
    assert faults[0] == faults[1] and len(faults[0]) > 400
    assert np.array_equal(one.demand.factors, other.demand.factors)
    assert one.result().trips != other.result().trips


def real_like_grid(seed):
    """A strong mesh in three zones, with spurs, a second island, a DC line and a few weak lines."""
    rng, often = np.random.default_rng(seed), {"failures_per_year": 30, "repair_h": 4}
    ends = [(n, (n + step) % 24) for n in range(24) for step in (1, 5)]
    ends += [(n, rng.integers(24)) for n in range(24, 30)] + [(30, 31), (31, 32), (32, 30)]
    lines = [
        line(f"l{n}", f"b{a}", f"b{b}", rng.choice([45, 300], p=[0.1, 0.9]), **often)
        | {"x_pu": rng.uniform(0.02, 0.2), "shift_deg": 3.0 * (n == 7)}
        for n, (a, b) in enumerate(ends[: 54 + 3 * (seed % 2)])
    ]
    buses = range(30 + 3 * (seed % 2))
    units = [
        unit(f"g{n}", f"b{bus}", 120, rng.integers(1, 5), mttf_h=200, mttr_h=8)
        | {"setpoint_mw": rng.choice([0, 60, 120]), "derated_mw": 70}
        | {"derated_mttf_h": 300, "derated_mttr_h": 5}
        for n, bus in enumerate([*rng.integers(27, size=12), *buses[30:32]])
    ]
    profile = 0.75 + 0.25 * np.sin(np.arange(300) / 4)
    loads = {f"b{n}": rng.choice([0, 20, 45]) for n in buses}
    case = grid(loads, lines, units, {f"b{n}": str(n // 11) for n in buses}, profile)
    link = {"id": "dc", "from_bus": "b3", "to_bus": f"b{buses[-1]}", "setpoint_mw": 5, **often}
    tables = {"dc_lines": [link], "plants": [{"id": "wind", "bus": "b9", "pmax_mw": 60}]}
    return case.with_tables(**{name: rows for name, rows in tables.items() if rng.random() < 0.4})


@pytest.mark.slow
@pytest.mark.parametrize("relay", ["threshold", "delayed", "thermal"])
@pytest.mark.parametrize("dispatch", ["merit", "case", "optimal", "secure"])
def test_look_ahead_is_exact_and_does_skip_with_spurs_and_islands(dispatch, relay):
    areas = [{}, {}, {"study_area": "0 2"}, {"study_area": "1", "outside": "meshed"}]
    for seed, more in enumerate([*areas, {"preset": "adequacy"}, {"frequency": True}]):
        case, settings = real_like_grid(seed), {"dispatch": dispatch, "relay": relay, **more}
        assert_same_as_plain_stepping(case, seed, **settings)
    quick = year_of(real_like_grid(0), 0, dispatch=dispatch, relay=relay, stress=0.5)
    assert quick.lole_h > 10 and quick.state.status["solutions"] < 0.3 * len(quick.demand.factors)


@pytest.mark.parametrize(("rating_mw", "pmax_mw"), [(99, 99), (19, 99), (99, 19)])
def test_a_valley_that_feeds_itself_is_skipped_only_while_it_is_quiet(rating_mw, pmax_mw):
    often = {"failures_per_year": 100, "repair_h": 30}
    lines = [line("main", "A", "B", 0), line("up", "B", "C", 0, **often)]
    lines.append(line("valley", "C", "D", rating_mw))
    units = [unit("big", "A", 900, 2), unit("hydro", "C", pmax_mw, 1, mttf_h=300, mttr_h=5)]
    profile = 0.75 + 0.25 * np.sin(np.arange(900) / 9)
    case = grid({"A": 0, "B": 500, "C": 0, "D": 20}, lines, units, profile=profile)
    for seed in range(4):
        assert_same_as_plain_stepping(case, seed, dispatch="merit")
    quick = year_of(case, 0, dispatch="merit")
    assert quick.log.count("split") > 3
    if rating_mw == pmax_mw:
        assert quick.state.status["solutions"] < 0.1 * len(quick.demand.factors)
    else:
        assert quick.lole_h > 0
