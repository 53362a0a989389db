"""Optional tables of a case: DC lines, plants and their series, stores, common modes, maintenance.

Each reader checks its table against the case and gives plain data, which is stored with it.
"""

import re
from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

import gridfall.networks.case.control_tables as control_tables
import gridfall.networks.case.weather as weather
from gridfall import limits
from gridfall.errors import InputError, unknown
from gridfall.networks.case.columns import field
from gridfall.networks.case.control_tables import rows_from
from gridfall.networks.case.draft import FLAGS, to_text
from gridfall.networks.case.faults import is_restless
from gridfall.networks.case.indirect import Conversion
from gridfall.networks.case.kinds import unit_kind
from gridfall.networks.case.names import CaseNames, Named
from gridfall.networks.case.plant_series import read_plant_series
from gridfall.networks.case.schedule_series import SOURCES, read_schedule
from gridfall.tables import Field, Table, open_table
from gridfall.tables.clock import TIME_HEADERS
from gridfall.tables.outage_fields import SHARES_OUT

Rows = list[dict[str, Any]]

# Up to MW, weeks a year: those of the IEEE Reliability Test System's units.
TYPICAL_MAINTENANCE = ((50, 2), (100, 3), (200, 4), (350, 5), (np.inf, 6))
USUAL_EFFICIENCY = 0.85
SERIES = ("plant_series", "schedule")


class Tables(Named, Protocol):
    """As much of a case as a reader checks its table against."""

    @property
    def profile(self) -> np.ndarray: ...


def how_to_use(name: str) -> str:
    """The end of the note on a table that lies beside a case."""
    return f"To use it, give it with --set {name}=FILE."


def read_file(case: Tables, name: str, path: str) -> tuple[Any, list[str]]:
    """The table as plain data, and the notes on it."""
    if (name, path) == ("maintenance", "typical"):
        return _typical_maintenance(case), []
    if name in weather.READERS:
        return weather.read_file(case, name, path)
    expected = ATTACHED[name][1]
    if name == "plant_series":
        expected += tuple(plant["id"] for plant in case.attached.get("plants", ()))
    if name == "schedule":
        expected += tuple(CaseNames(case).known(SOURCES))
    return _read(case, name, open_table(Path(path), expected, sheets=(name,)))


def read_records(case: Tables, name: str, records: Any) -> tuple[Any, list[str]]:
    if name in SERIES and isinstance(records, dict) and "step_min" in records:
        series = {plant: np.asarray(mw, float).tolist() for plant, mw in records["mw"].items()}
        return {"step_min": float(records["step_min"]), "mw": series}, []
    if isinstance(records, Table):
        return _read(case, name, records)
    frame = pd.DataFrame(records)
    if isinstance(frame.index, pd.DatetimeIndex) and "time" not in frame:
        frame = frame.rename_axis("time").reset_index()
    return _read(case, name, _as_table(name, frame))


def _read(case: Tables, name: str, table: Table) -> tuple[Any, list[str]]:
    if not len(table):
        raise InputError(f"{table.source} has no rows below its header.")
    if name in weather.READERS:
        data, notes = weather.READERS[name][0](case, table)
        return data, notes
    if name == "plant_series":
        return read_plant_series(table, case.attached.get("plants", ()), len(case.profile))
    if name == "schedule":
        return read_schedule(case, table)
    if keys := [column for column in ("bus", "from_bus", "lines") if column in table]:
        known, rows = CaseNames(case), zip(*map(table.ids, keys), strict=True)
        table.drop_summaries(
            [any(_is_place(known, *pair) for pair in zip(keys, row, strict=True)) for row in rows]
        )
    return ATTACHED[name][0](case, table), table.notes()


def _is_place(names: CaseNames, column: str, cell: str) -> bool:
    return bool(cell.strip("-–") if column == "lines" else names.candidates(cell, ("bus",)))


def _as_table(name: str, frame: pd.DataFrame) -> Table:
    def cell(value: Any) -> str:
        if isinstance(value, list | tuple):
            return " ".join(map(to_text, value))
        return to_text(value)

    rows = chain([frame.columns], frame.itertuples(index=False))
    return Table(name, enumerate([*map(cell, row)] for row in rows), ATTACHED[name][1], ",")


