"""Find what is damaged in a stored study, and copy the rest into a sound file of today's format."""

import json
import math
import shlex
import shutil
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gridfall.errors import GridfallError
from gridfall.networks.physics.arrays import Ints
from gridfall.studies.results.database import PAGE_YEARS, Damaged, Database
from gridfall.studies.results.plan import Plan
from gridfall.studies.results.schema import DETAILS, YearRows
from gridfall.tables.writing import drafts_of
from gridfall.text import some_and_more


class Inspection(NamedTuple):
    intact: dict[int, Ints]  # the years of each point
    damaged: dict[int, list[int]]  # of the points that have such years
    faults: list[str]  # damage outside the years
    noun: str  # what a year is called

    @property
    def is_sound(self) -> bool:
        return not (self.damaged or self.faults)

    def __str__(self) -> str:
        parts = [
            f"{self.noun}{'s' * (len(years) > 1)} {some_and_more(list(map(str, years)), 8)}"
            + f" of point {point}" * (len(self.intact) > 1)
            for point, years in self.damaged.items()
        ]
        return "; ".join([*parts, *self.faults])

    def error(self, database: Database) -> Damaged:
        return Damaged(
            f"{database.name} is damaged in {self}, so its figures would be wrong. It was left as "
            f"it is. `{resume_command(database)}` simulates the damaged {self.noun}s again, and so "
            "does the command that made it."
        )


def resume_command(database: Database) -> str:
    return f"gridfall resume {shlex.quote(database.name) if database.path else 'FILE'}"


def inspect(database: Database, plan: Plan) -> Inspection:
    """Reads the whole file. Checksums vouch for the rows, and SQLite for the ways to them."""
    found = Inspection({}, {}, _faults(database, plan), plan.noun)
    for point in plan.points:
        listed = _listed_years(database, point.number)
        pages = _intact_pages(database, point.number, listed)
        intact = np.fromiter((rows.year for page in pages for rows in page), int)
        found.intact[point.number] = intact
        # A flipped bit can also make up a year, far beyond the last.
        last = int(intact.max(initial=0))
        for year in np.setdiff1d(listed, intact).tolist():
            if year <= last + 1 + PAGE_YEARS or plan.rare:
                found.damaged.setdefault(point.number, []).append(year)
                last = max(last, year)
            elif "its list of years" not in found.faults:
                found.faults.append("its list of years")
    return found


def rebuilt(database: Database, plan: Plan, inspection: Inspection) -> Database:
    """Put a file with all that is intact in the place of this one, which is then closed."""
    assert database.path
    path, runs = database.path.resolve(), []
    with suppress(Damaged):
        database.runs(), database.goals()
        runs = database.select("SELECT started, versions, goal FROM runs")
    try:
        with drafts_of([path]) as drafts:
            new = Database(drafts[path], create=True)
            new.name = database.name
            try:
                new.create(plan, runs)
                _copy(database, new, inspection)
            finally:
                new.close()
                database.close()
            shutil.copymode(path, drafts[path])
    except OSError as error:
        raise GridfallError(f"Cannot write to {path}: {error.strerror}.") from None
    return Database(database.path)


def _copy(old: Database, new: Database, inspection: Inspection) -> None:
    for point, years in inspection.intact.items():
        for page in _intact_pages(old, point, years):
            new.add(page)
    with suppress(Damaged):
        if selection := old.selection():
            new.choose_by(selection)
            new.add([], old.choices())
    with suppress(Damaged):
        for point, year, message in old.select("SELECT * FROM failures"):
            if point in inspection.intact and isinstance(year, int) and isinstance(message, str):
                new.add_failure(point, year, message)


def _faults(database: Database, plan: Plan) -> list[str]:
    def has_all_choices() -> bool:
        [(count,)] = database.select("SELECT count(*) FROM choices")
        return not count or count <= len(database.choices())

    checks = {
        "the structure of the file": lambda: (
            database.select("PRAGMA main.integrity_check(1)") == [("ok",)]
        ),
        "its record of runs": lambda: bool([database.runs(), database.goals(), database.failed(1)]),
        "the weights of its years": has_all_choices,
    }
    faults = []
    for what, check in checks.items():
        try:
            passed = check()
        except Damaged:
            passed = False
        faults += [] if passed else [what]
    return faults


def _listed_years(database: Database, point: int) -> Ints:
    """All that a table or its index knows of, since either may be the damaged one."""
    years: set[object] = set()
    for source in ("main.years", "main.years NOT INDEXED", *DETAILS):
        years |= database.as_far_as_readable(f"SELECT year FROM {source} WHERE point = ?", point)
    return np.array(sorted(year for year in years if isinstance(year, int) and year > 0), int)


def _intact_pages(database: Database, point: int, years: Ints) -> Iterator[list[YearRows]]:
    for first in range(0, len(years), PAGE_YEARS):
        page = _readable(database, point, years[first : first + PAGE_YEARS].tolist())
        if database.is_old:
            yield [rows.sealed() for rows in page if _adds_up(rows)]
        else:
            yield [rows for rows in page if rows.sealed().checksum == rows.checksum]


def _readable(database: Database, point: int, years: list[int]) -> list[YearRows]:
    try:
        return database.whole_years(point, years)
    except Damaged:
        halves = (years[: len(years) // 2], years[len(years) // 2 :]) if len(years) > 1 else ()
        return [rows for half in halves for rows in _readable(database, point, half)]


def _adds_up(rows: YearRows) -> bool:
    """Format 1 has no checksums, but it holds each loss several times over."""
    figures = rows.figures
    try:
        blackouts = [json.loads(zlib.decompress(row[-1])) for row in rows.blackouts]
        columns = ("start_h", "duration_h", "size_mwh", "peak_mw")
        parts = map(json.loads, (figures.by_cause, figures.by_zone, figures.by_bus))
        pairs = [
            (figures.lolf, len(blackouts)),
            (figures.lole_h, sum(each["duration_h"] for each in blackouts)),
            (figures.eens_mwh, sum(each["size_mwh"] for each in blackouts)),
            *((figures.eens_mwh, sum(loss[0] for loss in part.values())) for part in parts),
        ]
        return all(math.isclose(*pair, rel_tol=1e-7, abs_tol=1e-6) for pair in pairs) and all(
            row[:4] == tuple(each[column] for column in columns)
            for row, each in zip(rows.blackouts, blackouts, strict=True)
        )
    except (zlib.error, ValueError, LookupError, TypeError, AttributeError):
        return False
