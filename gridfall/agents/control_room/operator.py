"""A control zone's operator.

For each alarm:  (UNAWARE ──▶) (MAKING_CONTACT ──▶) PREPARING ──▶ measures, unless it ends.
The measures are one set for the whole grid. Whoever took them last reviews them, and drops them
when the plain schedule raises no alarm.
"""

import math
from collections.abc import Callable
from enum import StrEnum
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

from gridfall.agents.actions.redispatch import Redispatch
from gridfall.agents.base import GridAgent, Stage, Timer, World
from gridfall.agents.equipment.line import Line
from gridfall.agents.events import Event
from gridfall.networks.operation.load_flow import NEEDLESS, UNSOLVED, Measures
from gridfall.networks.physics.arrays import TOLERANCE_MW, Floats, Records
from gridfall.text import count


class Phase(StrEnum):
    UNAWARE = "unaware of the alarm"
    MAKING_CONTACT = "making contact"
    PREPARING = "preparing measures"


class Task(NamedTuple):
    phase: Phase
    timer: Timer  # runs to the end of the phase
    lapses: tuple[Event, ...] = ()  # they share the blame if the relay wins


class Operator(GridAgent):
    component_type = "operator"
    resecures = True  # False if it gives all orders itself, so that `resecure_min` does nothing

    def __init__(self, model: World, zone: str) -> None:
        super().__init__(model, zone)
        self.contact_min: float = model.parameters.in_zone("contact_min", zone)
        self.response_min: float = model.parameters.in_zone("response_min", zone)
        self.tasks: dict[Line, Task] = {}
        self.voltage_task: Task | None = None  # one for all buses of its zone
        self.order: Event | None = None  # the measures that this operator has in force
        self._review: Timer | None = None
        self._misses, self._delays = self.draws("missed alarms"), self.draws("response times")

    def take_alarm(self, line: Line, alarm: Event) -> None:
        if self.misses_alarm():
            again = partial(self.take_alarm, line)
            self.tasks[line] = self._miss(f"the alarm of line {line.name}", alarm, again)
        elif len(_zones_of(self.model, line)) == 1:
            self.prepare(line, alarm)
        else:
            timer = self.model.after(self.contact_min / 60, partial(self.make_contact, line, alarm))
            self.tasks[line] = Task(Phase.MAKING_CONTACT, timer, self._lapses(line))

    def drop_alarm(self, line: Line) -> None:
        if task := self.tasks.pop(line, None):
            task.timer.cancel()

    def take_voltage_alarm(self, alarm: Event) -> None:
        if self.voltage_task:
            return
        if self.misses_alarm():
            self.voltage_task = self._miss("a voltage alarm", alarm, self._hear_again)
        else:
            timer = self.model.after(
                self.response_time_h(), partial(self.respond_to_voltage, alarm)
            )
            self.voltage_task = Task(Phase.PREPARING, timer)

    def drop_voltage_alarm(self) -> None:
        if self.voltage_task:
            self.voltage_task.timer.cancel()
        self.voltage_task = None

    def _hear_again(self, missed: Event) -> None:
        self.voltage_task = None
        self.take_voltage_alarm(missed)

    def make_contact(self, line: Line, alarm: Event) -> None:
        zones = [self.model.state.grid.zones[zone] for zone in _zones_of(self.model, line)]
        what = f"reaches operator {zones[zones[0] == self.name]}"
        why = f"line {line.name} joins their zones"
        self.prepare(line, self.record("contact", what, why, [alarm]))

    def prepare(self, line: Line, cause: Event) -> None:
        timer = self.model.after(self.response_time_h(), partial(self.respond, line, cause))
        self.tasks[line] = Task(Phase.PREPARING, timer, self._lapses(line))

    def misses_alarm(self) -> bool:
        chance = self.model.parameters.missed_alarm
        return chance > 0 and next(self._misses) < chance

    def response_time_h(self) -> float:
        """Log-normal, with `response_min` as its mean."""
        variance = math.log1p(self.model.parameters.response_spread**2)
        if not variance:
            return self.response_min / 60
        exponent = NormalDist(-variance / 2, math.sqrt(variance)).inv_cdf(next(self._delays))
        return self.response_min / 60 * math.exp(exponent)

    def respond(self, line: Line, cause: Event) -> None:
        del self.tasks[line]
        causes = [cause, *self.model.overload_causes(line)]
        why, remedies = f"line {line.name} is still in alarm", self.model.remedies
        if not (remedies and remedies.against_alarms(self, why, causes) and self.is_relieved()):
            self.impose(self.work_out(), why, causes)

    def review_remedies(self) -> None:
        why, remedies = "the remedies are worked out afresh", self.model.remedies
        causes = [*remedies.switched.values(), *remedies.moved.values()]
        if remedies.against_alarms(self, why, causes, routine=True) and not self.is_relieved():
            self.impose(self.work_out(), why, causes)

    def is_relieved(self) -> bool:
        """Whether no measures are needed. Those that stand are then dropped as usual."""
        model, state = self.model, self.model.state
        if state.measures:
            return bool(model.signals & NEEDLESS)
        alarm_mw = model.parameters.alarm_level * state.lines["rating"] + TOLERANCE_MW
        return not (model.signals & UNSOLVED or (abs(state.flow_mw) > alarm_mw).any())

    def respond_to_voltage(self, cause: Event) -> None:
        self.voltage_task = None
        self.impose(self.work_out(), "a voltage is still outside its limits", [cause])

    def review(self, first_order: Event) -> None:
        why = "the measures are worked out afresh"
        self._put_in_force(self.work_out(), "review", why, [first_order])
        self._plan_review(first_order)

    def withdraw(self, why: str, causes: list[Event]) -> None:
        """An alarm has called for its measures, so others take their place."""
        self.impose(self.work_out(), why, [*filter(None, [self.order]), *causes])

    def work_out(self) -> Measures:
        given = self.model.parameters
        measures = self.model.state.load_flow.best_measures(given.relief_target)
        limit_mw = given.order_limit_mw
        return _within(measures, limit_mw, self.model.state.loads["peak"]) if limit_mw else measures

    def impose(self, measures: Measures, why: str, causes: list[Event]) -> None:
        """Put these measures in the place of whatever is in force."""
        self._plan_review(self._put_in_force(measures, "measures", why, causes))

    def drop_needless_measures(self) -> None:
        why = "the plain schedule raises no alarm"
        event = self.record("measures_end", "drops the measures", why, self.model.triggers())
        self.model.apply(Redispatch(), event)

    def stand_down(self) -> None:
        """Other measures, or none, have taken the place of this operator's."""
        if self._review:
            self._review.cancel()
        self.model.unsubscribe(Stage.MEASURES, self.drop_needless_measures)
        self.model.in_charge = self.order = self._review = None

    def _miss(self, what: str, alarm: Event, again: Callable[[Event], None]) -> Task:
        minutes = self.model.parameters.missed_alarm_min
        missed = self.record(
            "missed", f"misses {what}", f"it is repeated in {minutes:g} min", [alarm]
        )
        return Task(
            Phase.UNAWARE, self.model.after(minutes / 60, partial(again, missed)), (missed,)
        )

    def _lapses(self, line: Line) -> tuple[Event, ...]:
        return self.tasks[line].lapses if line in self.tasks else ()

    def _put_in_force(self, measures: Measures, kind: str, why: str, causes: list[Event]) -> Event:
        if measures.capped:
            why += "; the order is cut to its limit"
        elif measures.excess_mw > 0:
            why += f"; no measures reach the target, and {measures.excess_mw:,.0f} MW stay above it"
        if measures.excess_pu > 0:
            why += f"; voltages stay {measures.excess_pu:.3f} p.u. short of their aim in all"
        what, shed_mw = in_words(measures, self.model.state.loads)
        order = self.record(kind, what, why, causes, shed_mw)
        self.model.apply(Redispatch.of(measures, self.model), order)
        self.model.in_charge, self.order = self, order
        self.model.subscribe(Stage.MEASURES, self.drop_needless_measures)
        return order

    def _plan_review(self, first_order: Event) -> None:
        # With the automatic operator off, measures that a user imposed stay as they are.
        if self.model.parameters.operator:
            delay_h = self.model.parameters.review_min / 60
            self._review = self.model.after(delay_h, partial(self.review, first_order))


