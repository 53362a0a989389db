"""Whether a stored study may go on: years of two different studies must never be mixed."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridfall.agents.weather.calendar import has_weather, year_or_sample
from gridfall.errors import GridfallError, InputError
from gridfall.model.grid_model import GridModel
from gridfall.networks.case import Case
from gridfall.networks.case.before_controls import without_controls
from gridfall.networks.case.columns import SCHEDULE_ONLY, TABLES
from gridfall.networks.case.earlier import is_earlier_reading
from gridfall.networks.physics.arrays import Ints
from gridfall.studies.results.damage import resume_command
from gridfall.studies.results.database import Damaged, Database, plan_checksum, plan_rows
from gridfall.studies.results.plan import Plan
from gridfall.studies.results.replay import TOLERANCE, same_size
from gridfall.studies.years.blocks import Block, work_on
from gridfall.text import some

# Columns of which the first release knew nothing, so that it left them out.
_LATER_COLUMNS = """
    customers shed_cost_per_mwh emergency_rating_mw part_of derated_mw derated_mttf_h
    derated_mttr_h inertia_s reserve_mw trip_hz black_start restart_h
""".split()  # noqa: SIM905


class Onward(NamedTuple):
    plan: Plan
    remarks: list[str]
    faults: list[str]  # damage that this plan mends


def plan_to_go_on_with(database: Database, asked: Plan, model: type[GridModel]) -> Onward:
    if database.is_empty:
        return Onward(asked, [], [])
    try:
        stored = database.plan()
    except Damaged:
        (tables, checksum), ours = database.stored_plan(), plan_rows(asked)
        if tables != ours and checksum != plan_checksum(ours):
            raise
        return Onward(asked, [], ["its case or its settings"])
    remarks = []
    if len(stored.points) == len(asked.points):
        pairs = list(zip(stored.points, asked.points, strict=True))
        points = (replace(new, case=_placed_like(old.case, new.case)) for old, new in pairs)
        asked = replace(asked, points=tuple(points))
    before_plans = "security" not in stored.points[0].settings
    if before_plans and len(stored.points) == len(asked.points):
        pairs = list(zip(stored.points, asked.points, strict=True))
        changed = {c for old, new in pairs for c in _changed_columns(old.case, new.case)}
        same = _only_read_anew if _began_in_format_1(database) else _is_same
        cases = ((old.case, without_controls(new.case, old.case)) for old, new in pairs)
        if changed and all(same(old, _without_plan_data(new)) for old, new in cases):
            asked = replace(asked, points=tuple(replace(new, case=old.case) for old, new in pairs))
            remarks.append(
                "The study goes on with the case in its file, as an earlier release read it. "
                f"Read today, it differs in {some(sorted(changed), 6)}."
            )
    if found := stored.differences(asked, model):
        raise InputError(
            f"{database.name} holds another study: {'; '.join(found[:4])}. It was left as it is. "
            f"Choose another file, or go on with that study by `{resume_command(database)}`."
        )
    return Onward(stored, remarks, [])


def _placed_like(old: Case, new: Case) -> Case:
    """The releases before weather gave rts96 no coordinates. Only the wind reads them."""
    if old.buses["lat"].notna().any() or new.buses["lat"].isna().all() or has_weather(new):
        return new
    return replace(new, buses=new.buses.assign(lat=np.nan, lon=np.nan))


def _began_in_format_1(database: Database) -> bool:
    with suppress(Damaged):
        return database.goals()[:1] == [None]
    return database.is_old


def _changed_columns(old: Case, new: Case) -> list[str]:
    tables = ((name, getattr(old, name), getattr(new, name)) for name in TABLES)
    found = [f"{name}.{c}" for name, a, b in tables for c in a if not a[c].equals(b[c])]
    attached = old.attached | new.attached
    found += [name for name in attached if old.attached.get(name) != new.attached.get(name)]
    return found + ["profile"] * (not np.array_equal(old.profile, new.profile))


def _without_plan_data(case: Case) -> Case:
    """The first two releases read nothing that only the hourly schedule needs."""
    blank = {c.name: c.default for c in TABLES["generators"] if c.name in SCHEDULE_ONLY}
    attached = {name: table for name, table in case.attached.items() if name != "schedule"}
    if "plants" in attached:
        attached["plants"] = [
            {key: row[key] for key in row if key != "cost_per_mwh"} for row in attached["plants"]
        ]
    return replace(case, generators=case.generators.assign(**blank), attached=attached)


def _is_same(old: Case, new: Case) -> bool:
    return old.fingerprint == new.fingerprint


def _only_read_anew(old: Case, new: Case) -> bool:
    """Whether two cases differ in nothing that the first release took from its user to simulate."""
    tables = {name: getattr(new, name).copy() for name in TABLES}
    for name, table in tables.items():
        for column in (each for each in TABLES[name] if each.name in _LATER_COLUMNS):
            table[column.name] = column.default
    if (branches := tables["branches"])["id"].equals(old.branches["id"]):
        # It took a transformer with a tap of 1 for a line, and assumed a line's outage data.
        anew = (branches["kind"] == "transformer") & (old.branches["kind"] == "line")
        assumed = ["kind", "failures_per_year", "repair_h"]
        branches.loc[anew, assumed] = old.branches.loc[anew, assumed]
    return is_earlier_reading(old, replace(new, **tables))


def check_model(
    database: Database, years: Mapping[int, Ints], block: Callable[[int, list[int]], Block]
) -> None:
    """Simulate the worst of these stored years again."""
    stored = (
        (figures, year, point)
        for point, of_point in years.items()
        for year, *figures in database.rows(
            "years", "eens_mwh, lole_h, lolf, trips", point, of_point
        )
    )
    if (worst := max(stored, default=None)) is None:
        return
    before, year, point = worst
    outcome = work_on(again := block(point, [year]))
    if outcome.failure:
        raise GridfallError(outcome.failure[1])
    now = outcome.years[0].figures
    pairs = zip(before[1:], (now.lole_h, now.lolf, now.trips), strict=True)
    same = all(math.isclose(*pair, rel_tol=TOLERANCE, abs_tol=TOLERANCE) for pair in pairs)
    if not (same and same_size(before[0], now.eens_mwh)):
        raise InputError(
            f"{database.name} cannot be continued: the model has changed since it was written. "
            f"{year_or_sample(again.case).title()} {year} had {before[0]:,.7g} MWh unserved and "
            f"{before[3]} trips, and now has {now.eens_mwh:,.7g} MWh and {now.trips}. It was left "
            "as it is. Choose another file."
        )
