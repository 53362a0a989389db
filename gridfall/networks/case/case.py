"""A case: the fixed description of a grid, whatever file it came from."""

import hashlib
import json
import os
from collections.abc import Sized
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

import gridfall.networks.case.attachments as attachments
from gridfall import limits
from gridfall.errors import InputError, unknown
from gridfall.networks.case.columns import AC_ONLY, TABLES
from gridfall.networks.case.draft import Draft, Records, Sheet
from gridfall.networks.case.faults import find_faults
from gridfall.networks.case.findings import CaseError, Finding
from gridfall.networks.case.kinds import CABLE, TRANSFORMER
from gridfall.networks.case.names import CaseNames
from gridfall.networks.case.ppc import to_ppc
from gridfall.networks.case.profiles import profile_by_zone
from gridfall.tables.stamp import file_stamp
from gridfall.text import natural_order

JSON_VERSION = 3
"""Versions 2 and 3 added columns and tables, which an earlier reader would pass over."""


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """Buses, branches, generators and a load profile.

    A case is shared and cached, so do not change its tables. Build another from edited copies
    with `from_tables`.
    """

    name: str
    buses: pd.DataFrame
    branches: pd.DataFrame
    generators: pd.DataFrame
    zones: tuple[str, ...]
    profile: np.ndarray
    """Factors on the peak load: hours x zones."""
    notes: tuple[str, ...] = ()
    """What was assumed or converted, in sentences."""
    attached: dict[str, Any] = field(default_factory=dict)
    """Optional tables by name, as plain data: see `with_tables`."""

    @classmethod
    def from_tables(
        cls, name: str, buses: Records, branches: Records, generators: Records, profile: Any = None
    ) -> "Case":
        """A case from DataFrames or lists of dicts, with the columns of a case folder.

        Nothing is assumed: a component without outage data never fails, and a branch without a
        rating is unlimited. `profile` is one factor per hour, an array of hours x zones, or
        columns called `factor` or after a zone; without it, the IEEE profile applies.
        """
        sheets = Sheet.from_frame("buses", buses), Sheet.from_frame("branches", branches)
        draft = Draft(name, *sheets, Sheet.from_frame("generators", generators))
        draft.profile = profile
        draft.convert()
        return finish(draft)

    def with_tables(self, **tables: Any) -> "Case":
        """A copy with `plants`, `plant_series`, `storage` or another optional table.

        The others are `common_mode`, `maintenance` and `dc_lines`. Each is a path, a DataFrame or
        a list of dicts. The parameters of these names do the same. "none" removes a table.
        """
        for name in tables.keys() - attachments.ATTACHED.keys():
            raise unknown("table", name, attachments.ATTACHED)
        case = self
        for name in attachments.ATTACHED:
            if not isinstance(source := tables.get(name, ""), str | os.PathLike):
                case = _with_table(case, name, *attachments.read_records(case, name, source))
            elif source == "none":
                case = case.without_table(name)
            elif path := os.path.expanduser(source):
                stamp = path if path == "typical" else file_stamp(path) or object()
                case = _with_file(case, name, path, stamp)
        return case

    def without_table(self, name: str) -> "Case":
        return _without(self, name)

    def __deepcopy__(self, memo: object) -> "Case":
        return self

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(getattr(self, kind))} {kind}" for kind in TABLES)
        return f"<Case {self.name}: {sizes}>"

    @cached_property
    def ppc(self) -> dict[str, Any]:
        """The PYPOWER case: 100 MVA, rows in table order, buses numbered from 0.

        Exchanges and the ends of DC lines are among its loads.
        """
        links = self.attached.get("dc_lines", ())
        return to_ppc(self.buses, self.branches, self.generators, self.zones, links)

    @cached_property
    def names(self) -> CaseNames:
        """Labels for output, and the look-up of ids and names."""
        return CaseNames(self)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the tables and the profile. The name and the notes do not count."""
        content = json.dumps(self._content(), sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()

    @cached_property
    def dc_fingerprint(self) -> str:
        """As `fingerprint`, without the columns that only the AC load flow reads."""
        content = self._content()
        for kind in TABLES:
            content[kind] = {k: v for k, v in content[kind].items() if k not in AC_ONLY}
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def to_json(self) -> str:
        head = {"format": "gridfall-case", "version": JSON_VERSION}
        document = {**head, "name": self.name, "notes": self.notes, **self._content()}
        return json.dumps(document, allow_nan=False, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str | bytes) -> "Case":
        try:
            document = json.loads(text)
            if document["version"] > JSON_VERSION:
                raise InputError("This case was stored by a newer Gridfall. Upgrade to read it.")
            # Earlier versions only lack columns and tables, whose defaults no fingerprint counts.
            draft = Draft.from_records(document["name"], *(document[kind] for kind in TABLES))
            draft.profile, draft.notes = document["profile"], document["notes"]
            draft.attached = document.get("attached", {})
            return finish(draft, stored=True)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"The stored case is damaged ({error!r}).") from None

    def _content(self) -> dict[str, Any]:
        content: dict[str, Any] = {}
        for kind, columns in TABLES.items():
            # Leaving out what is at its default keeps fingerprints the same when columns are added.
            table = getattr(self, kind)
            content[kind] = {
                column.name: _json_values(table[column.name])
                for column in columns
                if column.required or not _all_equal(table[column.name], column.default)
            }
        content["profile"] = self.profile_columns()
        return content | ({"attached": self.attached} if self.attached else {})

    def profile_columns(self) -> dict[str, list[float]]:
        """The profile as in a case folder: `factor`, and a column for each zone that differs."""
        columns = {"factor": self.profile[:, 0].tolist()}
        for zone, factors in zip(self.zones, self.profile.T, strict=True):
            if not np.array_equal(factors, self.profile[:, 0]):
                columns[zone] = factors.tolist()
        return columns


def _with_table(case: Case, name: str, data: Any, notes: list[str]) -> Case:
    kept = [note for note in case.notes if not note.endswith(attachments.how_to_use(name))]
    attached = {**case.attached, name: data}
    # The series that a case brings belong to the plants that it brings.
    series = attached.get("plant_series", {}).get("mw", {})
    if name == "plants" and series and not any(plant["id"] in series for plant in data):
        del attached["plant_series"]
    return replace(case, attached=attached, notes=tuple(dict.fromkeys([*kept, *notes])))


@lru_cache(maxsize=16)
def _without(case: Case, name: str) -> Case:
    gone = {name, "plant_series"} if name == "plants" else {name}
    return replace(case, attached={k: v for k, v in case.attached.items() if k not in gone})


@lru_cache(maxsize=16)
def _with_file(case: Case, name: str, path: str, stamp: object) -> Case:
    """Cached, because `batch_run` names the same file for every year."""
    return _with_table(case, name, *attachments.read_file(case, name, path))


def finish(draft: Draft, stored: bool = False) -> Case:
    """Check a draft and make it a case. One that was `stored` is spared the later limits."""
    for kind, sheet in () if stored else draft.sheets.items():
        limits.refuse_above(limits.MAX_COMPONENTS[kind], len(sheet.frame), sheet.source, kind)
    if faults := find_faults(draft, stored):
        raise CaseError(faults)
    buses, branches, generators = (sheet.frame.copy() for sheet in draft.sheets.values())
    branches["kind"] = branch_kinds(buses, branches)
    branches["part_of"] = branches["part_of"].where(branches["part_of"] != branches["id"], "")
    branches["tap"] = branches["tap"].replace(0.0, 1.0)
    branches["rating_mw"] = branches["rating_mw"].replace([np.nan, np.inf], 0.0)
    zones = tuple(sorted(set(buses["zone"]), key=natural_order))
    profile = profile_by_zone(draft.profile, zones)
    case = Case(
        draft.name, buses, branches, generators, zones, profile, tuple(draft.notes), draft.attached
    )
    try:
        given = {name: t for name, t in draft.tables.items() if not isinstance(t, Sized) or len(t)}
        return case.with_tables(**given)
    except InputError as error:
        raise CaseError([Finding.of(error)]) from None


def branch_kinds(buses: pd.DataFrame, branches: pd.DataFrame) -> pd.Series:
    """The kind of each branch: as given, or else told by its tap, shift and voltages."""
    base_kv = dict(zip(buses["id"], buses["base_kv"], strict=True))
    step_kv = branches["from_bus"].map(base_kv) - branches["to_bus"].map(base_kv)
    transforms = (step_kv.abs() > 0) | ~branches["tap"].isin((0, 1)) | (branches["shift_deg"] != 0)
    told = np.where(transforms, "transformer", "line").astype(object)
    return branches["kind"].str.lower().where(branches["kind"] != "", told)


def transformers(buses: pd.DataFrame, branches: pd.DataFrame) -> pd.Series:
    """Which branches are. A kind such as "AC" or "type 7" leaves it to the tap and the voltages."""
    kinds = branches["kind"]
    telling = kinds.str.contains(f"{TRANSFORMER}|{CABLE}|line|leitung|switch|breaker|coupler")
    told = branch_kinds(buses, branches.assign(kind=kinds.where(telling, "")))
    return told.str.contains(TRANSFORMER)


def _all_equal(values: pd.Series, default: Any) -> bool:
    return bool((values.isna() if pd.isna(default) else values == default).all())


def _json_values(values: pd.Series) -> list[Any]:
    """Strict JSON has neither NaN nor infinity; the readers take null and "inf" for them."""
    cells = values.tolist()
    if values.dtype == float:
        for row in np.flatnonzero(~np.isfinite(values)):
            cells[row] = None if np.isnan(cells[row]) else str(cells[row])
    return list(cells)
