"""A study as CSV tables, or as one workbook."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from gridfall.errors import GridfallError, InputError
from gridfall.model.results import INCIDENT_KINDS
from gridfall.studies.results.event import EventPoint, EventStudy, is_event
from gridfall.studies.results.losses import blackout_numbers
from gridfall.studies.results.sizes import MEASURES
from gridfall.studies.results.study import Study
from gridfall.studies.results.sweep import Sweep
from gridfall.tables.writing import Rows, claim, drafts_of, write_csv, write_workbook

CASE_FILE = "case.json"
STACKED = {
    "years": "yearly",
    "blackouts": "blackout_table",
    **{name: name for name in ("exceedance", "by_cause", "by_zone", "by_bus", "delivery_points")},
}
OF_AN_EVENT = {"samples": "by_sample", "curve": "curve", "hardening": "hardening"}
EVENT_COLUMNS = ("id", "time_h", "kind", "component_type", "component", "what", "why", "value")
ROWS_IN_A_SHEET = 1_048_576


def export_tables(sweep: Sweep, folder: Path, overwrite: bool = False) -> list[Path]:
    """Write the tables, and the case as a file that Gridfall reads."""
    tables = {folder / f"{name}.csv": rows for name, rows in _tables(sweep)}
    paths = [*tables, folder / CASE_FILE]
    # A table cannot show whether its user has edited it, so none is replaced unasked.
    if not overwrite and (taken := [path.name for path in paths if path.exists()]):
        raise InputError(f"{folder} already has {taken[0]}. Choose another folder, or add --force.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    try:
        with drafts_of([claim(path, overwrite) for path in paths]) as drafts:
            for path, rows in tables.items():
                write_csv(drafts[path], rows)
            drafts[folder / CASE_FILE].write_text(sweep.points[0].case.to_json(), encoding="utf-8")
    except OSError as error:
        raise GridfallError(f"Cannot write to {folder}: {error.strerror}.") from None
    return paths


def export_workbook(sweep: Sweep, path: Path, overwrite: bool = False) -> list[Path]:
    """The same tables as sheets, in which ids such as 007 or 1-2 stay text."""
    claim(path, overwrite)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with drafts_of([path]) as drafts:
            write_workbook(
                drafts[path], {name: _fitting(name, rows) for name, rows in _tables(sweep)}
            )
    except OSError as error:
        raise GridfallError(f"Cannot write to {path}: {error.strerror}.") from None
    return [path]


def _fitting(name: str, rows: Rows) -> Rows:
    for number, row in enumerate(rows):
        if number == ROWS_IN_A_SHEET:
            raise InputError(f"The table of {name} is too long for a sheet. Export to a folder.")
        yield row


def _tables(sweep: Sweep) -> Iterator[tuple[str, Rows]]:
    frames = {"indices": sweep.table, "differences": sweep.differences}
    frames |= {name: sweep.stacked(table) for name, table in STACKED.items()}
    if all(study.has_incidents for study in sweep.points):
        frames["incidents"] = sweep.stacked(_incidents)
        frames["incident_exceedance"] = sweep.stacked(_incident_curves)
    frames |= {"tail": sweep.stacked(_tails), "generations": sweep.stacked("generations")}
    if is_event(sweep):
        points = {point.study: point for point in EventStudy(sweep).points}
        for name, table in OF_AN_EVENT.items():
            frames[name] = sweep.stacked(partial(_of_event, points, table))
    for name, frame in frames.items():
        yield name, _with_header(frame)
    yield "events", _events(sweep)
    settings = [(s.point, *item) for s in sweep.points for item in s.settings.items()]
    yield "settings", [("point", "parameter", "value"), *settings]


def _of_event(points: dict[Study, EventPoint], table: str, study: Study) -> pd.DataFrame:
    return getattr(points[study], table)


def _with_header(frame: Any) -> Rows:
    yield list(frame.columns)
    for row in frame.itertuples(index=False, name=None):
        yield [math.nan if isinstance(x, float) and math.isinf(x) else x for x in row]


def _incidents(study: Study) -> pd.DataFrame:
    """With the number of the blackout that each is part of, and the outages that led to it."""
    table, names = study.incident_table, study.case.names
    outages = [
        "; ".join(
            dict.fromkeys(
                names.label(event.component_type, event.component)
                for event in incident.chain
                if event.kind in ("failure", "trip", "maintenance")
            )
        )
        for incident in study.iter_incidents()
    ]
    return table.assign(blackout=blackout_numbers(study.blackout_table, table), outages=outages)


def _incident_curves(study: Study) -> pd.DataFrame:
    rows = [
        (kind, by, *row)
        for kind in INCIDENT_KINDS
        for by in MEASURES
        for row in study.curve(kind, by).itertuples(index=False)
    ]
    return pd.DataFrame(rows, columns=["kind", "by", "above", *study.exceedance.columns[1:]])


def _tails(study: Study) -> pd.DataFrame:
    rows = [
        (by, tail.above, tail.count, tail.exponent.mean, tail.exponent.stderr, *tail.exponent.ci95)
        for by in MEASURES
        if (tail := study.tail(by))
    ]
    return pd.DataFrame(rows, columns=["by", "above", "count", "exponent", "stderr", "low", "high"])


def _events(sweep: Sweep) -> Rows:
    yield ("point", "blackout", "year", *EVENT_COLUMNS, "causes", "name")
    for study in sweep.points:
        numbers, names = study.blackout_table["number"].tolist(), study.case.names
        for number, blackout in zip(numbers, study.iter_blackouts(), strict=True):
            for event in blackout.chain:
                cells = (getattr(event, column) for column in EVENT_COLUMNS)
                causes = " ".join(map(str, event.causes))
                name = names.name(event.component_type, event.component)
                yield (study.point, number, blackout.year, *cells, causes, name)
