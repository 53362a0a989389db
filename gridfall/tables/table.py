"""A table of text cells that knows where each came from."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from gridfall import limits
from gridfall.errors import InputError
from gridfall.tables.numbers import MISSING, decimal_marks, readings
from gridfall.tables.times import parse_times

Row = tuple[int, list[str]]
"""A row's number in its file, and its trimmed cells."""

HEADER_SEARCH_ROWS = 50
_NOT_PLAIN = re.compile(r"[^-+.\deE]", re.ASCII)
_WHOLE = re.compile(r"-?\d+[.,]0+")


def _key(name: str) -> str:
    """What two spellings of a column's name have in common: 'Load (MW)' is load_mw."""
    return re.sub(r"[\s_()\[\]-]+", "", name.lower())


def find_header(rows: Sequence[Row], expected: Sequence[str]) -> tuple[int, int]:
    """The position of the header below any titles, and how many expected names it has."""
    wanted = {_key(name) for name in expected}
    head = [cells for _, cells in rows[:HEADER_SEARCH_ROWS]]
    matches = [len(wanted.intersection(map(_key, cells))) for cells in head]
    widths = [sum(map(bool, cells)) for cells in head]
    if best := max(matches):
        return max(range(len(head)), key=lambda row: (matches[row], widths[row] > 1)), best
    # With no name to go by, it is the last row before the numbers start, or the first full one.
    numeric = next((row for row, cells in enumerate(head) if any(map(readings, cells))), 0)
    candidates = widths[:numeric] or widths
    return (
        numeric - 1 if max(candidates) == 1 and numeric else candidates.index(max(candidates))
    ), 0


class Table:
    """Named columns of cells. Rows are counted from 0; `where` gives their place in the file."""

    def __init__(
        self, source: str, rows: Iterable[Row], expected: Sequence[str] = (), separator: str = ""
    ) -> None:
        self.source = source
        self._separator = separator
        filled = [row for row in rows if any(row[1])]
        if not filled:
            raise InputError(f"{source} is empty. It needs a header row that names its columns.")
        start, _ = find_header(filled, expected)
        header = filled[start][1]
        body = [row for row in filled[start + 1 :] if row[1] != header and not _is_remark(row[1])]
        limits.refuse_above(limits.MAX_CELLS, len(header) * len(body), source, "cells")
        self._row_numbers = [number for number, _ in body]
        self._check_widths(header, body)
        spelled = {_key(name): name for name in expected}
        names = [spelled.get(_key(name), name).lower() for name in header]
        self.columns = tuple(dict.fromkeys(filter(None, names)))
        self._cells: dict[str, list[str]] = {}
        self._repeated: set[str] = set()
        for position, name in enumerate(names):
            cells = [row[position] if position < len(row) else "" for _, row in body]
            if name and self._cells.setdefault(name, cells) != cells:
                self._repeated.add(name)
        self._by_key = {_key(name): name for name in self.columns}

    def _check_widths(self, header: list[str], body: list[Row]) -> None:
        # Notes beside a table pass, because a spreadsheet pads the header for them.
        width = len(header)
        for row, (_, cells) in enumerate(body):
            if self._separator and any(cells[width:]):
                raise InputError(
                    f"{self.where(row)}: {len(cells)} cells under a header of {width}. Put a cell "
                    f"that contains {self._separator!r} in quotation marks, and write decimals "
                    "with a point."
                )

    def __len__(self) -> int:
        return len(self._row_numbers)

    def __contains__(self, column: str) -> bool:
        return _key(column) in self._by_key

    def where(self, row: int) -> str:
        return f"{self.source}, row {self._row_numbers[row]}"

    def require(self, columns: Sequence[str]) -> None:
        if absent := [name for name in columns if name not in self]:
            raise InputError(
                f"{self.source} has no column {', '.join(map(repr, absent))}. It needs "
                f"{', '.join(columns)}; its header has {', '.join(self.columns)[:200]}."
            )

    def text(self, column: str) -> list[str]:
        """The cells of a column; all empty if there is no such column."""
        name = column.lower() if column.lower() in self._cells else self._by_key.get(_key(column))
        if name in self._repeated:
            raise InputError(f"{self.source} has two columns called '{name}'. Rename one.")
        return [""] * len(self) if name is None else list(self._cells[name])

    def ids(self, column: str) -> list[str]:
        """As `text`, but a column of whole numbers that was saved as 1.0, 2.0 gives 1, 2."""
        cells = self.text(column)
        if all(_WHOLE.fullmatch(cell) for cell in cells if cell):
            return [re.split("[.,]", cell)[0] for cell in cells]
        return cells

    def numbers(self, column: str, default: float | None = None) -> np.ndarray:
        """A column as floats. Empty cells take the default, or are an error without one."""
        if default is None:
            self.require([column])
        values, problems = self.try_numbers(column)
        empty = np.isnan(values)
        if default is None:
            for row in np.flatnonzero(empty)[:1]:
                problems.setdefault(int(row), (f"{column} is empty", "Give a number."))
        if problems:
            problem, remedy = problems[min(problems)]
            raise InputError(f"{self.where(min(problems))}: {problem}. {remedy}")
        values[empty] = default
        return values

    def try_numbers(self, column: str) -> tuple[np.ndarray, dict[int, tuple[str, str]]]:
        """A column with NaN for empty and bad cells, and each bad row's problem and remedy."""
        cells = self.text(column)
        if self._separator != ";" and not _NOT_PLAIN.search("".join(cells)):
            try:
                if self._separator == "," or decimal_marks(cells):
                    return np.array([float(cell or "nan") for cell in cells]), {}
            except ValueError:
                pass
        values, problems = np.full(len(cells), np.nan), {}
        marks = decimal_marks(cells)
        for row, cell in enumerate(cells):
            if cell.lower() in MISSING:
                continue
            options = readings(cell)
            if len(set(options.values())) == 1:
                values[row] = next(iter(options.values()))
            elif not options:
                problems[row] = (f"{column} is '{cell[:60]}'", "Give a number, without a unit.")
            elif mark := self._decimal_mark(cell, marks):
                values[row] = options[mark]
            else:
                low, high = sorted(options.values(), key=abs)
                problems[row] = (
                    f"{column} is '{cell}', which is ambiguous: it can mean {low:g} or {high:g}",
                    f"Write {high:g} without a thousands separator, or {cell}0 for the decimal.",
                )
        return values, problems

    def _decimal_mark(self, cell: str, column_marks: set[str]) -> str | None:
        """Settle a cell such as 1,234 by its column, then its table, then the separator."""
        if marks := column_marks or self._table_marks:
            return next(iter(marks)) if len(marks) == 1 else None
        if "," in cell:
            return "," if self._separator == ";" else None
        return None if self._separator == ";" else "."

    @cached_property
    def _table_marks(self) -> set[str]:
        return decimal_marks(chain.from_iterable(self._cells.values()))

    def times(self, column: str) -> np.ndarray:
        """A column as datetime64."""
        self.require([column])
        return parse_times(self.text(column), self.where)


def _is_remark(cells: list[str]) -> bool:
    return cells[0].startswith(("# ", "```")) and not any(cells[1:])
