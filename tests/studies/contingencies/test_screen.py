import itertools
import tracemalloc
from collections import Counter
from functools import partial

import numpy as np
import pytest

from gridfall import GridModel, InputError, run_cascade, run_screen
from gridfall.studies.contingencies import screen as screening
from gridfall.studies.contingencies import sieve
from gridfall.studies.contingencies.parts import line_parts
from gridfall.studies.contingencies.sets import random_sets
from tests.grids import (
    grid,
    line,
    random_grid,
    random_settings,
    seeded,
    unit,
    with_random_mechanisms,
)
from tests.planted import OFTEN, STEADY, weak_twin


def bundle(lines):
    return grid(
        {"A": 0, "B": 50}, [line(f"L{n}", "A", "B") for n in range(lines)], [unit("G", "A", 99)]
    )


def test_it_names_the_planted_weakness_and_simulates_only_what_it_must():
    screen = run_screen(weak_twin(), 1, hours=0.5, **STEADY)
    worst, *others = screen.outages
    assert (worst.branches, worst.tripped, worst.minimal) == (("strong",), ("weak",), True)
    assert (worst.peak_unserved_mw, worst.unserved_mwh) == pytest.approx((100, 50))
    assert [outage.peak_unserved_mw for outage in others] == [0, 0, 0]
    assert (screen.examined, screen.simulated, screen.losing_load) == (4, 1, 1)
    # It fails 200 times in a year of service, and is in service for 43.8 h of every 45.8.
    assert worst.risk_mwh_per_year == pytest.approx(50 * 200 * 43.8 / 45.8)


def test_a_set_is_minimal_only_if_no_part_of_it_loses_load():
    screen = run_screen(weak_twin(), 2, **STEADY)
    assert screen.losing_load == 4
    assert [outage.branches for outage in screen.minimal] == [("north1", "north2")]
    assert [outage.branches for outage in screen.by_risk] == [("north1", "strong")]
    assert screen.by_risk[0].per_year == pytest.approx(8760 * (2 / 45.8) ** 2)
    assert "3 of the sets that lose load have a line without outage data" in screen.notes[-1]


def ranked_by_simulation(case, order, seed, settings):
    """Every set's figures from `run_cascade`, worst first, and the sets that are minimal."""
    ids = [part.name for part in line_parts(GridModel(case, **settings))]
    runs = {
        names: run_cascade(case, names, 1.5, seed, **settings)
        for size in range(order + 1)
        for names in itertools.combinations(ids, size)
    }
    figures = {
        names: (
            round(run.peak_unserved_mw, 6),
            round(run.unserved_mwh, 6),
            len(run.tripped),
            sum(event.kind == "alarm" for event in run.events),
        )
        for names, run in runs.items()
    }
    losing = {frozenset(names) for names, run in runs.items() if run.peak_unserved_mw}
    full = [names for names in runs if len(names) == order]
    ranked = sorted(full, key=figures.get, reverse=True)
    minimal = [n for n in ranked if {each for each in losing if each <= {*n}} == {frozenset(n)}]
    return [(names, *figures[names][:2], runs[names].tripped) for names in ranked], minimal


def agrees_with_simulation(case, order, seed, settings):
    if len(line_parts(GridModel(case, **settings))) < order:
        return
    expected, minimal = ranked_by_simulation(case, order, seed, settings)
    screen = run_screen(case, order, 1.5, seed, **settings)
    found = [(o[0], round(o[1], 6), round(o[2], 6), list(o.tripped)) for o in screen.outages]
    assert found == expected
    assert [outage.branches for outage in screen.minimal] == minimal
    assert screen.losing_load == sum(outage.peak_unserved_mw > 0 for outage in screen.outages)
    risks = [outage.risk_mwh_per_year for outage in screen.by_risk]
    assert risks == pytest.approx(sorted(risks, reverse=True))
    few = run_screen(case, order, 1.5, seed, top=3, **settings)
    assert repr((few.outages, few.by_risk)) == repr((screen.outages[:3], screen.by_risk[:3]))
    return screen


@seeded(16)
def test_the_ranking_is_that_of_simulating_every_set(seed):
    agrees_with_simulation(random_grid(seed), 1 + seed % 2, seed, random_settings(seed))


