"""The matrices of a MATPOWER or PYPOWER case, checked for shape, with the place of each row."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pypower import idx_bus

from gridfall.errors import InputError
from gridfall.networks.case.draft import Sheet, to_text
from gridfall.networks.case.findings import CaseError, Finding
from gridfall.networks.case.ppc import BRANCH_COLUMNS, BUS_COLUMNS, GENERATOR_COLUMNS
from gridfall.text import count

LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17, "gencost": 5}
LEAST_COLUMNS |= {"switch": 7, "storage": 17}  # as PowerModels defines them
_DC_GRID_FIELDS = ("dcconv", "convdc")
_PYPOWER_COLUMNS = {"bus": BUS_COLUMNS, "gen": GENERATOR_COLUMNS, "branch": BRANCH_COLUMNS}
_TABLES = {"bus": "buses", "gen": "generators", "branch": "branches"}


class Matrices:
    def __init__(
        self,
        ppc: Mapping[str, Any],
        source: str,
        lines: Mapping[str, list[int]],
        columns: Mapping[str, Mapping[str, Any]],
    ) -> None:
        self.source, self._ppc, self._lines, self._columns = source, ppc, lines, columns
        if absent := [key for key in ("baseMVA", *_TABLES) if key not in ppc]:
            raise InputError(
                f"{source} has no {', '.join(absent)}. A MATPOWER or PYPOWER case needs baseMVA "
                "and the matrices bus, gen and branch."
            )
        for key in _DC_GRID_FIELDS:
            if key in ppc and len(ppc[key]):
                raise InputError(
                    f"{source} has a DC grid with converter controls ({key}), which Gridfall does "
                    "not solve and without which the flows would be wrong. Replace it by rows of "
                    "dcline, or by loads at the converters' buses."
                )
        base = self._array("baseMVA")
        if base.size != 1 or not 1e-9 < base.item() < 1e9:
            raise InputError(f"{source}: baseMVA must be one positive number, such as 100.")
        self.base_mva = float(base.item())
        self._matrices = {key: self._array(key) for key in LEAST_COLUMNS}
        faults = []
        for key, least in LEAST_COLUMNS.items():
            if not self[key].size:
                self._matrices[key] = np.zeros((0, least))
            elif self[key].ndim != 2 or self[key].shape[1] < least:
                problem = f"{key} has {count(self[key].shape[-1], 'column')}"
                faults.append(Finding(self.where(key, 0), problem, f"It needs at least {least}."))
        if faults:
            raise CaseError(faults)

    def __getitem__(self, key: str) -> np.ndarray:
        return self._matrices[key]

    def _array(self, key: str) -> np.ndarray:
        try:
            values = np.asarray(self._ppc.get(key, []))
            return np.atleast_2d(values.real.astype(float))  # pandapower's can be complex
        except (TypeError, ValueError):
            raise InputError(f"{self.source}: {key} is not a matrix of numbers.") from None

    def where(self, key: str, row: int) -> str:
        lines = self._lines.get(key, [])
        if len(lines) == len(self[key]):
            return f"{self.source}, line {lines[row]} ({key} row {row + 1})"
        return f"{self.source}, {key} row {row + 1}"

    def sheet(self, key: str, **columns: Any) -> Sheet:
        matrix = self[key]
        records = {name: matrix[:, index] for name, index in _PYPOWER_COLUMNS[key].items()}
        records |= {"id": np.arange(len(matrix)) + 1, **columns, **self._columns.get(key, {})}
        source = f"{self.source} ({key})"
        return Sheet.from_records(_TABLES[key], records, source, lambda row: self.where(key, row))

    def table(self, key: str, prefix: str, ends: tuple[str, ...], **columns: Any) -> pd.DataFrame:
        """An optional matrix, whose first columns are the buses `ends`."""
        matrix, faults = self[key], []
        found = np.isin(matrix[:, : len(ends)], self["bus"][:, idx_bus.BUS_I])
        known = np.asarray(found.all(axis=1))
        table = pd.DataFrame(columns)
        for row in np.flatnonzero(~known | table.isna().any(axis=1)).tolist():
            problem = "a figure is not a number" if known[row] else "there is no such bus"
            faults.append(Finding(self.where(key, row), problem, "Correct it."))
        if faults:
            raise CaseError(faults)
        table["id"] = [f"{prefix}{row + 1}" for row in range(len(matrix))]
        for index, end in enumerate(ends):
            table[end] = [to_text(bus) for bus in matrix[:, index].tolist()]
        return table

    def labels(self, key: str, rows: int, part: slice = slice(1)) -> list[str]:
        """A column of names, if the case has one for each row."""
        cells = self._ppc.get(key)
        if not isinstance(cells, list | np.ndarray) or getattr(cells, "ndim", 1) == 0:
            return [""] * rows
        if len(cells) == 1 and rows > 1 and not isinstance(cells[0], str | float):
            cells = cells[0]
        texts = [
            " ".join(text for text in row[part] if isinstance(text, str))
            for row in (cell if isinstance(cell, list) else [cell] for cell in cells)
        ]
        return texts if len(texts) == rows else [""] * rows

    def gaps(self) -> list[Finding]:
        """NaN in a column that decides the flows. A default must not hide it."""
        deciding = ("load_mw", "shunt_mw", "tap", "shift_deg", "in_service")
        return [
            Finding(self.where(key, int(row)), f"{name} is NaN", "Give a number.")
            for key, columns in _PYPOWER_COLUMNS.items()
            for name in deciding
            if name in columns
            for row in np.flatnonzero(np.isnan(self[key][:, columns[name]]))
        ]
