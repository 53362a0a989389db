"""What a control room does before it redispatches, because it costs nothing.

Like the measures, the remedies are one set for the whole grid. They are worked out afresh from the
normal state each time, so what is no longer needed is undone.
"""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from gridfall.agents.actions.base import Action
from gridfall.agents.actions.setpoints import SetOutput, SetShift
from gridfall.agents.actions.switching import Close, Open
from gridfall.agents.base import Assembly, Disturbance, GridAgent, Stage, Timer
from gridfall.agents.equipment.component import Component, Reason
from gridfall.agents.equipment.dc_line import DcLine
from gridfall.agents.equipment.line import Line
from gridfall.agents.events import Event
from gridfall.networks.case.kinds import ABSENT
from gridfall.networks.operation.remedies.breaches import Limits
from gridfall.networks.operation.remedies.levers import Aim, Lever, link_flows_mw, shift_flows_mw
from gridfall.networks.operation.state import GridState
from gridfall.networks.operation.switching_search import Search, Situation
from gridfall.networks.physics.arrays import TOLERANCE_MW, Bools
from gridfall.networks.physics.grid import Grid

_LEAST_MOVE = 0.02  # degrees or MW
ORDERED = "on the order of"
_NEEDLESS = "the operator no longer needs this remedy"

Explaining = Callable[[], tuple[str, list[Event]]]
"""Why remedies are ordered, and the events that led to it. Most reviews order none."""
OnTrial = Callable[[], object] | None
"""Called if a search ends with the remedies in force, solved on trial without any measures."""


class Setting(NamedTuple):
    """A phase shifter's or a DC line's own setting, and its range."""

    component: Any
    normal: float
    low: float
    high: float


