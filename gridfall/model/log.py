"""The year's events, and the chains of causes in them."""

from collections.abc import Iterable
from typing import Protocol

from gridfall.agents.events import Event


class Clock(Protocol):
    sim_time: float


class EventLog:
    def __init__(self, clock: Clock) -> None:
        self.events: list[Event] = []
        self._clock = clock

    def record(
        self,
        component_type: str,
        component: str,
        kind: str,
        what: str,
        why: str = "",
        causes: Iterable[Event] = (),
        value: float | None = None,
    ) -> Event:
        ids = tuple(sorted({cause.id for cause in causes})) if causes else ()
        number, now = len(self.events), self._clock.sim_time
        event = Event(number, now, kind, component_type, component, what, why, ids, value)
        self.events.append(event)
        return event

    def count(self, kind: str) -> int:
        return sum(event.kind == kind for event in self.events)

    def chain(self, ends: Iterable[Event]) -> tuple[Event, ...]:
        """These events and all that led to them, in order."""
        found, waiting = set(), [event.id for event in ends]
        while waiting:
            number = waiting.pop()
            if number not in found:
                found.add(number)
                waiting.extend(self.events[number].causes)
        return tuple(self.events[number] for number in sorted(found))
