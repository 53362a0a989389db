"""Which losses of load belong together, and whether they are local.

A loss is what one restoration waits to pick up, the shortfall of one island, what the operator
sheds, or what one action sheds. Losses are one incident if they overlap in time and share a cause.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from gridfall.agents import Event, Generator, Line, Load
from gridfall.agents.vocabulary import Vocabulary
from gridfall.model import causes
from gridfall.model.accounts import MAIN, MW, MWH, MWH_BY_CAUSE, PEAK_MW, figures_of, list_losses
from gridfall.model.log import EventLog
from gridfall.model.results import Incident
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.arrays import Records

# All that happens at one load step cites it, so it ties nothing together.
_NO_LINK = ("demand", "infeed")
_TROUBLE = ("alarm", "trip")
# The parts of what a load lacks, and the fields that say to which incident each belongs.
_PARTS = ("cut", "generation", "operator", "withheld")
_TALLIES = ("cut_tally", "lacking_tally", "shed_tally", "withheld_tally")

Key = tuple[str, int]


class Watched(Protocol):
    """As much of the model as this takes."""

    state: GridState
    log: EventLog
    year: int
    scripted: bool
    lines: list[Line]
    generators: list[Generator]
    loads: list[Load]
    in_charge: Any
    vocabulary: Vocabulary

    def outages(self) -> tuple[Event, ...]: ...

    def known_triggers(self) -> list[Event]: ...


@dataclass
class _Story:
    """What is known of a loss, or of an incident."""

    local: bool = True
    links: set[int] = field(default_factory=set)  # the events that another loss may share
    ends: list[Event] = field(default_factory=list)  # where its chain ends

    def take_in(self, other: "_Story") -> None:
        self.local = self.local and other.local
        self.links |= other.links
        self.ends += other.ends


@dataclass(eq=False)
class _Open:
    tally: int
    start_h: float
    first_event: int  # the length of the log when its first instant began
    outages: tuple[Event, ...]
    story: _Story = field(default_factory=_Story)


class Incidents:
    def __init__(self, model: Watched) -> None:
        self._model = model
        self.tallies = np.zeros((8, MWH_BY_CAUSE))
        self._free = list(range(7, 0, -1))
        self._open: dict[Key, _Open] = {}  # by the losses that last
        self._news: dict[Key, _Story] = {}  # of this instant
        self._losses: list[Key] = []  # of the last reading
        self._loss_of = np.zeros((0, len(_PARTS)), np.int64)  # by load that is short, and part
        self._closed: list[Incident] = []

    def hear(self, rows: Records, logged: dict[str, Event]) -> None:
        """Take a reading, with the losses that were logged for it by cause."""
        self._loss_of = np.empty((len(rows), len(_PARTS)), np.int64)
        self._losses = []
        for part, number, place in list_losses.call(rows, self._loss_of).tolist():
            self._losses.append(loss := (_PARTS[part], number))
            if loss[0] in logged or not (loss in self._open or loss in self._news):
                row = rows[place]
                load, island, is_main = (
                    int(row["load"]),
                    int(row["island"]),
                    row["island_key"] == MAIN,
                )
                story = self._story_of(loss[0], load, island, bool(is_main), logged)
                self._news.setdefault(loss, _Story()).take_in(story)

    def regroup(self, rows: Records, time_h: float) -> None:
        """The last reading is going to stand: say which incident each part of it belongs to."""
        before, lasting = self._open, self._losses
        for part in lasting:
            if part in self._news:
                self._join(part, self._news[part], time_h)
        self._news = {}
        self._open = {part: before[part] for part in lasting}
        if len(before) > len(lasting):
            for incident in dict.fromkeys(before.values()):
                if incident not in self._open.values():
                    self._closed.append(self._as_incident(incident, time_h, unfinished=False))
                    self._release(incident)
        tallies = np.array([*(each.tally for each in self._open.values()), 0])[self._loss_of]
        for column, name in enumerate(_TALLIES):
            rows[name] = tallies[:, column]

    def so_far(self, time_h: float) -> tuple[Incident, ...]:
        lasting = (
            self._as_incident(one, time_h, True) for one in dict.fromkeys(self._open.values())
        )
        return tuple(sorted([*self._closed, *lasting], key=lambda incident: incident.start_h))

    def _story_of(
        self, kind: str, load: int, island: int, main: bool, logged: dict[str, Event]
    ) -> _Story:
        model, state = self._model, self._model.state
        local, cause, ends = not main, kind, []
        if kind == "operator":
            local, roots = False, [model.in_charge.order] if model.in_charge else []
        elif kind == "withheld":
            row = state.loads[load]
            local, cause = False, state.loss_causes[row["held_cause"]]
            roots = [model.log.events[row["held_by"]]]
        elif kind == "generation":
            roots = [*model.known_triggers(), *self._lack_of(island, main)]
        elif restoration := model.loads[load].restoration:
            cause, roots, ends = restoration.cause, [restoration.split], [restoration.split]
            local = cause == "substation" or (local and cause == "splitting")
            if local and cause == "splitting":
                # One split can name several islands that have nothing to do with each other.
                roots = causes.of_separation(state, model.lines, [island]) or roots
        else:
            roots = []
        ends += [*roots, *filter(None, [logged.get(cause)])]
        return _Story(local, self._links(roots), ends)

    def _lack_of(self, island: int, main: bool) -> list[Event]:
        """Why an island is short. The main one misses only the islands that could help it."""
        model, state = self._model, self._model.state
        missed = np.flatnonzero(state.spare_mw() > 0).tolist() if main else [island]
        ties = causes.of_separation(state, model.lines, missed)
        return ties + causes.of_lost_capacity(state, model.generators, [island])

    def _links(self, roots: Iterable[Event]) -> set[int]:
        """These events and what led to them. All that is out as a year begins is cited at once,
        whether it matters or not, so the search ends there."""
        events, scripted = self._model.log.events, self._model.scripted
        found, waiting = set(), [event.id for event in roots]
        while waiting:
            event = events[waiting.pop()]
            if event.id not in found and event.kind not in _NO_LINK:
                found.add(event.id)
                waiting += event.causes if event.time_h or scripted else ()
        return found

    def _join(self, part: Key, story: _Story, time_h: float) -> None:
        kin = [
            incident
            for incident in dict.fromkeys(self._open.values())
            if incident is self._open.get(part) or not incident.story.links.isdisjoint(story.links)
        ]
        first = min(kin, key=lambda each: each.start_h) if kin else self._begin(time_h)
        first.story.take_in(story)
        for other in kin:
            if other is not first:
                first.story.take_in(other.story)
                mine, its = self.tallies[first.tally], self.tallies[other.tally]
                mine[MWH:] += its[MWH:]
                mine[PEAK_MW] = max(mine[PEAK_MW], its[PEAK_MW], mine[MW] + its[MW])
                self._release(other)
                self._open.update({key: first for key, was in self._open.items() if was is other})
        self._open[part] = first

    def _begin(self, time_h: float) -> _Open:
        if not self._free:
            self._free = list(range(len(self.tallies), 2 * len(self.tallies)))
            self.tallies = np.concatenate([self.tallies, np.zeros_like(self.tallies)])
        events = self._model.log.events
        first = len(events)
        while first and events[first - 1].time_h >= time_h:
            first -= 1
        return _Open(self._free.pop(), time_h, first, self._model.outages())

    def _release(self, incident: _Open) -> None:
        self.tallies[incident.tally] = 0
        self._free.append(incident.tally)

    def _as_incident(self, incident: _Open, end_h: float, unfinished: bool) -> Incident:
        tally, story = self.tallies[incident.tally], incident.story
        return Incident(
            self._model.year,
            incident.start_h,
            end_h - incident.start_h,
            *figures_of(tally, self._model.state.loss_causes),
            self._model.log.chain(story.ends),
            incident.outages,
            unfinished,
            "local" if story.local and not self._troubled(incident) else "system",
        )

    def _troubled(self, incident: _Open) -> bool:
        """Whether an alarm or a trip led to it, or followed from it while it lasted."""
        events, links = self._model.log.events, incident.story.links
        if any(events[number].kind in _TROUBLE for number in links):
            return True
        trouble = [event for event in events[incident.first_event :] if event.kind in _TROUBLE]
        return not links.isdisjoint(self._links(trouble))