def _plants(case: Tables, table: Table) -> Rows:
    table.require(["id", "bus", "pmax_mw"])
    kinds = [unit_kind(kind or "wind") or kind.lower() for kind in table.text("kind")]
    allowed = ("wind", "solar", "hydro", "other")
    refuse_cell(
        table, [kind not in allowed for kind in kinds], "kind", "wind, solar, hydro or other"
    )
    rows = rows_from(
        id=_ids(table), bus=_buses(case, table), kind=kinds, pmax_mw=_positive(table, "pmax_mw")
    )
    return _with_extras(rows, table, "setpoint_mw", "cost_per_mwh")


def _storage(case: Tables, table: Table) -> Rows:
    table.require(["id", "bus", "power_mw"])
    efficiency = _positive(table, "efficiency", USUAL_EFFICIENCY)
    share = "a share up to 1, such as 0.85, or put (%) in the header"
    refuse_cell(table, np.greater(efficiency, 1), "efficiency", share)
    power_mw = _positive(table, "power_mw")
    if "duration_h" in table and "energy_mwh" not in table:
        energy_mwh = np.multiply(power_mw, _positive(table, "duration_h")).tolist()
    else:
        energy_mwh = _positive(table, "energy_mwh")
    sizes = {"power_mw": power_mw, "energy_mwh": energy_mwh}
    rows = rows_from(id=_ids(table), bus=_buses(case, table), efficiency=efficiency, **sizes)
    return _with_extras(rows, table, "setpoint_mw")


def _with_extras(rows: Rows, table: Table, *figures: str) -> Rows:
    """A row has these only where they are given, so that older cases keep their fingerprints."""
    extras = rows_from(
        name=table.text("name"), **{name: _finite(table, name, 0) for name in figures}
    )
    return [
        row | {name: value for name, value in extra.items() if value and value != row["id"]}
        for row, extra in zip(rows, extras, strict=True)
    ]


def _dc_lines(case: Tables, table: Table) -> Rows:
    table.require(["id", "from_bus", "to_bus", "setpoint_mw"])
    ends = {end: _buses(case, table, column=end) for end in ("from_bus", "to_bus")}
    refuse_cell(
        table, np.equal(ends["from_bus"], ends["to_bus"]), "to_bus", "another bus than from_bus"
    )
    sizes = {name: _finite(table, name, 0) for name in ("setpoint_mw", "loss_mw", "rating_mw")}
    refuse_cell(table, np.less(sizes["rating_mw"], 0), "rating_mw", "0 or more")
    data = _outage_data(table)
    rates = {name: [None if np.isnan(v) else v for v in data[name].tolist()] for name in data}
    states = [cell.lower() or "true" for cell in table.text("in_service")]
    refuse_cell(table, [state not in FLAGS for state in states], "in_service", "true or false")
    closed = [FLAGS[state] for state in states]
    return rows_from(
        id=_ids(table), name=table.text("name"), **ends, **sizes, in_service=closed, **rates
    )


def _outage_data(table: Table) -> pd.DataFrame:
    """failures_per_year and repair_h, in whichever form the table has them."""
    names = ("failures_per_year", "repair_h")
    data = pd.DataFrame({name: _finite(table, name, np.nan) for name in names})
    for name in names:
        refuse_cell(table, data[name] < 0, name, "0 or more")
    given = {each.name: table.numbers(each.name, np.nan) for each in _OTHER_FORMS}
    conversion, data["length_km"] = Conversion(table.source, table.where, given), np.nan
    conversion.branch_outages(data)
    for fault in conversion.faults[:1]:
        raise InputError(str(fault))
    table.remarks += conversion.notes
    most = f"a rate that stays below the limit of {limits.MAX_FAILURES_PER_YEAR:,} failures a year"
    refuse_cell(table, is_restless(data[names[0]], data[names[1]]), names[0], most)
    return data[list(names)]


