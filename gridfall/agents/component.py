"""What lines and generators share: they fail, are repaired, and can be out for several reasons."""

import math
from enum import StrEnum

from gridfall.agents.base import GridAgent, World
from gridfall.agents.events import Event


class Reason(StrEnum):
    FAILED = "failed"
    TRIPPED = "tripped"
    MAINTENANCE = "in maintenance"
    TAKEN_OUT = "taken out"  # by a script or by hand


class Component(GridAgent):
    """In service while no reason to be out is left.

    Failures and repairs alternate whatever else happens to the component, so that two settings
    run with one seed meet the same failures.
    """

    def __init__(self, model: World, name: str, index: int, mttf_h: float, mttr_h: float) -> None:
        super().__init__(model, name)
        self.index = index
        self.mttf_h, self.mttr_h = mttf_h, mttr_h
        self.outages: dict[str, Event] = {}

    def take_out(self, reason: str, event: Event) -> None:
        self.outages[reason] = event
        self.set_available(False)
        self.model.grid_changed(event)

    def put_back(self, reason: str, event: Event) -> None:
        del self.outages[reason]
        if not self.outages:
            self.set_available(True)
            self.model.grid_changed(event)

    def set_available(self, available: bool) -> None:
        raise NotImplementedError

    def start_failing(self) -> None:
        """Begin in the steady state. Exponential times need no memory of the year before."""
        if not (self.mttf_h > 0 and self.mttr_h > 0):
            return
        self._draws = self.draws("failures")
        if next(self._draws) < self.mttr_h / (self.mttf_h + self.mttr_h):
            self.fail("it is out as the year begins")
        else:
            self.model.after(self.time_to_failure_h(), self.fail)

    def fail(self, why: str = "a random fault") -> None:
        self.take_out(Reason.FAILED, self.record("failure", "fails", why))
        self.model.after(self.time_to_repair_h(), self.repair)

    def repair(self) -> None:
        # A user may have repaired it by hand before its time.
        if failure := self.outages.get(Reason.FAILED):
            self.put_back(Reason.FAILED, self.record("repair", "is repaired", "", (failure,)))
        self.model.after(self.time_to_failure_h(), self.fail)

    def time_to_failure_h(self) -> float:
        return -self.mttf_h * math.log(next(self._draws))

    def time_to_repair_h(self) -> float:
        return -self.mttr_h * math.log(next(self._draws))
