"""Read a blackout's chain of events: what started it, how it spread, and what course it took.

Events of a kind that is not routine are told in their own words. If one befalls a line or a unit,
it is taken for an outage.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gridfall.agents.events import Event
from gridfall.agents.registry import BUILT_IN
from gridfall.agents.vocabulary import Vocabulary
from gridfall.model.results import Blackout

LONGEST_COURSE = 3
_BY_ACTION = ("shed", "disconnect")


class Component(NamedTuple):
    type: str  # "line", "generator", or what else can fail
    id: str


class Course(NamedTuple):
    """What the blackouts of one group have in common. Units vary too much to be part of it."""

    failed: tuple[str, ...]  # lines, by name
    others: tuple[tuple[str, str], ...]  # the kind and the subject of events of further kinds
    tripped: tuple[str, ...]  # the first few lines, in order
    trip_words: tuple[str, ...]  # how each of them trips
    overloaded: tuple[str, ...]  # the lines for whose sake the operator sheds load
    cause: str
    ends_in: str = ""  # "dark" for an island that loses all its units, or a voltage "collapse"
    sagging: tuple[str, ...] = ()  # the first bus whose voltage costs load


class Reading:
    def __init__(self, blackout: Blackout, vocabulary: Vocabulary = BUILT_IN.vocabulary) -> None:
        self.blackout, self._vocabulary = blackout, vocabulary
        self._by_id = {event.id: event for event in blackout.chain}
        losses = [e for e in blackout.chain if e.kind == f"loss_{blackout.main_cause}"]
        losses = [*filter(self._roots, losses)] or losses or [*blackout.chain[-1:]]
        largest = max(losses, key=lambda event: event.value or 0.0)
        self.core = self._ancestors(self._roots(largest) or [largest])
        """What led to the largest loss of the main cause. The chain has the lesser losses too."""
        cited = {cause for event in blackout.chain for cause in event.causes}
        ends = [root for e in blackout.chain if e.id not in cited for root in self._roots(e)]
        self.outages: dict[Component, Event] = {}
        """The first outage of each line and unit that had a part."""
        for event in filter(self._is_outage, self._ancestors([*self.core, *ends])):
            self.outages.setdefault(_component(event), event)

    @property
    def onset_h(self) -> float:
        """When the grid first showed distress. Outages may have stood long before that."""
        times_h = (e.time_h for e in self.blackout.chain if self._vocabulary.kind(e.kind).distress)
        return min(times_h, default=self.blackout.start_h)

    @property
    def course(self) -> Course:
        failed = (e.component for e in self._of_kind("failure") if e.component_type == "line")
        others = ((e.kind, e.subject) for e in self.core if not self._is_known(e))
        orders = self._of_kind("measures")[-1:] if self.blackout.main_cause == "operator" else []
        alarms = [e for order in orders for e in self._behind(order, ("contact",))]
        ends = self._of_kind("dark") + self._of_kind("collapse")
        sagging = self._of_kind("collapse") + self._of_kind("undervoltage")
        sagging += [e for e in alarms if e.kind == "voltage_alarm"]
        return Course(
            tuple(sorted(set(failed))),
            tuple(dict.fromkeys(others))[:LONGEST_COURSE],
            tuple(self.tripped)[:LONGEST_COURSE],
            tuple(self.tripped.values())[:LONGEST_COURSE],
            tuple(sorted({e.component for e in alarms if e.kind == "alarm"})),
            self.blackout.main_cause,
            ends[0].kind if ends else "",
            tuple(event.component for event in sagging[:1]),
        )

    @property
    def tripped(self) -> dict[str, str]:
        """The lines in the order of their first trips, and the words for those."""
        words: dict[str, str] = {}
        for event in self._of_kind("trip"):
            words.setdefault(event.component, event.what)
        return words

    @property
    def sagging(self) -> list[str]:
        """The buses whose voltage collapsed or made them shed load, the first first."""
        shedding = (e for e in self.blackout.chain if e.kind in ("collapse", "undervoltage"))
        return list(dict.fromkeys(event.component for event in shedding))

    @property
    def units_out(self) -> list[str]:
        """An overload names only the last unit that failed. If no line is to blame for it, all
        that were out have had their part in the flows.
        """
        blamed = (e for e in self.core if e.kind != "trip" and e.component_type != "generator")
        named = any(map(self._is_outage, blamed)) or any(
            map(self._of_kind, ("imbalance", *_BY_ACTION))
        )
        events = [*self.core, *(() if named else self.blackout.outages)]
        outages = (e for e in events if e.component_type == "generator" and self._is_outage(e))
        return list(dict.fromkeys(e.component for e in outages if e.kind != "unit_trip"))

    @property
    def links(self) -> list[tuple[Component, Component]]:
        """Each line that trips because of other lines, after the last of those to be lost."""
        links = []
        for component, outage in self.outages.items():
            lines = [e for e in self._to_blame(component) if e.component_type != "generator"]
            # An operator or a scheme may open a line because of an outage. That is no trip.
            if lines and component.type != "generator" and outage.kind != "open":
                links.append((_component(max(lines)), component))
        return links

    @property
    def spreaders(self) -> list[Component]:
        """They go out because of another outage, or deepen the blackout once it has begun."""
        return [
            component
            for component, event in self.outages.items()
            if self._to_blame(component)
            or event.time_h > self.blackout.start_h
            or event.kind == "unit_trip"
        ]

    @property
    def starters(self) -> list[Component]:
        spreaders = set(self.spreaders)
        return [component for component in self.outages if component not in spreaders]

    def _to_blame(self, component: Component) -> list[Event]:
        causes = self._behind(self.outages[component], ("alarm",))
        return [
            cause for cause in causes if self._is_outage(cause) and _component(cause) != component
        ]

    def _of_kind(self, kind: str) -> list[Event]:
        return [event for event in self.core if event.kind == kind]

    def _causes(self, event: Event) -> Iterator[Event]:
        return (self._by_id[cause] for cause in event.causes if cause in self._by_id)

    def _behind(self, event: Event, see_through: Iterable[str]) -> Iterator[Event]:
        for cause in self._causes(event):
            yield from self._behind(cause, see_through) if cause.kind in see_through else [cause]

    def _roots(self, event: Event) -> list[Event]:
        """Load that waits for restoration grows with the demand, and is then logged again with
        whatever has changed last. Only the event that cut it off tells why it is lost.
        """
        cause = self._vocabulary.causes.get(event.kind.removeprefix("loss_"))
        if not (cause and cause.cut_by and event.kind.startswith("loss_")):
            return [event]
        return [each for each in self._causes(event) if each.kind in (*cause.cut_by, *_BY_ACTION)]

    def _ancestors(self, ends: Iterable[Event]) -> list[Event]:
        # Causes come before their effects, so one pass backwards finds them all.
        wanted = {event.id for event in ends}
        for event in reversed(self.blackout.chain):
            if event.id in wanted:
                wanted.update(event.causes)
        return [event for event in self.blackout.chain if event.id in wanted]

    def _is_known(self, event: Event) -> bool:
        of_line = event.component_type == "line" and event.kind in ("failure", "trip")
        of_unit = event.component_type == "generator" or event.kind == "unit_trip"
        return self._vocabulary.kind(event.kind).routine or of_line or of_unit

    def _is_outage(self, event: Event) -> bool:
        befalls = event.component_type in ("line", "generator")
        return event.kind == "failure" or (
            befalls and not self._vocabulary.kind(event.kind).routine
        )


def _component(event: Event) -> Component:
    return Component(event.component_type, event.component)