def _common_mode(case: Tables, table: Table) -> Rows:
    table.require(["id"])
    buses, names = _buses(case, table, optional=True), CaseNames(case)
    groups = []
    for row, (cell, bus) in enumerate(zip(table.ids("lines"), buses, strict=True)):
        if bool(cell) == bool(bus):
            raise InputError(f"{table.where(row)}: give either lines, as in 'A1 A2', or a bus.")
        groups.append([id_in_case(names, "line", n, table, row) for n in _line_names(names, cell)])
    data = _outage_data(table)
    for name in data:
        if data[name].isna().all():
            table.require([name])
        refuse_cell(table, ~(data[name] > 0), name, "a number above 0, of a real size")
    return rows_from(id=_ids(table), lines=groups, bus=buses, **data.to_dict("list"))


def _line_names(names: CaseNames, cell: str) -> list[str]:
    """Names may have blanks in them, so blanks separate only where nothing else makes sense."""
    if names.candidates(cell, ("line",)):
        return [cell]
    parts = [part.strip() for part in re.split("[,;+]", cell) if part.strip()]
    return [n for p in parts for n in ([p] if names.candidates(p, ("line",)) else p.split())]


def _maintenance(case: Tables, table: Table) -> Rows:
    hours = len(case.profile)
    if "id" not in table and "unit_type" not in table:
        table.require(["id"])
    known = CaseNames(case)
    kinds = ("generator",) if names_units(table) else ("line", "generator")
    cells = zip(table.ids("id"), table.text("unit_type"), strict=True)
    table.drop_summaries(
        [bool(known.candidates(name) if name else kind) for name, kind in cells], False
    )
    for column in table.columns:
        if column.startswith(("start", "begin", "from", "date")) and column not in _TIMES:
            raise InputError(
                f"{table.source}: the column '{column}' is not understood. Give the start as "
                "start_h or start_week, or leave it out to have the outages placed."
            )
    start_h = table.numbers("start_h", np.nan)
    start_h = np.where(np.isnan(start_h), 168 * (table.numbers("start_week", np.nan) - 1), start_h)
    start = "start_h" if "start_h" in table else "start_week"
    in_year = f"an hour from 0 to below {hours:,}, or a week from 1"
    refuse_cell(table, (start_h < 0) | (start_h >= hours), start, in_year)
    hours_in = {"duration_h": 1, "weeks": 168, "maintenance_wk_per_yr": 168}
    length = next((name for name in hours_in if name in table), "duration_h")
    duration_h = hours_in[length] * table.numbers(length)
    refuse_cell(
        table, (duration_h < 0) | (duration_h > hours), length, "a time from 0 up to a year"
    )

    rows = []
    for row, (name, kind) in enumerate(zip(table.ids("id"), table.text("unit_type"), strict=True)):
        try:
            names = [name] if name or not kind else _units_of_kind(case, kind)
            kind_of, id_ = known.resolve(names[0], kinds)
            # It went by its name, or a line may have the same id.
            if name and (
                name.removeprefix("generator:") != id_
                or (len(kinds) == 1 and known.candidates(id_, ("line",)))
            ):
                names = [id_ if kind_of == "line" else f"generator:{id_}"]
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from None
        begins = None if np.isnan(start_h[row]) else float(start_h[row])
        rows += [{"id": n, "start_h": begins, "duration_h": float(duration_h[row])} for n in names]
    return rows


def names_units(table: Table) -> bool:
    """Whether the header of its ids says so. Lines and units often share the ids 1, 2, …"""
    return table.header_of("id").strip().lower().startswith(("gen", "unit", "plant"))


def _units_of_kind(case: Tables, kind: str) -> list[str]:
    units = case.generators
    if not (names := units["id"][units["kind"].str.lower() == kind.lower()].tolist()):
        raise unknown("kind of unit", kind, units["kind"])
    return [f"generator:{name}" for name in names]


def _typical_maintenance(case: Tables) -> Rows:
    rows = []
    for name, pmax_mw in case.generators[["id", "pmax_mw"]].itertuples(index=False):
        weeks = next(weeks for most_mw, weeks in TYPICAL_MAINTENANCE if pmax_mw <= most_mw)
        duration_h = len(case.profile) * weeks / 52 if pmax_mw > 0 else 0.0
        rows.append({"id": f"generator:{name}", "start_h": None, "duration_h": duration_h})
    return rows


