"""The control room takes back orders under which a moving load would sink the voltage."""

import math
from typing import Any

import numpy as np

from gridfall.agents.base import Stage
from gridfall.networks.operation.load_flow import UNSOLVED, VOLTAGE_WATCHED

_WORTH_PU = 1e-3


class Withdrawal:
    """An order is tried in AC when it is given, but it stands while the load moves on.

    Between two load steps a real voltage sinks slowly, and the control room sees that. So it acts
    at the step at which a relay would pick up, before the relay. An outage leaves it no such time.
    """

    def __init__(self, model: Any) -> None:
        self._model = model
        model.subscribe(Stage.SOLUTION, self.look)

    def look(self) -> None:
        model = self._model
        if not model.signals & (VOLTAGE_WATCHED | UNSOLVED) or model.known_triggers():
            return
        ordered, remedied = bool(model.in_charge), bool(model.remedies and model.remedies.in_force)
        if not (ordered or remedied) or not (now_pu := self._depth_pu(model.signals)):
            return
        choices = [(True, False)] * ordered + [(False, True)] * remedied
        choices += [(True, True)] * (ordered and remedied)
        depths_pu = [self._depth_without(*each) for each in choices]
        if (least_pu := min(depths_pu)) and not least_pu < now_pu - _WORTH_PU:
            return
        measures, remedies = choices[depths_pu.index(least_pu)]
        causes = model.triggers()
        if remedies:
            model.remedies.withdraw("the voltage would fall too far with this remedy", causes)
        if measures and model.in_charge:
            model.in_charge.withdraw("the voltage would fall too far with those in force", causes)

    def _depth_pu(self, signals: int) -> float:
        """How far the buses together stand below the level of their relays."""
        if signals & UNSOLVED:
            return math.inf
        flow = self._model.state.load_flow
        below_pu = flow.arrays.sites["sheds_below"] - flow.voltage_pu
        return float(np.maximum(below_pu, 0.0)[flow.voltage_pu > 0].sum())

    def _depth_without(self, measures: bool, remedies: bool) -> float:
        model, state = self._model, self._model.state
        with state.trying():
            if measures:
                state.clear_measures()
            if remedies:
                model.remedies.undo_in(state)
            return self._depth_pu(model.solve_trial(state))
