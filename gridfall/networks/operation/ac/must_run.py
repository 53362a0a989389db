"""Units that an hourly plan would stop, and that the voltage needs in some hours."""

import math

import numpy as np

from gridfall.networks.operation.ac.tuning import Tuner
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics import ac_slopes
from gridfall.networks.physics.ac_arrays import HOLDING
from gridfall.networks.physics.arrays import Floats

_MOST_UNITS = 4  # for one hour
_MARGIN = 0.1  # of the tuner's
_PROGRESS = 0.8  # a unit must leave less than this share of the excess


def keep_running(state: GridState, unit_hours: list[tuple[int, int]]) -> None:
    """Plan each unit at its minimum output in that hour. The others give way."""
    units, hours = np.transpose(unit_hours)
    plan, columns = state.arrays.plan, state.status["clock"] + units
    plan[hours, columns] = state.duties["pmin"][units]
    plan[-1] = plan[0]  # the last hour leads on to the first


class MustRun:
    """It writes into the plan of the tuner's state, which must be that state's own."""

    def __init__(self, tuner: Tuner) -> None:
        self._tuner, self._state = tuner, tuner.flow.state
        self._up_h = self._state.grid.case.generators["min_up_h"].fillna(1).clip(lower=1).tolist()
        self.unit_hours: list[tuple[int, int]] = []

    def provide(self, hour: int, factors: Floats, settings: Floats) -> None:
        """Add idle units while the voltage is near its limits, and each is a marked help."""
        state: GridState = self._state  # type: ignore[assignment]
        left_pu = self._excess_pu(factors, settings)
        for _ in range(_MOST_UNITS):
            if not left_pu or (unit := self._best_idle_unit(left_pu)) is None:
                return
            before = state.arrays.plan[[hour, -1]]
            keep_running(state, [(unit, hour)])
            if not (found_pu := self._excess_pu(factors, settings)) < _PROGRESS * left_pu:
                state.arrays.plan[[hour, -1]] = before
                return
            left_pu, planned_mw = found_pu, state.arrays.plan[:-1, state.status["clock"] + unit]
            later = range(hour + 1, min(hour + math.ceil(self._up_h[unit]), len(planned_mw)))
            kept = [(unit, each) for each in (hour, *later) if each == hour or not planned_mw[each]]
            keep_running(state, kept)
            self.unit_hours += kept

    def _excess_pu(self, factors: Floats, settings: Floats) -> float:
        if self._tuner.excess(factors, settings).total == np.inf:
            return np.inf
        return float(sum(each.sum() for each in self._beyond()))

    def _beyond(self) -> tuple[Floats, Floats]:
        """A bus that units hold stands where it is meant to, so it needs no margin."""
        below, above, _ = self._tuner.beyond(_MARGIN)
        free = self._tuner.flow.arrays.ac.point["mode"] < HOLDING
        return below * free, above * free

    def _best_idle_unit(self, left_pu: float) -> int | None:
        """The one with the least output among those that could mend the most."""
        flow = self._tuner.flow
        net, machines, ac = flow.state.arrays, flow.arrays.machines, flow.arrays.ac
        idle = (net.units["capacity"] == 0) & (net.duties["available"] > 0)
        idle &= (machines["setpoint"] > 0) & (net.duties["pmin"] > 0)
        buses = net.units["bus"]
        if left_pu == np.inf:
            effect_pu = ac.nodes["relief"][buses].imag * machines["most"].clip(max=10)
        elif ac_slopes.linearise.call(flow.handle):
            below, above = self._beyond()
            worst = int((below + above).argmax())
            ac_slopes.find_slopes(flow.handle, ac_slopes.LOW, worst, 1 + 0j)
            reach = machines["most"] if below[worst] else -machines["least"]
            effect_pu = np.minimum(ac.values[buses].imag * reach.clip(max=10), left_pu)
        else:
            return None
        useful = idle & (effect_pu > 0.9 * (effect_pu * idle).max()) & (effect_pu > 0)
        rows, places = np.flatnonzero(useful).tolist(), flow.state.grid.unit_place
        return min(rows, key=lambda row: (net.duties["pmin"][row], places[row]), default=None)
