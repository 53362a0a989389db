"""The look-ahead hurries only what cannot tell the difference."""

from dataclasses import replace

import numpy as np
import pytest

from gridfall import GridModel, load_case
from gridfall.networks.operation.look_ahead.bounds import count_quiet, prepare
from tests.grids import grid, line, seeded, unit


def sturdy_ring():
    """Lines and units fail often, and nothing ever follows."""
    frail = {"failures_per_year": 100, "repair_h": 1}
    ends = ["AB", "AB", "BC", "BC", "CA", "CA"]
    return grid(
        {"A": 30, "B": 50, "C": 20},
        [line(f"L{n}", *pair, 1000, **frail) for n, pair in enumerate(ends)],
        [unit(f"G{n}", bus, 200, mttf_h=40, mttr_h=1) for n, bus in enumerate("AABBCC")],
        profile=np.linspace(0.5, 1, 400),
    )


def both_ways(arrange):
    """What a spy that `arrange` plants sees of the flows, with the look-ahead and without."""
    seen = []
    for look_ahead in (True, False):
        model = GridModel(sturdy_ring(), 1, look_ahead=look_ahead)
        seen.append(flows := [])
        arrange(model, lambda *_, m=model, f=flows: f.append([x.flow_mw for x in m.lines]))
        model.run_model()
    return seen


@pytest.mark.parametrize("kind", ["generators", "lines"])
def test_a_listener_sees_the_flows_of_plain_stepping(kind):
    def arrange(model, spy):
        getattr(model, kind)[0].listeners += (spy,)

    quick, plain = both_ways(arrange)
    assert len(plain) > 5 and quick == plain


def test_so_does_an_action_that_runs_together_with_a_failure():
    def arrange(model, spy):
        model.after(100, model.generators[0].fail, together=True)
        model.after(100, spy, together=True)

    quick, plain = both_ways(arrange)
    assert len(plain) == 1 and quick == plain


@seeded(10)
def test_bounds_hold_and_stay_tight_after_many_switchings(seed):
    dispatch = ["merit", "optimal"][seed // 3 % 2]
    rng, case = np.random.default_rng(seed), load_case("rts96")
    shifts = rng.choice([0, 0, 0, 5], len(case.branches))
    x_pu = case.branches["x_pu"].mask((shifts == 0) & (rng.random(len(shifts)) < 0.1), 1e-6)
    case = replace(case, branches=case.branches.assign(shift_deg=shifts, x_pu=x_pu))
    model = GridModel(case, seed, generator_failures=False, line_failures=False, dispatch=dispatch)
    state, factors = model.state, model.demand.factors

    ahead = state.load_flow.look_ahead(factors, model.demand.times_h).handle

    def proven(levels_mw, first, last):
        state.watch_all(levels_mw)
        quiet = prepare(ahead, state.net) and count_quiet(ahead, factors, first, last)
        return quiet == last + 1 - first

    checked = 0
    for _ in range(100):
        opened = np.flatnonzero(~state.closed)
        index = rng.choice(opened) if len(opened) > 2 else rng.integers(len(state.closed))
        state.switch(index, not state.closed[index])
        state.factorise(for_bounds=True)
        first, flows_mw = int(rng.integers(len(factors) - 30)), []
        for step in range(first, first + 30):
            state.solve(factors[step])
            flows_mw.append(np.abs(state.flow_mw))
        if state.status["islands"] == 1 and factors[first : first + 30, :3].max() < 0.9:
            checked += 1
            assert proven(flows_mw[0] + rng.choice([0.02, np.inf], len(shifts)), first, first)
            levels_mw = np.full(len(state.closed), np.inf)
            watched = rng.choice(np.flatnonzero(state.closed))
            levels_mw[watched] = np.max(flows_mw, axis=0)[watched] - 1e-6
            assert not proven(levels_mw, first, first + 29)
    assert checked > 40
