"""The control room's work after an outage: to make the grid ready for the next one."""

import copy
import math
from functools import lru_cache, partial

import numpy as np

from gridfall.agents.actions.redispatch import Redispatch
from gridfall.agents.base import Assembly, Disturbance, GridAgent, Stage, Timer
from gridfall.agents.control_room.operator import in_words
from gridfall.agents.equipment.line import Line
from gridfall.agents.events import Event
from gridfall.networks.operation.load_flow import UNSOLVED, Measures, Vetting
from gridfall.networks.operation.planning.criterion import LEAST_ROOM
from gridfall.networks.operation.remedies.breaches import (
    NO_BREACHES,
    Breach,
    Limits,
    is_felt,
    reactive_mvar,
    worst_of,
)
from gridfall.networks.operation.remedies.securing import secured
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.arrays import TOLERANCE_MW, Floats, Records
from gridfall.networks.physics.grid import Grid
from gridfall.networks.physics.outage_table import OutageTable
from gridfall.text import natural_order

_LEAST_MOVE_MW = 0.05

Finding = tuple[Measures | None, Breach | None]
"""The measures to take, and the worst breach of the plain schedule."""


class Resecuring(GridAgent):
    """It checks the criterion `resecure_min` after each outage that lasts.

    It goes on doing so every `review_min` while its measures stand, or a line is out.
    """

    component_type = "operator"
    hears_dispatch = False
    model: Assembly

    def __init__(self, model: Assembly) -> None:
        super().__init__(model, "")
        self.order: Event | None = None
        self._outages: list[Event] = []  # for which its measures were taken
        self._review: Timer | None = None
        self._delay_h = model.parameters.resecure_min / 60
        kinds = model.vocabulary.kinds.values()
        self._routine = {kind.name for kind in kinds if kind.routine}
        model.subscribe(Stage.DISTURBANCE, self.hear)

    def start(self) -> None:
        model, grid, criterion = (
            self.model,
            self.model.state.grid,
            self.model.parameters.criterion(),
        )
        aim_mw = np.array(criterion.limits_mw(grid))
        least_mw = LEAST_ROOM * aim_mw
        if model.plan:  # what no plan could meet is not asked of the operator either
            found, count = model.plan.audit, len(model.case.branches)
            for own in aim_mw[:, :count], least_mw[:, :count]:
                np.maximum(own, found.highest_mw * (found.hours_beyond > 0), out=own)
        band = model.parameters.resecure_band
        outages = None
        if criterion.security == "n-1":
            outages = copy.deepcopy(outage_table_of(grid, max(band, 0.02)))
        band_mw = band * np.where(aim_mw < np.inf, grid.lines["rating"], 0.0)
        tolerated_mw = aim_mw + band_mw + 1e-4
        self._limits = Limits(
            aim_mw, tolerated_mw, grid.line_place, outages, len(model.case.branches)
        )
        if model.parameters.load_flow == "ac":
            self._limits = self._limits._replace(least_mw=least_mw)
        given, rating_mw = model.parameters, grid.lines["rating"]
        level = min(max(given.relief_target, criterion.plan_level), given.alarm_level)
        self._aims = self._limits.below_alarms(given.alarm_level * rating_mw, level * rating_mw)

    def hear(self, disturbance: Disturbance) -> None:
        events = disturbance.events
        if not self.model.sim_time:  # what is out as the year begins comes in the order of the rows
            events = sorted(
                events,
                key=lambda each: (each.component_type != "line", natural_order(each.component)),
            )
        for event in events:
            if event.kind not in self._routine:
                self.model.after(self._delay_h, partial(self.check, event))
            elif event.kind == "measures" and self._outages:  # they have taken the place of these
                self.model.after(self._delay_h, self.review)

    def check(self, outage: Event) -> None:
        if self._lasting([outage]):
            self._secure([outage])

    def review(self) -> None:
        self._secure([])

    def withdraw(self, why: str, causes: list[Event]) -> None:
        if self.order:
            ended = self.record("measures_end", "drops the measures", why, [self.order, *causes])
            self.model.apply(Redispatch(), ended)

    def stand_down(self) -> None:
        self.model.in_charge = self.order = None

    def _lasting(self, outages: list[Event]) -> list[Event]:
        """After a closing that did not hold, a line's first trip stands for the later ones."""
        if not outages:
            return []
        out = self.model.out
        standing = {id(event) for each in out for event in each.outages.values()}
        return [
            event
            for event in outages
            if id(event) in standing
            or (event.kind == "trip" and any(each.name == event.component for each in out))
        ]

    def _secure(self, fresh: list[Event]) -> None:
        model, state, remedies = self.model, self.model.state, self.model.remedies
        self._follow_switching()
        due = bool(self.order and not fresh)
        if not due:
            breaches = self._breaches()
            if fresh and self._review and not self._has_moved(fresh[0], breaches):
                return  # the next review sees to them
            due = len(breaches) > 0
        looks = remedies and (due or (remedies.in_force and not fresh))
        changed, found = self._arrange_remedies(fresh, due) if looks else (False, None)
        if changed:
            self._follow_switching()
            due = bool(self.order or len(self._breaches()))
        if due:
            self._outages = [*self._lasting(self._outages), *fresh]
            self._take_measures(fresh, *(found or self._work_out()))
        if self._review and not fresh:
            self._review.cancel()
        if not (self._review and fresh):
            going_on = self.order or state.has_lines_out
            self._review = (
                model.after(model.parameters.review_min / 60, self.review) if going_on else None
            )

    def _arrange_remedies(self, fresh: list[Event], due: bool) -> tuple[bool, Finding | None]:
        """Whether they have changed. If not, their trial may give the measures that are due."""
        vetted, found = self.model.state.load_flow.vetting(), None

        def find() -> None:
            nonlocal found
            found = self._from_plain(vetted)

        explain, if_kept = partial(self._explain, fresh), find if due and not self._sheds else None
        changed = self.model.remedies.for_criterion(self._aims, explain, not fresh, if_kept)
        return changed, found

    def _follow_switching(self) -> None:
        if self._limits.outages:
            self._limits.outages.follow(self.model.state.net, self.model.state.closed)

    def _breaches(self) -> Records:
        unsolved = self.model.signals & UNSOLVED
        return NO_BREACHES if unsolved else self._limits.breaches_in(self.model.state)

    def _has_moved(self, outage: Event, breaches: Records) -> bool:
        """Whether it may have added to a breach. Only of a line in a mesh can that be ruled out."""
        lines = [each for each in self.model.out if outage in each.outages.values()]
        if len(lines) != 1 or not isinstance(line := lines[0], Line) or len(set(line.islands)) > 1:
            return True
        return is_felt(self.model.state, line.index, breaches)

    def _explain(self, fresh: list[Event]) -> tuple[str, list[Event]]:
        model, worst = self.model, worst_of(self._breaches())
        causes = [*self._lasting(self._outages), *fresh]
        causes = causes or (model.standing_causes(model.lines[worst.line]) if worst else [])
        causes = causes or [*model.remedies.switched.values(), *model.remedies.moved.values()]
        return self._in_words(worst) if worst else "the remedies are worked out afresh", causes

    def _in_words(self, breach: Breach) -> str:
        line = self.model.lines[breach.line]
        state = self.model.state
        active_mw = state.load_flow.active_mw(line.index) * state.closed.item(line.index)
        reactive = max(state.flow_mw.item(line.index) ** 2 - active_mw**2, 0.0)
        current_mw = math.sqrt(breach.flow_mw**2 + reactive)
        loading = f"{current_mw / line.rating_mw:.0%} of its rating"
        lost = state.grid.line_ids[breach.outage]
        condition = f" if line {lost} failed" if breach.outage >= 0 else ""
        return f"line {line.name} would carry {loading}{condition}"

    def _take_measures(
        self, fresh: list[Event], measures: Measures | None, worst: Breach | None
    ) -> None:
        model = self.model
        if measures and measures is model.state.measures:
            return  # the voltages need those in force
        if worst is None or measures is None:
            why = "the plain schedule is secure" if worst is None else "they no longer help"
            self.withdraw(why, [])
            self._outages = []
            return
        line, why = model.lines[worst.line], self._in_words(worst)
        kind = "review" if self.order and not fresh else "resecure"
        what, shed_mw = in_words(measures, model.state.loads)
        causes = self._outages or model.standing_causes(line) or model.triggers()
        zone = model.state.grid.zones[line.zone]
        order = model.log.record("operator", zone, kind, what, why, causes, shed_mw)
        model.apply(Redispatch.of(measures, model), order)
        model.in_charge, self.order = self, order

    @property
    def _sheds(self) -> bool:
        state = self.model.state
        return bool(state.measures and state.measures.sheds_load(state.loads))

    def _work_out(self) -> Finding:
        """Only if an alarm has called for shedding, and still does, are its measures kept."""
        model, state = self.model, self.model.state
        relief = model.operators[0].work_out() if self._sheds else None
        vetted = state.load_flow.vetting()
        with state.trying():
            if state.measures:
                state.clear_measures()
                model.solve_trial(state)
            return self._from_plain(vetted, relief)

    def _from_plain(self, vetted: Vetting, relief: Measures | None = None) -> Finding:
        """On trial, with the plain schedule solved."""
        worst = worst_of(self._limits.breaches_in(self.model.state))
        measures = self._securing(relief) if worst else None
        return vetted(measures) if measures or self.order else None, worst

    def _securing(self, relief: Measures | None) -> Measures | None:
        """On trial. None if they would move next to nothing."""
        state = self.model.state
        wanted, flow_mw = secured(state, self._aims)
        if relief and self._would_alarm(flow_mw):
            state.set_measures(relief)
            self.model.solve_trial(state)
            wanted = secured(state, self._aims)[0]
        moved_mw = abs(wanted.offsets_mw).sum() + wanted.shed_mw.sum()
        return wanted if moved_mw >= _LEAST_MOVE_MW else None

    def _would_alarm(self, flow_mw: Floats) -> bool:
        state, level = self.model.state, self.model.parameters.alarm_level
        current_mw = np.hypot(flow_mw, reactive_mvar(state))
        return bool((current_mw > level * state.lines["rating"] + TOLERANCE_MW).any())


@lru_cache(maxsize=4)
def outage_table_of(grid: Grid, least_share: float) -> OutageTable:
    """Of the intact grid."""
    state = GridState(grid)
    return OutageTable(state.net, state.lines, least_share, state.capacity_mw.sum())
