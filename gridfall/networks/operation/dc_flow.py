"""The DC load flow, behind the protocol of `load_flow`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gridfall.errors import InputError
from gridfall.networks.operation import step
from gridfall.networks.operation.balancing.dispatch import schedule
from gridfall.networks.operation.load_flow import Measures, Prover, Solvable, Vetting, unvetted
from gridfall.networks.operation.look_ahead.batches.passing import PlanAhead
from gridfall.networks.operation.look_ahead.skipping import LookAhead
from gridfall.networks.operation.remedies.redispatch import best_measures
from gridfall.networks.physics import dc
from gridfall.networks.physics.arrays import Floats
from gridfall.networks.physics.compiled import Direct
from gridfall.networks.physics.factor import factorise, update

_solve, _schedule, _factorise = Direct(step.solve), Direct(schedule), Direct(factorise)
_update = Direct(update)


class DcFlow:
    def __init__(self, state: Solvable) -> None:
        self._state = state
        self._ahead: LookAhead | PlanAhead | None = None
        self._outdated = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_ahead": None}

    @property
    def _has_plan(self) -> bool:
        return len(self._state.arrays.plan) > 0

    def follow_switching(self) -> None:
        self._refuse(_factorise.call(self._state.net))

    def follow_one(self, line: int) -> None:
        self._refuse(_update.call(self._state.net, line))

    def follow_shift(self, line: int, by_rad: float) -> None:
        """All that counts in DC is in the state's arrays."""

    def forget(self) -> None:
        # Heat that the old look-ahead still owes is worked out at the next load flow.
        self._outdated = True

    def prover(self, factors: Floats, times_h: Floats) -> Prover | None:
        # Bounds do not hold while measures stand.
        if self._outdated or (self._state.measures and not self._has_plan):
            return None
        return self.look_ahead(factors, times_h).prover

    def _refuse(self, bus: int) -> None:
        if bus >= 0:
            grid = self._state.grid
            raise InputError(
                f"{grid.case.name}: positive and negative reactances cancel at bus "
                f"'{grid.bus_ids[bus]}', so the load flow has no solution. Merge the series "
                "capacitor there with its line, or change its x_pu."
            )

    def solve(self, factors: Floats, time_h: float) -> int:
        if self._ahead:
            self._ahead.catch_up(time_h)
        if self._outdated:
            self._ahead, self._outdated = None, False
        return _solve.call(self._state.system, factors, time_h)

    def find_outputs(self, factors: Floats) -> None:
        if self._has_plan:
            self.solve(factors, self._state.arrays.status["solved_at_h"].item())
        else:
            _schedule.call(self._state.net, factors)

    def active_mw(self, line: int) -> float:
        return float(self._state.arrays.lines["flow"].item(line))

    def active_flows_mw(self) -> Floats:
        return self._state.arrays.lines["flow"].copy()

    def take_measures(self, measures: Measures) -> None:
        """All that counts in DC is in the state's arrays."""

    def relief_by_closing(self, loaded: int, opened: int) -> float:
        return dc.relief_by_closing.call(self._state.net, loaded, opened)

    def best_measures(self, target: float) -> Measures:
        return best_measures(self._state, target)

    def vetting(self) -> Vetting:
        return unvetted

    @contextmanager
    def probing(self) -> Iterator[None]:
        before, self._ahead = (self._ahead, self._outdated), None
        try:
            yield
        finally:
            self._ahead, self._outdated = before

    def bears(self, change: object, urgent: bool = False) -> bool:
        return True

    def expect(self, tried: object) -> None:
        """A DC solution needs no start."""

    def skip_quiet_steps(self, factors: Floats, times_h: Floats, step: int, until_h: float) -> int:
        if self._outdated:
            return step
        return self.look_ahead(factors, times_h).skip(step, until_h)

    def look_ahead(self, factors: Floats, times_h: Floats) -> LookAhead | PlanAhead:
        ahead = self._ahead
        if not (ahead and ahead.system is self._state.system and ahead.factors is factors):
            kind = PlanAhead if self._has_plan else LookAhead
            ahead = self._ahead = kind(self._state, factors, times_h)
        return ahead