def quickest_operator(model: World, line: Line) -> Operator | None:
    """Of the operators at a line's ends, the one whose measures would come first."""
    if not model.parameters.operator:
        return None
    at_ends = [model.operators[zone] for zone in _zones_of(model, line)]
    return min(at_ends, key=lambda operator: operator.contact_min + operator.response_min)


def _zones_of(model: World, line: Line) -> list[int]:
    zone_of_bus = model.state.buses["zone"]
    return sorted({zone_of_bus.item(bus) for bus in line.ends})


def _within(measures: Measures, limit_mw: float, peak_mw: Floats) -> Measures:
    """Scaled down, so that what is raised and what is shed add up to no more than the limit."""
    moved_mw = measures.offsets_mw.clip(min=0).sum() + measures.shed_mw[peak_mw > 0].sum()
    if moved_mw <= limit_mw:
        return measures
    share = limit_mw / moved_mw
    return measures._replace(
        offsets_mw=share * measures.offsets_mw, shed_mw=share * measures.shed_mw, capped=True
    )


def in_words(measures: Measures, loads: Records) -> tuple[str, float]:
    """What the operator does, and how much load that sheds."""
    offsets, shed = measures.offsets_mw, measures.shed_mw
    raised_mw = lowered_mw = 0.0
    for mw in offsets[offsets.nonzero()].tolist():
        raised_mw, lowered_mw = (
            (raised_mw + mw, lowered_mw) if mw > 0 else (raised_mw, lowered_mw - mw)
        )
    amounts = [("raises generation by", raised_mw, ""), ("lowers generation by", lowered_mw, "")]
    shed_mw = 0.0
    if len(rows := shed.nonzero()[0]):
        cut_mw, exchange = shed[rows], loads["exchange"][rows]
        taken = loads["peak"][rows] > 0
        shed_mw = math.fsum(cut_mw[taken & ~exchange].tolist())
        amounts += [
            ("curtails", sum(cut_mw[~taken].tolist()), " of infeed"),
            ("cuts", sum(cut_mw[taken & exchange].tolist()), " of exchange"),
            ("sheds", shed_mw, " of load"),
        ]
    parts = [f"{verb} {mw:,.1f} MW{what}" for verb, mw, what in amounts if mw >= 0.05]
    if measures.setpoints_pu is not None and (most_pu := abs(measures.setpoints_pu).max()) >= 5e-4:
        moved = int((abs(measures.setpoints_pu) >= 5e-4).sum())
        parts.insert(0, f"moves {count(moved, 'voltage set point')} by up to {most_pu:.1%}")
    if measures.shunts_mvar is not None and (mvar := abs(measures.shunts_mvar).sum()) >= 0.05:
        parts.insert(0, f"switches {mvar:,.1f} Mvar of shunts")
    return ", ".join(parts) or "changes next to nothing", shed_mw
