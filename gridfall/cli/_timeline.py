"""Events as a timeline that a student can follow."""

import itertools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from gridfall.cli._output import print_table

if TYPE_CHECKING:
    from gridfall.agents.events import Event


def print_timeline(title: str, events: Iterable["Event"], start_h: float = 0.0) -> None:
    """Minutes count from `start_h`. The last column points to the rows that led to each."""
    rows: list[tuple[str, ...]] = []
    row_of: dict[int, int] = {}
    events = list(events)
    passing = _passing_alarms(events)
    for group in _groups(event for event in events if event.id not in passing):
        first, last = group[0], group[-1]
        row_of.update({event.id: len(rows) + 1 for event in group})
        minute, what, why = f"{(first.time_h - start_h) * 60:,.1f}", first.what, first.why
        if len(group) > 1:
            total_mw = sum(event.value or 0.0 for event in group)
            what = f"picks up {total_mw:,.1f} MW by minute {(last.time_h - start_h) * 60:,.1f}"
        causes = sorted({row_of[cause] for cause in first.causes if cause in row_of})
        after = ", ".join(map(str, causes))
        rows.append((str(len(rows) + 1), minute, first.subject, what, why, after))
    print_table(title, (">#", ">Minute", "Component", "What happens", "Why", "Due to #"), rows)
    if passing:
        print(f"Alarms that ended in the instant they began, not shown: {len(passing) // 2}.")


def _passing_alarms(events: list["Event"]) -> set[int]:
    """Alarms that another line's trip ends at once, with their ends. They would bury the story."""
    raised: dict[str, Event] = {}
    passing: set[int] = set()
    for event in events:
        if event.kind == "alarm":
            raised[event.component] = event
        elif event.kind == "alarm_end":
            alarm = raised.pop(event.component, None)
            if alarm and alarm.time_h == event.time_h:
                passing |= {alarm.id, event.id}
    return passing


def _groups(events: Iterable["Event"]) -> Iterator[list["Event"]]:
    """Each event alone, but the minutes of a restoration at one rate together."""
    for _, group in itertools.groupby(
        events, lambda event: (event.why, event.causes) if event.kind == "pickup" else event.id
    ):
        yield list(group)
