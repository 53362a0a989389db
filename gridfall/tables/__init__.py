"""The one reader for every table: CSV in any common spelling, and sheets of a workbook."""

from collections.abc import Sequence
from pathlib import Path

from gridfall.tables.table import Table
from gridfall.tables.text import read_text, split_rows
from gridfall.tables.workbook import Workbook

__all__ = ["Table", "read_table"]


def read_table(path: Path | str, required: Sequence[str] = ()) -> Table:
    """Read a text table, or the first sheet of a workbook. It must have the `required` columns."""
    table = open_table(Path(path), required)
    table.require(required)
    return table


def open_table(path: Path, expected: Sequence[str] = ()) -> Table:
    """As `read_table`, but the `expected` columns only help to find the header."""
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        with Workbook(path) as workbook:
            return workbook.table(workbook.sheets[0], expected)
    rows, separator = split_rows(read_text(path, strict=True), path.name, expected)
    return Table(path.name, rows, expected, separator)