class Remedies(GridAgent):
    component_type = "operator"
    hears_dispatch = False
    model: Assembly

    def __init__(self, model: Assembly, review: Callable[[], object] | None = None) -> None:
        super().__init__(model, "")
        self.switched: dict[Line, Event] = {}
        self.moved: dict[Component, Event] = {}
        self._review = review
        self._timer: Timer | None = None
        self._known: dict[Situation, tuple[int, ...]] = {}  # the switching for each situation met
        self._orders = 0  # that it has given
        self._keeper: Any = None  # the operator who last had them arranged
        self._allowed, grid = model.parameters.allowed_remedies, model.state.grid
        self._switchable = switchable_lines(grid) & ("switching" in self._allowed)
        self._shifters = shifter_ranges(model) if "phase_shifters" in self._allowed else {}
        has_links = "dc_lines" in self._allowed and len(grid.links) > 0
        self._has_levers = bool(self._shifters) or has_links

    @property
    def in_force(self) -> bool:
        return bool(self.switched or self.moved)

    def against_alarms(
        self, operator: Any, why: str, causes: list[Event], routine: bool = False
    ) -> bool:
        self._keeper = operator
        return self._arrange(self.alarm_aim(), operator.name, lambda: (why, causes), routine)

    def alarm_aim(self) -> Aim:
        given, rating_mw = self.model.parameters, self.model.state.lines["rating"]
        aim_mw, tolerated_mw = given.relief_target * rating_mw, given.alarm_level * rating_mw
        places = self.model.state.grid.line_place
        return Aim(Limits(aim_mw[None], tolerated_mw[None] + TOLERANCE_MW, places), securing=False)

    def for_criterion(
        self, limits: Limits, explain: Explaining, routine: bool, if_kept: OnTrial = None
    ) -> bool:
        if routine and not (self.in_force or self._has_levers or self.model.state.has_lines_out):
            return False
        return self._arrange(Aim(limits, securing=True), "", explain, routine, if_kept)

    def review(self) -> None:
        self._timer = None
        self._review() if self._review else self._keeper.review_remedies()
        if not self._timer:
            self._plan_review()

    def hear(self, disturbance: Disturbance) -> None:
        """After another switching, the remedies may be needless, or in the way."""
        own = {*self.switched.values(), *self.moved.values()}
        foreign = any(each not in own and each.kind != "close" for each in disturbance.events)
        delay_h = self.model.parameters.response_min / 60
        switching = foreign and disturbance.islands_before is not None
        if switching and self._timer and self.model.sim_time + delay_h < self._timer.time_h:
            self._timer.cancel()
            self._timer = self.model.after(delay_h, self.review)

    def _are_in_force(self, lines: list[Line], wanted: dict[Any, float]) -> bool:
        return not (wanted or self.moved) and {*lines} == self.switched.keys()

    def _arrange(
        self, aim: Aim, zone: str, explain: Explaining, routine: bool, if_kept: OnTrial = None
    ) -> bool:
        who = f"operator {zone}" if zone else "the operator"
        lines, wanted = self.work_out(aim, routine, if_kept)
        flow, same = self.model.state.load_flow, self._are_in_force(lines, wanted)
        if same or not flow.bears(tried := self._tried(lines, wanted), not aim.securing):
            self._plan_review()
            return False
        why, causes = explain()
        flow.expect(tried)
        return self.impose(lines, wanted, f"{ORDERED} {who}, as {why}", causes)

    @contextmanager
    def _tried(self, lines: list[Line], wanted: dict[Any, float]) -> Iterator[None]:
        """The state has these remedies in the place of those in force, and no agent hears of it."""
        state = self.model.state
        turned = [line for line in {*lines} ^ {*self.switched} if self._is_sound(line)]
        for line in turned:
            state.switch(line.index, not state.closed[line.index])
        links = [each for each in {*wanted, *self.moved} if isinstance(each, DcLine)]
        for link in links:
            link.hold(wanted.get(link))
        for shifter in {*wanted, *self.moved}.difference(links):
            state.set_shift(shifter.index, wanted.get(shifter))
        state.factorise()
        yield
        for link in links:  # the trial's end puts back the state, but not what an agent keeps
            link.hold(link.order[0] if link in self.moved and link.order else None)

    def work_out(
        self, aim: Aim, routine: bool = False, if_kept: OnTrial = None
    ) -> tuple[list[Line], dict[Any, float]]:
        """The lines to have switched, and the settings of what is to be moved."""
        model, state = self.model, self.model.state
        solve = partial(model.solve_trial, state)
        with state.trying():
            signals = self._make_normal(state)
            settings = self.settings(state)
            search = Search(
                state, signals, solve, aim, lambda: [_lever(state, each) for each in settings]
            )
            in_force = tuple(sorted(line.index for line in self.switched if self._is_sound(line)))
            most = model.parameters.max_switchings
            choice = search.best(self.free_lines(state), most, in_force, self._known, routine)
            wanted = {
                each.component: each.normal + move
                for each, move in zip(settings, choice.moves.tolist(), strict=True)
                if abs(move) >= _LEAST_MOVE
            }
            rows = sorted(choice.switched, key=state.grid.line_place.item)
            lines = [model.lines[row] for row in rows]
            if if_kept and search.has_solved(choice.switched) and self._are_in_force(lines, wanted):
                if_kept()
        return lines, wanted

    def impose(
        self, lines: list[Line], wanted: dict[Any, float], why: str, causes: list[Event]
    ) -> bool:
        """Whether anything was changed. If so, the grid is solved again."""
        model, given_before = self.model, self._orders
        self._switch(lines, why, causes)
        self._move(wanted, why, causes)
        self._plan_review()
        if changed := self._orders > given_before:
            model.solve_changes()
        return changed

    def withdraw(self, why: str, causes: list[Event]) -> None:
        """All of them, although they are still of use."""
        for line in [*self.switched]:
            self._switch_back(line, why, causes)
        for component in [*self.moved]:
            self._move_back(component, why, causes)
        self._plan_review()
        self.model.solve_changes()

    def _switch_back(self, line: Line, why: str, causes: list[Event]) -> None:
        back = Close if Reason.OPENED in line.outages else Open
        self._do(back(line.name), why, [self.switched.pop(line), *causes])

    def _move_back(self, component: Component, why: str, causes: list[Event]) -> None:
        self._do(_setting_to(component, None), why, [self.moved.pop(component), *causes])

    def _switch(self, lines: list[Line], why: str, causes: list[Event]) -> None:
        for line in [line for line in self.switched if line not in lines]:
            self._switch_back(line, _NEEDLESS, [])
        for line in (line for line in lines if line not in self.switched):
            action = Open(line.name) if line.closed else Close(line.name)
            self.switched[line] = self._do(action, why, causes)

    def _move(self, wanted: dict[Any, float], why: str, causes: list[Event]) -> None:
        for component in [each for each in self.moved if each not in wanted]:
            self._move_back(component, _NEEDLESS, [])
        for component, value in wanted.items():
            if not component.order or abs(component.order[0] - value) >= _LEAST_MOVE:
                self.moved[component] = self._do(_setting_to(component, value), why, causes)

    def _do(self, action: Action, why: str, causes: list[Event]) -> Event:
        *told, value = action.wording(self.model)
        event = self.model.log.record(told[0], told[1], told[2], told[3], why, causes, value)
        self.model.apply(action, event)
        self._orders += 1
        return event

    def _plan_review(self) -> None:
        model = self.model
        if self._timer:
            self._timer.cancel()
        self._timer = None
        if self.in_force and model.parameters.operator:
            self._timer = model.after(model.parameters.review_min / 60, self.review)
            model.subscribe(Stage.DISTURBANCE, self.hear)
        else:
            model.unsubscribe(Stage.DISTURBANCE, self.hear)

    def _forget_overruled(self) -> None:
        """What a user or a scheme has set since is theirs."""
        normal = self.model.state.grid.lines["closed"]
        self.moved = {c: e for c, e in self.moved.items() if c.order and c.order[1] is e}
        self.switched = {
            line: event
            for line, event in self.switched.items()
            if (line.outages.get(Reason.OPENED) is event if normal[line.index] else line.in_service)
        }

    def _is_sound(self, line: Line) -> bool:
        return not line.outages.keys() - {Reason.OPENED}

    def normal_state(self) -> GridState:
        """A solved copy, with no measures and no remedies."""
        self._make_normal(trial := copy.deepcopy(self.model.state))
        return trial

    def _make_normal(self, trial: GridState) -> int:
        """Gives the signals of its solution."""
        trial.clear_measures()
        self.undo_in(trial)
        return self.model.solve_trial(trial)

    def undo_in(self, trial: GridState) -> None:
        self._forget_overruled()
        for line in self.switched:
            trial.switch(line.index, self._is_sound(line) and not line.closed)
        for component in self.moved:
            if isinstance(component, DcLine):
                component.release_in(trial)
            else:
                trial.set_shift(component.index, None)
        if trial.switched or trial.reshaped:
            trial.factorise()

    def free_lines(self, trial: GridState) -> Bools:
        """Those in service, and the sound ones that are open in the case."""
        # One that is open in the case and closed now was closed by someone else.
        free = self._switchable & (trial.closed == trial.grid.lines["closed"])
        for line in (each for each in self.model.out if isinstance(each, Line)):
            free[line.index] &= line in self.switched and self._is_sound(line)
        return free

    def settings(self, trial: GridState) -> list[Setting]:
        found = [
            Setting(self.model.lines[row], *angles)
            for row, angles in self._shifters.items()
            if trial.closed[row]
        ]
        for link in self.model.others if "dc_lines" in self._allowed else ():
            if isinstance(link, DcLine) and link.in_service and not link.outages:
                # Between two islands, units would have to make up for it.
                joined = len(set(trial.island_of_bus[list(link.ends)])) == 1
                if joined and trial.inside[list(link.ends)].any():
                    found.append(Setting(link, link.sent_mw(trial), *link.output_range_mw()))
        return [each for each in found if not each.component.order or each.component in self.moved]