def refuse_cell(table: Table, bad: Any, column: str, allowed: str) -> None:
    for row in np.flatnonzero(bad)[:1]:
        cell = table.text(column)[row]
        raise InputError(f"{table.where(row)}: {column} is '{cell}'. Give {allowed}.")


def _ids(table: Table) -> list[str]:
    ids = pd.Series(table.ids("id"))
    refuse_cell(
        table, (ids == "") | ids.str.lower().duplicated(), "id", "each row an id of its own"
    )
    return list(ids)


def _buses(case: Tables, table: Table, optional: bool = False, column: str = "bus") -> list[str]:
    names = CaseNames(case)
    return [
        id_in_case(names, "bus", bus, table, row) if bus or not optional else ""
        for row, bus in enumerate(table.ids(column))
    ]


def id_in_case(names: CaseNames, kind: str, name: str, table: Table, row: int) -> str:
    try:
        return names.id_of(kind, name)
    except InputError as error:
        raise InputError(f"{table.where(row)}: {error}") from None


def _finite(table: Table, column: str, default: float) -> list[float]:
    values = table.numbers(column, default)
    refuse_cell(table, np.abs(values) > 1e15, column, "a number of a real size")
    return list(values.tolist())


def _positive(table: Table, column: str, default: float | None = None) -> list[float]:
    values = table.numbers(column, default)
    refuse_cell(table, ~((values > 0) & (values < 1e9)), column, "a number above 0, of a real size")
    return list(values.tolist())


def _fields(table: str, names: str) -> tuple[Field, ...]:
    return tuple(field(table, name) for name in names.split())


_TIMES = ("start_h", "start_week", "duration_h", "weeks", "maintenance_wk_per_yr")
_OTHER_FORMS = (field("branches", "mttf_h"), *SHARES_OUT)
_OUTAGES = (*_fields("branches", "failures_per_year repair_h"), *_OTHER_FORMS)
_PLANTS = _fields("generators", "id name bus pmax_mw kind setpoint_mw cost_per_mwh")
_STORAGE = (
    Field("id", "", "storage id,store id,unit id,store,storage,battery,unit,name"),
    *_fields("generators", "name bus setpoint_mw"),
    Field("power_mw", "power,pmax,p nom", "rated power,rating", with_unit="capacity,size"),
    Field("energy_mwh", "energy,energy capacity", with_unit="capacity,size,storage capacity"),
    Field("duration_h", "max hours", "duration,hours"),
    Field("efficiency", "round trip efficiency,rte", unit="share"),
)
_COMMON_MODE = (
    Field("id", "", "group id,group,event,mode,name"),
    Field("lines", "branches,line ids", "circuits,members,components"),
    field("generators", "bus"),
    *_OUTAGES,
)
_MAINTENANCE = (
    Field("id", "", "unit id,line id,generator id,unit,generator,line,branch,component,name"),
    "unit_type",
    Field("start_h", "start hour"),
    Field("start_week", "", "week"),
    Field("duration_h", with_unit="length,outage duration,outage"),
    *_TIMES[3:],
)
_DC_LINES = (
    *_fields("branches", "id name from_bus to_bus rating_mw in_service"),
    Field("setpoint_mw", "setpoint,p set", "flow,transfer,power,p"),
    Field("loss_mw", "loss,losses"),
    *_OUTAGES,
)
Reader = tuple[Callable[..., Any], tuple[str | Field, ...]]
READERS: dict[str, Reader] = {
    **weather.READERS,
    "plants": (_plants, _PLANTS),
    "plant_series": (read_plant_series, TIME_HEADERS),
    "storage": (_storage, _STORAGE),
    "common_mode": (_common_mode, _COMMON_MODE),
    "maintenance": (_maintenance, _MAINTENANCE),
    "schedule": (read_schedule, TIME_HEADERS),
    **control_tables.READERS,
}
"""The tables that a parameter can name."""
ATTACHED: dict[str, Reader] = {"dc_lines": (_dc_lines, _DC_LINES), **READERS}
