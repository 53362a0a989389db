"""Sheets of an .xlsx workbook as tables."""

import unicodedata
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, Self

from gridfall import limits
from gridfall.errors import InputError
from gridfall.tables.numbers import StoredNumber
from gridfall.tables.table import Row, Table


class Workbook:
    """An open workbook. Use it in a `with` statement."""

    def __init__(self, path: Path) -> None:
        import openpyxl

        self._path = path
        limits.check_file(path)
        with self._reading():
            with zipfile.ZipFile(path) as archive:
                # zipfile never unpacks more of a member than the size that it declares.
                size_mb = sum(member.file_size for member in archive.infolist()) / 1e6
            limits.check_unpacked(size_mb, path.stat().st_size / 1e6, path.name)
            self._values = openpyxl.load_workbook(path, read_only=True, data_only=True)
        self.sheets: list[str] = [sheet.title for sheet in self._values.worksheets]
        if not self.sheets:
            raise InputError(f"{path.name} has no sheet with a table.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._values.close()

    def table(self, sheet: str, expected: Sequence[str] = ()) -> Table:
        source = f"{self._path.name}, sheet {sheet}"
        with self._reading():
            rows = list(self._rows(sheet, source))
        return Table(source, rows, expected)

    def _rows(self, name: str, source: str) -> Iterator[Row]:
        sheet = self._values[name]
        sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
        cells = 0
        for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            cells += len(values)
            limits.refuse_above(limits.MAX_ROWS, number, source, "rows")
            limits.refuse_above(limits.MAX_CELLS, cells, source, "cells")
            if any(value is not None for value in values):
                yield number, [_cell_text(value) for value in values]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
                yield
        except InputError:
            raise
        except Exception as error:  # openpyxl lets the errors of zip, XML and its own code through
            raise InputError(
                f"{self._path.name} is not a readable workbook ({error}). "
                "Save it again as .xlsx, without a password."
            ) from None


def _cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else StoredNumber(value)
    if isinstance(value, date):
        return value.isoformat()
    return unicodedata.normalize("NFC", str(value).strip())
