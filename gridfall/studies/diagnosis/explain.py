"""A study's blackouts, grouped by their chains of causes."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from gridfall.errors import InputError, whole_number
from gridfall.estimates import Estimate
from gridfall.model.results import Blackout
from gridfall.studies.diagnosis.chains import Component, Course, Reading
from gridfall.studies.diagnosis.stories import Group
from gridfall.studies.diagnosis.tally import Risk, Tally, check_kind, noun_of
from gridfall.studies.results.losses import blackout_numbers
from gridfall.studies.results.opening import load_study
from gridfall.studies.results.study import Study
from gridfall.studies.results.summaries import headline

Key = TypeVar("Key")
DEFAULT_TOP = 10
MOST_LINKS = 40
TOLD_EVERY = 100


@dataclass(frozen=True)
class Chain:
    """The blackouts that took one course."""

    rank: int  # by share of EENS
    steps: tuple[str, ...]  # the clauses of its story
    course: Course
    risk: Risk
    worst: int  # the number of its largest blackout, for `gridfall replay`

    @property
    def story(self) -> str:
        return " ".join(f"{step[0].upper()}{step[1:]}." for step in self.steps)

    def to_json(self) -> dict[str, Any]:
        others = [{"kind": kind, "subject": subject} for kind, subject in self.course.others]
        head = {"rank": self.rank, "story": self.story, **self.course._asdict(), "others": others}
        del head["trip_words"]
        return {**head, **self.risk.to_json(), "worst_blackout": self.worst}


@dataclass(frozen=True)
class Role:
    """The blackouts that a line or unit started, or spread."""

    component: Component
    risk: Risk
    label: str  # with its name

    def to_json(self) -> dict[str, Any]:
        return {**self.component._asdict(), "label": self.label, **self.risk.to_json()}


@dataclass(frozen=True)
class Link:
    """The blackouts in which the loss of one line took out another."""

    lost: str
    trips: str
    risk: Risk
    lost_label: str  # with their names
    trips_label: str

    def to_json(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k != "risk"} | self.risk.to_json()


@dataclass(frozen=True)
class Explanation:
    """What `explain_study` gives. Each list holds the first of its ranking."""

    case: str
    years: int
    blackouts: int
    groups: int
    eens_mwh: Estimate
    chains: list[Chain]  # by share of EENS
    frequent_chains: list[Chain]
    starters: list[Role]
    spreaders: list[Role]
    links: list[Link]
    notes: list[str]
    incidents: str | None  # the kind that stands for the blackouts, in counts, EENS and shares
    headline: str  # what to say first, where local incidents dominate
    noun: str = "year"  # or "sample", of an event

    def to_json(self) -> dict[str, Any]:
        lists = ("chains", "frequent_chains", "starters", "spreaders", "links")
        documents = {name: [each.to_json() for each in getattr(self, name)] for name in lists}
        return {**vars(self), "eens_mwh": self.eens_mwh.to_json(), **documents}


def explain_study(
    study: Study | str | os.PathLike[str],
    top: int = DEFAULT_TOP,
    *,
    incidents: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Explanation:
    """Rank the chains of causes in a study, or in the file of one, and the lines and units in them.

    A blackout counts in full for each line and unit that had a part, so those shares overlap.

    :incidents: "local" or "system" explains the incidents of that kind, and not the blackouts.
    :progress: is told how many of them have been read, and of how many.
    """
    top, kind = whole_number("top", top, least=1), check_kind(incidents)
    study = study if isinstance(study, Study) else load_study(study)
    table, losses = _losses(study, kind)
    groups: dict[Course, Group] = defaultdict(Group)
    starters: dict[Component, Tally] = defaultdict(Tally)
    spreaders: dict[Component, Tally] = defaultdict(Tally)
    links: dict[tuple[Component, Component], Tally] = defaultdict(Tally)
    rows = zip(losses, table["weight"].tolist(), table["number"].tolist(), strict=True)
    for done, (blackout, weight, number) in enumerate(rows, start=1):
        reading = Reading(blackout, study.vocabulary)
        groups[reading.course].take(reading, weight, number)
        for tally in (
            *(starters[component] for component in reading.starters),
            *(spreaders[component] for component in reading.spreaders),
            *(links[link] for link in reading.links),
        ):
            tally.add(blackout, weight)
        if progress and (done % TOLD_EVERY == 0 or done == len(table)):
            progress(done, len(table))

    names = study.case.names
    ranks = {course: rank for rank, course in enumerate(_by_energy(groups), start=1)}
    by_count = sorted(ranks, key=lambda course: -groups[course].weighted_count)

    def chain(course: Course) -> Chain:
        group = groups[course]
        steps, risk = group.tell(course, names, study.vocabulary), group.risk(study, kind)
        return Chain(ranks[course], steps, course, risk, group.worst)

    def roles(tallies: Mapping[Component, Tally]) -> list[Role]:
        keys = _by_energy(tallies)[:top]
        return [Role(key, tallies[key].risk(study, kind), names.label(*key)) for key in keys]

    def link(ends: tuple[Component, Component]) -> Link:
        lost, trips = (end.id if end.type == "line" else " ".join(end) for end in ends)
        labels = (names.label(*end).removeprefix("line ") for end in ends)
        return Link(lost, trips, links[ends].risk(study, kind), *labels)

    return Explanation(
        study.case.name,
        study.years,
        len(table),
        len(groups),
        study.incidents[kind]["eens_mwh"]
        if kind and study.incidents
        else study.indices["eens_mwh"],
        [chain(course) for course in list(ranks)[:top]],
        [chain(course) for course in by_count[:top]],
        roles(starters),
        roles(spreaders),
        [link(ends) for ends in _by_energy(links)[: max(top, MOST_LINKS)]],
        study.notes,
        kind,
        "" if kind else headline(study),
        study.noun,
    )


def _losses(study: Study, kind: str | None) -> tuple[pd.DataFrame, Iterator[Blackout]]:
    """Blackouts or incidents. In their table, `number` is that of a blackout, for a replay."""
    table = study.blackout_table
    if kind and len(table):
        own = study.incident_table.query("kind == @kind")[["year", "start_h", "weight"]]
        table = own.assign(number=blackout_numbers(table, own))
    if table.empty:
        raise InputError(
            f"This study saw no {noun_of(kind)} in its {study.years:,} years, so there is nothing "
            "to explain. Run more years, or raise stress."
        )
    return table, study.iter_incidents(kind) if kind else study.iter_blackouts()


def _by_energy(tallies: Mapping[Key, Tally]) -> list[Key]:
    return sorted(tallies, key=lambda key: -tallies[key].weighted_mwh)
