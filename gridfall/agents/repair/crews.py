"""Repair crews. Each zone has its own, and failures and damage queue for them."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence

from gridfall.agents.base import Assembly, GridAgent, Timer
from gridfall.agents.equipment.component import Component, Reason
from gridfall.agents.equipment.line import Line
from gridfall.agents.equipment.selection import buses_of, by_zone, studied_lines
from gridfall.agents.events import Event
from gridfall.agents.repair.jobs import DamageJob, FaultJob, Job
from gridfall.agents.repair.worth import Worth
from gridfall.text import natural_order

WAITING = "waiting for a crew"


class Yard:
    """What the crews of all zones share."""

    def __init__(self) -> None:
        self.crews: dict[str, Crews] = {}
        self.windy_spells: Callable[[Component], Sequence[float]] | None = None
        """Gives the times at which it gets too windy to work on a component, and calm again."""
        self.damaged: dict[str, Sequence[Component]] = {}  # of all such jobs so far, by name
        self.repaired_h = 0.0  # the latest damage

    def jobs(self) -> list[Job]:
        return [job for crews in self.crews.values() for job in crews.queue]


class Crews(GridAgent):
    """A crew stays with its job until that is done, or until the wind drives it off."""

    component_type = "crews of zone"
    model: Assembly

    def __init__(self, model: Assembly, zone: str, yard: Yard) -> None:
        super().__init__(model, zone)
        self.queue: list[Job] = []  # in the order of their coming
        self._yard, yard.crews[zone] = yard, self
        self._timer: Timer | None = None
        self._faults: set[Component] = set()  # the lines whose random failures queue too

    def look_after(self, line: Line) -> None:
        if line not in self._faults:
            self._listen_to(line)
            self._faults.add(line)

    def take(self, job: Job) -> None:
        self.queue.append(job)
        if spells_at := self._yard.windy_spells:
            job.windy_h = spells_at(job.components[0])
        if isinstance(job, DamageJob):
            self._yard.damaged[job.name] = job.components
            for component in job.components:
                self._listen_to(component)
        at_start = self.model.sim_time == 0 and isinstance(job, FaultJob)
        if at_start and self.model.parameters.ties == "ids":
            # Of what is out as the year begins, nothing came first.
            self.queue.sort(key=lambda each: natural_order(each.name))
            self._wake_in(0.0)
        else:
            self._plan()

    def hear(self, component: Component, event: Event) -> None:
        own = [job for job in self.queue if component in job.components]
        has_fault = component in self._faults and Reason.FAILED in component.outages
        if has_fault and not any(job.reason == Reason.FAILED for job in own):
            self.take(FaultJob(component))
        for job in own:
            if job.reason not in component.outages and job in self.queue:
                self.queue.remove(job)
                if isinstance(job, DamageJob):
                    self._yard.repaired_h = self.model.sim_time
                job.close(event)
                self._end_wait(job)
                self._plan()

    def rank(self, jobs: list[Job]) -> list[Job]:
        """The order in which these waiting jobs get a crew. The grid is solved."""
        worth = Worth(self.model, self._yard.jobs()).per_hour()
        return sorted(jobs, key=lambda job: -round(worth.get(job, 0.0), 6))

    def _listen_to(self, component: Component) -> None:
        if self.hear not in component.listeners:
            component.listeners += (self.hear,)

    def _plan(self) -> None:
        """Wind and load are judged once the grid has answered all that happens in this instant."""
        if self._yard.windy_spells or self.model.parameters.repair_order != "first_come":
            self._wake_in(0.0)
        else:
            self._send_out()

    def _wake_in(self, hours: float) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self.model.after(hours, self._send_out) if hours < math.inf else None

    def _send_out(self) -> None:
        given, windy = self.model.parameters, self._too_windy()
        for job in windy:
            job.has_crew = False
        ready = [job for job in self.queue if not job.has_crew and job not in windy]
        free = (given.repair_crews or len(self.queue)) - sum(job.has_crew for job in self.queue)
        if given.repair_order != "first_come" and 0 < free < len(ready):
            ready = self.rank(ready)
        for job in ready[:free]:
            job.has_crew = True
        for job in ready[:free]:
            job.go_on()
            self._end_wait(job)
        for job in windy:
            why = f"gusts at {job.subject} are above {given.crew_wind_m_s:g} m/s"
            self._hold(job, "crews_sheltered", "wait for the wind", why, [job.cause])
        busy = [job.cause for job in self.queue if job.has_crew] if ready[free:] else []
        for job in ready[free:]:
            self._hold(job, "crews_busy", "are all busy", f"{job.subject} has to wait", busy)

    def _too_windy(self) -> dict[Job, None]:
        """It also sets the timer for the next change of that."""
        windy: dict[Job, None] = {}
        if self._yard.windy_spells:
            now_h, next_h = self.model.sim_time, math.inf
            for job in self.queue:
                if (passed := bisect_right(job.windy_h, now_h)) < len(job.windy_h):
                    next_h = min(next_h, job.windy_h[passed])
                    if passed % 2:
                        windy[job] = None
            self._wake_in(next_h - now_h)
        return windy

    def _hold(self, job: Job, kind: str, what: str, why: str, causes: list[Event]) -> None:
        job.halt()
        if not job.wait:
            job.wait = self.record(kind, what, why, causes)
            # As a reason of its own, the wait shows in the chain of whatever the outage causes.
            for component in job.components:
                component.take_out(_waiting(job), job.wait)

    def _end_wait(self, job: Job) -> None:
        if wait := job.wait:
            job.wait, event = None, self.record("crew", f"go to {job.subject}", "", [wait])
            for component in job.components:
                component.put_back(_waiting(job), event)


def _waiting(job: Job) -> str:
    """A line can wait for two repairs at once."""
    return WAITING if job.reason == Reason.FAILED else f"{WAITING} ({job.reason})"


def yard_of(model: Assembly) -> Yard:
    """It is made when it is first needed, so that a model without crews pays nothing."""
    yard: Yard = vars(model).get("yard") or vars(model).setdefault("yard", Yard())
    return yard


def crews_for(model: Assembly, component: Component) -> Crews:
    """Those of its zone."""
    if isinstance(component, Line):
        return _crews_of(model, model.case.zones[component.zone])
    buses = [bus for each in getattr(component, "members", [component]) for bus in buses_of(each)]
    return _crews_of(model, model.case.zones[model.state.buses["zone"][buses[0]] if buses else 0])


def add_crews(model: Assembly) -> None:
    """From now on the random failures of lines need a crew too."""
    for zone, lines in by_zone(model, studied_lines(model)).items():
        crews = _crews_of(model, zone)
        for line in lines if model.parameters.line_failures else ():
            crews.look_after(line)


def _crews_of(model: Assembly, zone: str) -> Crews:
    yard = yard_of(model)
    return yard.crews.get(zone) or Crews(model, zone, yard)
