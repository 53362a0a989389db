"""The tables of a PyPSA network, whichever way it came. It remembers which of them were read."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridfall import limits
from gridfall.errors import InputError
from gridfall.tables.text import read_text

COMPONENTS = (
    *("buses", "lines", "transformers", "links", "loads", "generators", "storage_units", "stores"),
    *("shunt_impedances", "line_types", "transformer_types", "processes", "global_constraints"),
    *("carriers", "shapes", "sub_networks", "investment_periods"),
)
_TEXTS = (
    "bus",
    "bus0",
    "bus1",
    "bus2",
    "bus3",
    "bus4",
    "carrier",
    "type",
    "country",
    "control",
    "model",
)
_FLAGS = {"true": 1, "false": 0, "": np.nan}
_UNITS_H = {"days": 24, "hours": 1, "minutes": 1 / 60, "seconds": 1 / 3600}


class Tables:
    """`static` has a table for each component, and `series` a loader for each varying attribute.

    `snapshots` has a row for each, with the weights, and where known `hour` and `period`.
    """

    def __init__(self, source: str) -> None:
        self.source = source
        self.static: dict[str, pd.DataFrame] = {}
        self.series: dict[tuple[str, str], Callable[[], pd.DataFrame]] = {}
        self.snapshots = pd.DataFrame(index=[0])
        self.others: list[str] = []
        self._texts: dict[tuple[str, str, str], pd.Series] = {}
        self.read: set[tuple[str, str]] = set()

    def __getitem__(self, component: str) -> pd.DataFrame:
        return self.static.get(component, pd.DataFrame(index=pd.Index([], dtype=object)))

    def text(self, component: str, name: str, default: str = "") -> pd.Series:
        self.read.add((component, name))
        table = self[component]
        if name not in table:
            return pd.Series(default, table.index, dtype=object)
        if (key := (component, name, default)) not in self._texts:
            self._texts[key] = _texts(table[name]).replace("", default)
        return self._texts[key].copy()

    def number(self, component: str, name: str, default: float = 0.0) -> pd.Series:
        self.read.add((component, name))
        table = self[component]
        if name not in table:
            return pd.Series(default, table.index, dtype=float)
        return self._floats(table[name], f"{component}.{name}").fillna(default)

    def varying(self, component: str, name: str) -> pd.DataFrame:
        """Snapshots x the components that have a series of this attribute."""
        self.read.add((component, f"{name} over time"))
        if (component, name) not in self.series:
            return pd.DataFrame(
                index=range(len(self.snapshots)), columns=pd.Index([], dtype=object)
            )
        frame = self.series[component, name]()
        if len(frame) != len(self.snapshots):
            raise InputError(
                f"{self.source}: {component}.{name} has {len(frame):,} rows, but there are "
                f"{len(self.snapshots):,} snapshots. It may be cut short."
            )
        frame = frame.set_axis(frame.columns.astype(str), axis=1).reset_index(drop=True)
        for stray in frame.columns.difference(self[component].index)[:1]:
            raise InputError(f"{self.source}: {component}.{name} has a series of no '{stray}'.")
        if any(kind != np.float64 for kind in frame.dtypes):
            frame = frame.apply(lambda cells: self._floats(cells, f"{component}.{name}"))
        return frame

    def _floats(self, cells: pd.Series, what: str) -> pd.Series:
        if not pd.api.types.is_numeric_dtype(cells):
            texts = _texts(cells).str.lower()
            cells = pd.to_numeric(texts.map(lambda text: _FLAGS.get(text, text)), errors="coerce")
            for row, text in texts[cells.isna() & ~texts.isin(("", "nan"))][:1].items():
                raise InputError(f"{self.source}: {what} of '{row}' is '{text}'. Give a number.")
        return cells.astype(float)


def _texts(cells: pd.Series) -> pd.Series:
    return cells.astype("string").fillna("").str.strip().astype(object)


def from_object(network: Any) -> Tables:
    tables = Tables("the network")
    if getattr(network, "has_scenarios", False):
        raise _scenarios(tables.source)
    for component in COMPONENTS:
        if isinstance(table := getattr(network, component, None), pd.DataFrame):
            tables.static[component] = table.set_axis(table.index.astype(str))
            for name, frame in getattr(network, f"{component}_t", {}).items():
                if frame.size:
                    tables.series[component, name] = frame.copy
    index = network.snapshots
    tables.snapshots = network.snapshot_weightings.reset_index(drop=True)
    tables.snapshots["hour"] = _hours(pd.Series(index.get_level_values(-1)))
    if index.nlevels > 1:
        tables.snapshots["period"] = index.get_level_values(0)
    return tables


def is_folder(names: set[str]) -> bool:
    own = {f"{name}.csv" for name in ("network", "snapshots", "lines", "links", "loads")}
    return "buses.csv" in names and "branches.csv" not in names and bool(own & names)


def from_folder(folder: Path, source: str) -> Tables:
    tables = Tables(source)
    for path in sorted(folder.iterdir()):
        component, _, name = path.stem.partition("-")
        component, is_table = component.lower(), path.suffix.lower() == ".csv"
        if is_table and component == "scenarios":
            raise _scenarios(source)
        if is_table and component in COMPONENTS and name:
            tables.series[component, name] = partial(_csv, path, series=True)
        elif is_table and component in COMPONENTS:
            tables.static[component] = _csv(path)
        elif is_table and component == "snapshots":
            tables.snapshots = table = _csv(path).reset_index()
            label = next((name for name in ("timestep", "snapshot") if name in table), None)
            table["hour"] = _hours(table[label or table.columns[0]])
        elif path.name not in ("network.csv", "meta.json", "crs.json") and path.name[0] != ".":
            tables.others.append(path.name)
    return tables


def _csv(path: Path, series: bool = False) -> pd.DataFrame:
    """The columns of a series are names, and those of other tables are attributes."""
    text = re.sub(r"\A\s*(?:sep=.\n)?(?<![^\n])", "", read_text(path, strict=True))
    header = text.partition("\n")[0]
    separator = max(",;\t", key=header.count)
    try:
        names = next(csv.reader([header], delimiter=separator, skipinitialspace=True), [])
        names = [name.strip() for name in names]
        names = names if series else [re.sub(r"\s+", "_", name.lower()) for name in names]
        key = names.index("name") if "name" in names and not series else 0
        texts = [place for place, name in enumerate(names) if name in _TEXTS and not series]
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(
                io.StringIO(text),
                sep=separator,
                index_col=False,
                dtype=dict.fromkeys([key, *texts], str),
                keep_default_na=False,
                na_values=[""],
                skipinitialspace=True,
                float_precision="round_trip",
                low_memory=False,
            )
        table = table.dropna(how="all").set_axis(range(len(names)), axis=1)
    except (ValueError, csv.Error, pd.errors.ParserWarning) as error:
        raise InputError(f"{path.name} is no table as PyPSA writes it: {error}".strip()) from None
    if separator != ",":  # saved by a spreadsheet, perhaps with decimal commas
        for place in table.select_dtypes(exclude=["number", "bool"]).columns.difference(
            [key, *texts]
        ):
            table[place] = table[place].astype("string").str.replace(",", ".").astype(object)
    index = table.pop(key).fillna("").str.strip().rename(names[key] or None)
    table = table[[place for place in table if names[place] or table[place].notna().any()]]
    columns = pd.Index([names[place] for place in table], dtype=object)
    for name in columns[columns.duplicated()][:1]:
        raise InputError(f"{path.name} has two columns called '{name}'.")
    return table.set_axis(columns, axis=1).set_axis(pd.Index(index))


@contextmanager
def from_netcdf(path: Path) -> Iterator[Tables]:
    """The series can be read for as long as the file is open."""
    try:
        with warnings.catch_warnings(action="ignore"):
            import netCDF4
    except ImportError:
        raise InputError(f"{path.name} is a netCDF file. To read it: pip install netCDF4") from None
    data = limits.read_bytes(path)
    try:
        # From memory and under a fixed name, since the library takes some paths for addresses.
        with netCDF4.Dataset("network.nc", memory=data) as file:
            file.set_auto_mask(False)
            yield _netcdf_tables(file, path.name)
    except (OSError, RuntimeError, UnicodeError):
        raise InputError(f"{path.name} is cut short or damaged, or is no netCDF file.") from None


def _netcdf_tables(file: Any, source: str) -> Tables:
    tables, variables, cells = Tables(source), dict(file.variables), 0
    if "buses_i" not in variables:
        raise InputError(f"{source} is a netCDF file, but no PyPSA network: it has no buses.")
    if {"scenario", "scenarios"} & variables.keys():
        raise _scenarios(source)

    def values(name: str) -> np.ndarray:
        nonlocal cells
        if name not in variables:
            raise InputError(f"{source} lacks the variable {name}.")
        cells += int(np.prod(variables[name].shape, dtype=float))
        limits.refuse_above(limits.MAX_PROFILE_VALUES, cells, source, "values")
        array = np.asarray(variables[name][:])
        if array.dtype.kind == "S" and array.ndim == 2:  # netCDF 3 spells texts out
            array = np.array([b"".join(letters).decode() for letters in array], object)
        return array

    def series(name: str) -> pd.DataFrame:
        return pd.DataFrame(values(name), columns=values(f"{name}_i"))

    snapshots = {}
    for name, variable in variables.items():
        component = next((each for each in COMPONENTS if name.startswith(f"{each}_")), "")
        attribute = name[len(component) + 1 :]
        if variable.dimensions[:1] == ("snapshots",) and name.startswith("snapshots"):
            label = name.removeprefix("snapshots_")
            unit, since, _ = str(getattr(variable, "units", "")).partition(" since")
            if since and unit in _UNITS_H:
                snapshots["hour"] = values(name) * float(_UNITS_H[unit])
            snapshots[label] = values(name)
        elif attribute.startswith("t_") and f"{name}_i" in variables:
            tables.series[component, attribute[2:]] = partial(series, name)
        elif variable.dimensions[:1] == (f"{component}_i",):
            if component not in tables.static:
                index = values(f"{component}_i").astype(str).astype(object)
                tables.static[component] = pd.DataFrame(index=index)
            if attribute != "i" and (column := values(name)).ndim == 1:
                tables.static[component][attribute] = column
        elif not name.endswith("_i") and not name.startswith("investment_periods"):
            tables.others.append(name)
    if snapshots:
        tables.snapshots = pd.DataFrame(snapshots)
    return tables


def _hours(labels: pd.Series) -> pd.Series:
    """Hours since the first snapshot, or NaN if snapshots are no times."""
    if pd.to_numeric(labels.astype(str), errors="coerce").notna().any() or not len(labels):
        return pd.Series(np.nan, labels.index)
    times = pd.to_datetime(labels.astype(str), errors="coerce", format="ISO8601", utc=True)
    return (times - times.iloc[0]) / pd.Timedelta(hours=1)


def _scenarios(source: str) -> InputError:
    return InputError(f"{source} has several scenarios. Save one of them, with get_scenario.")