@lru_cache(maxsize=4)
def switchable_lines(grid: Grid) -> Bools:
    """Those of the study area, but no single winding, and none that is retired or not built."""
    found, branches = grid.line_inside.copy(), grid.case.branches
    found[[leg for legs in grid.parts for leg in legs]] = False
    absent = ~branches["in_service"] & branches["kind"].str.contains(ABSENT)
    found[np.flatnonzero(absent)] = False
    return found


def shifter_ranges(model: Assembly) -> dict[int, tuple[float, float, float]]:
    """By the row of each branch whose shift can be moved: its own, the least and the most."""
    branches = model.case.branches
    own, low, high = (branches[f"shift{end}_deg"].to_numpy() for end in ("", "_min", "_max"))
    low, high = np.fmin(low, own).clip(min=-90), np.fmax(high, own).clip(max=90)
    rows = np.flatnonzero(
        (low < high) & (abs(own) <= 90) & model.state.grid.line_inside[: len(own)]
    )
    return {row: (own.item(row), low.item(row), high.item(row)) for row in rows.tolist()}


def _lever(trial: GridState, setting: Setting) -> Lever:
    component, normal, low, high = setting
    if isinstance(component, DcLine):
        flows_mw = link_flows_mw(trial, *component.from_and_to)
    else:
        flows_mw = shift_flows_mw(trial, component.index) * trial.closed[component.index]
    return Lever(max(normal - low, 0.0), max(high - normal, 0.0), flows_mw)


def _setting_to(component: Component, value: float | None) -> Action:
    if isinstance(component, DcLine):
        return SetOutput(f"dc_line:{component.name}", value)
    return SetShift(component.name, value)