@pytest.mark.slow
@seeded(30)
def test_so_it_is_with_every_mechanism(seed):
    case, settings = with_random_mechanisms(seed)
    agrees_with_simulation(case, 2 + (seed % 5 == 0), seed, settings)


def with_new_rules(seed):
    """A random grid with some of: frequency, a study area, a DC line, a device, adequacy."""
    case, settings, rng = random_grid(seed), random_settings(seed), np.random.default_rng(seed)
    buses, branches = case.buses["id"], case.branches.copy()
    if len(branches) > 3 and rng.random() < 0.3:
        branches.loc[3, "part_of"] = "l1"
        case = case.from_tables(case.name, case.buses, branches, case.generators, case.profile)
    if len(buses) > 1 and rng.random() < 0.4:
        ends = {"from_bus": buses.iat[0], "to_bus": buses.iat[-1]}
        sizes = {"setpoint_mw": 25, "rating_mw": rng.choice([0, 40])}
        case = case.with_tables(dc_lines=[{"id": "dc", **ends, **sizes}])
    options = [
        (0.6, {"frequency": True, "primary_reserve_mw": rng.choice([20, 300])}),
        (0.3, {"study_area": case.zones[0]}),
        (0.2, {"curtailment": "least"}),
    ]
    for chance, option in options:
        settings |= option if rng.random() < chance else {}
    return case, settings


@pytest.mark.slow
@seeded(30)
def test_so_it_is_with_frequency_study_areas_and_dc_lines(seed):
    case, settings = with_new_rules(seed)
    agrees_with_simulation(case, 2, seed, settings)


def test_a_loss_that_only_the_frequency_notices_is_found():
    lines = [line("tie", "A", "B", 500)]
    units = [unit("cheap", "A", 400), unit("own", "B", 1000, 2)]
    case = grid({"A": 0, "B": 600}, lines, units)
    assert run_screen(case, 1).losing_load == 0
    assert run_screen(case, 1, frequency=True, primary_reserve_mw=50).losing_load == 1


def test_the_sets_are_of_devices_and_dc_lines_in_the_study_area():
    lines = [
        line("T", "A", "star"),
        line("leg", "star", "B", part_of="T"),
        line("tie", "B", "C"),
        line("abroad", "C", "D"),
    ]
    loads, zones = {"A": 0, "star": 0, "B": 30, "C": 0, "D": 9}, {"C": "Y", "D": "Y"}
    link = {"id": "dc", "from_bus": "A", "to_bus": "B", "setpoint_mw": 10}
    case = grid(loads, lines, [unit("G", "A", 99)], zones).with_tables(dc_lines=[link])
    screen = run_screen(case, 1, study_area="1")
    peaks_mw = {outage.branches: outage.peak_unserved_mw for outage in screen.outages}
    assert peaks_mw == pytest.approx({("T",): 20, ("tie",): 0, ("dc_line:dc",): 0})


def spurs():
    """A mesh with a shifter, spurs to a town, a unit and a town with a unit, and an island."""
    ends = ["AB", "AB", "BC", "CD", "DA", "AC", "CT", "DU", "BV", "VW", "XY"]
    ratings = {"AB": 110, "DA": 130}
    lines = [
        line(f"{a}{b}{n}", a, b, ratings.get(a + b, 300), shift_deg=2 * (a + b == "AC"), **OFTEN)
        for n, (a, b) in enumerate(ends)
    ]
    sizes = {"A": (400, 150), "U": (120, 100), "V": (25, 20), "X": (50, 0)}
    units = [unit(bus, bus, mw, setpoint_mw=set_mw) for bus, (mw, set_mw) in sizes.items()]
    loads = dict(zip("ABCDTUVWXY", (0, 80, 70, 40, 30, 0, 20, 30, 0, 20), strict=True))
    return grid(loads, lines, units)


@pytest.mark.parametrize("dispatch", ["merit", "case", "optimal", "secure"])
def test_spurs_and_islands_need_no_simulation_under_any_dispatch(dispatch):
    screen = agrees_with_simulation(spurs(), 2, 1, {"dispatch": dispatch})
    assert screen.losing_load > 30 > 20 > screen.simulated


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"relay": "delayed"}, {"relay": "thermal"}])
def test_three_lines_at_once(monkeypatch, settings):
    monkeypatch.setattr(sieve, "ROWS_IN_A_TILE", 3)
    agrees_with_simulation(spurs(), 3, 1, settings)


