"""The short cuts of an AC year give what the long way gives."""

import copy

import numpy as np
import pytest

from gridfall import GridModel
from gridfall.networks.operation.ac.injections import foresee_shares
from gridfall.networks.operation.ac.trials import HeadStart
from gridfall.networks.operation.balancing.dispatch import schedule
from gridfall.networks.operation.balancing.following import follow_losses
from tests.grids import seeded, with_random_mechanisms

pytestmark = pytest.mark.slow


def test_other_losses_are_covered_as_a_whole_dispatch_would():
    taken = 0
    for seed in range(12):
        case, settings = with_random_mechanisms(seed)
        model = GridModel(case, 1, **settings | {"dispatch": "hourly", "load_flow": "ac"})
        for time_h, losses_mw in (3, 0.0), (12, 4.0), (20, 30.0), (31, 1e4):
            model.run_to(time_h)
            factors, state = model.state.load_flow._factors, copy.deepcopy(model.state)
            schedule(state.net, factors)
            state.islands["losses"] = losses_mw
            whole = copy.deepcopy(state)
            schedule(whole.net, factors)
            if follow_losses(state.net):
                taken += 1
                assert state.units["output"] == pytest.approx(whole.units["output"], abs=1e-9)
                assert state.loads["served"] == pytest.approx(whole.loads["served"], abs=1e-9)
                assert losses_mw < 1e4
    assert taken > 10


def test_the_foreseen_shares_of_the_losses_are_those_of_the_dispatch():
    model, seen = GridModel("rts24", 1, 1, dispatch="hourly", load_flow="ac"), set()
    for hour in range(1, 48):
        model.run_to(hour)
        state = copy.deepcopy(model.state)
        flow, own = state.load_flow, state.load_flow.arrays
        own.ac.nodes["share"], own.progress["sharing"] = 0, -1
        foresee_shares(state.net, flow._handles()[1], flow.handle, np.False_, False)
        before_mw = state.units["output"].copy()
        state.islands["losses"] += 1e-3
        schedule(state.net, flow._factors)
        more_mw = np.bincount(state.units["bus"], state.units["output"] - before_mw, 24)
        assert own.ac.nodes["share"].real == pytest.approx(more_mw / 1e-3, abs=1e-3)
        seen.add(more_mw.round(6).tobytes())
    assert len(seen) > 3


def test_a_start_from_the_trial_gives_the_events_of_a_start_from_the_last_solution(monkeypatch):
    def year():
        model = GridModel("rts24", 1, 1, preset="operated", stress=1.15, load_flow="ac")
        model.take_out(["A23"])
        model.run_to(300)
        return [str(event) for event in model.events], model.state.load_flow.voltage_pu

    take, taken = HeadStart.take, []
    monkeypatch.setattr(HeadStart, "take", lambda self: taken.append(take(self)))
    events, voltage_pu = year()
    assert len(taken) > 10
    monkeypatch.setattr(HeadStart, "expect", lambda *_: None)
    expected, expected_pu = year()
    assert events == expected and voltage_pu == pytest.approx(expected_pu, abs=1e-7)


@seeded(3)
def test_guessing_the_units_limits_early_gives_the_same_voltages(seed):
    models = [GridModel("case39", seed, load_flow="ac") for _ in range(2)]
    assert models[0].state.load_flow.arrays.ac.search["hasty"].all()
    models[1].state.load_flow.arrays.ac.search["hasty"] = False
    outage = f"line:{np.random.default_rng(seed).choice(models[0].state.grid.line_ids)}"
    for time_h in range(1, 168, 5):
        for model in models:
            model.run_to(time_h)
            if time_h == 31:
                model.take_out([outage])
        hasty, careful = (model.state.load_flow.voltage_pu for model in models)
        assert hasty == pytest.approx(careful, abs=1e-6)