def test_progress_counts_each_set_once():
    told = []
    run_screen(spurs(), 2, progress=lambda done, total: told.append((done, total)))
    assert told == sorted(told) and len(told) > 10
    assert told[-1] == (55, 55)


def test_a_trip_below_the_alarm_level_is_not_taken_for_harmless():
    screen = run_screen(bundle(2), 1, trip_min=0.4, trip_max=0.4)
    assert [outage.peak_unserved_mw for outage in screen.outages] == [50, 50]


def test_an_unknown_mechanism_turns_the_shortcut_off():
    class Haunted(GridModel):
        def create_agents(self):
            super().create_agents()
            self.after(1, partial(self.act, "shed B 1"))

    screen = run_screen(bundle(3), 1, model=Haunted)
    assert screen.simulated == screen.losing_load == 3
    assert any("Haunted" in note for note in screen.notes)


def test_hidden_failures_are_simulated():
    screen = run_screen(bundle(3), 1, hidden_failure=1)
    assert screen.simulated == screen.losing_load == 3


@pytest.mark.slow
def test_workers_do_not_change_the_result(monkeypatch):
    monkeypatch.setattr(screening, "ALONE_S", 0)
    alone, shared = (run_screen(weak_twin(), 2, workers=n, **STEADY) for n in (1, 2))
    assert repr(shared) == repr(alone)


def test_memory_does_not_grow_with_the_number_of_sets():
    run_screen(bundle(3), 1)
    peaks = []
    for case in (bundle(24), bundle(38)):  # 2,024 and 8,436 sets
        tracemalloc.start()
        run_screen(case, 3, top=10)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_too_many_sets_are_refused_at_once_and_a_sample_states_its_coverage():
    with pytest.raises(InputError, match=r"76,904,685 sets.*--sample"):
        run_screen(bundle(40), 8)
    with pytest.raises(InputError, match=r"3,838,380 sets.*1,000,000"):
        run_screen(bundle(40), 6, hidden_failure=0.1)
    screen = run_screen(bundle(40), 6, sample=100)
    assert len({outage.branches for outage in screen.outages}) == 100
    assert screen.coverage == 100 / 3_838_380
    assert screen.share_losing_load.ci95 == pytest.approx((0, 1 - 0.025 ** (1 / 100)))


@pytest.mark.parametrize(("count", "order"), [(1, 1), (5, 5), (7, 1), (9, 4)])
def test_random_sets_hold_each_set_once(count, order):
    expected = list(itertools.combinations(range(count), order))
    assert sorted(random_sets(count, order, seed=3)) == expected


def test_the_first_random_set_is_any_set_alike():
    counts = Counter(next(random_sets(5, 2, seed)) for seed in range(2000))
    assert sum((count - 200) ** 2 / 200 for count in counts.values()) < 27.9  # chi-square, 99.9%
    assert len(counts) == 10


def test_a_list_has_sets_of_any_size_and_kind_and_gives_what_cascade_gives():
    listed = {
        "busbar": ["AB0", "AB1", "DA4", "AC5", "generator:U"],
        "spur": "CT6",
        "spur again": ["CT6", "CT6"],
        "unit": ["generator:X"],
        "harmless": ["BC2"],
    }
    screen = run_screen(spurs(), contingencies=listed)
    assert (screen.examined, screen.order, screen.simulated) == (5, 5, 2)
    for outage in screen.outages:
        run = run_cascade(spurs(), listed.pop(outage.name))
        assert outage.unserved_mwh == pytest.approx(run.unserved_mwh)
    assert [outage.name for outage in screen.minimal] == ["spur again", "spur", "unit"]
    assert screen.labels["generator:X"] == "generator X"
    with pytest.raises(InputError, match=r"Contingency 'x': .*Did you mean 'CT6'"):
        run_screen(spurs(), contingencies={"x": ["CT66"]})


def test_a_grid_in_alarm_gets_the_limit_of_sets_that_are_simulated():
    with pytest.raises(InputError, match=r"3,838,380 sets.*1,000,000"):
        run_screen(bundle(40), 6, alarm_level=0.001, relief_target=0.001)
