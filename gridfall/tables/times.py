"""Dates and times as people write them."""

import re
import warnings
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from gridfall.errors import InputError

_YEAR_LAST = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)")
_END_OF_DAY = re.compile(r"(?<=[ T])24:00(:00)?(?![:\d])")
_SERIAL_DAY = re.compile(r"\d{5}([.,]\d+)?")
_UNIX_TIME = re.compile(r"\d{10}(\d{3})?")
_REMEDY = "Write times as 2024-01-31 13:00."


def parse_times(cells: Sequence[str], where: Callable[[int], str]) -> np.ndarray:
    """Times to the second. Those with a UTC offset are converted to UTC."""
    day_first = _day_comes_first(cells, where)
    times = []
    for row, cell in enumerate(cells):
        try:
            times.append(_parse(cell, day_first))
        except (ValueError, OverflowError):
            raise InputError(f"{where(row)}: '{cell}' is not a time. {_REMEDY}") from None
    return np.array(times, dtype="datetime64[s]")


def _day_comes_first(cells: Sequence[str], where: Callable[[int], str]) -> bool:
    """The order in dates such as 01/02/2024, which the column as a whole has to settle."""
    dates = {row: date for row, cell in enumerate(cells) if (date := _YEAR_LAST.search(cell))}
    dates = {row: date for row, date in dates.items() if not re.match(r"\d{4}", cells[row])}
    if any(int(date[1]) > 12 or date[2] == "." for date in dates.values()):
        return True
    if any(int(date[3]) > 12 for date in dates.values()):
        return False
    for row, date in dates.items():
        if int(date[1]) != int(date[3]):
            raise InputError(
                f"{where(row)}: '{cells[row]}' is ambiguous: no date in the column shows whether "
                f"the day or the month comes first. {_REMEDY}"
            )
    return True


def _parse(cell: str, day_first: bool) -> datetime:
    if _SERIAL_DAY.fullmatch(cell):  # a spreadsheet's date that has lost its format
        seconds = round(float(cell.replace(",", ".")) * 86_400)
        return datetime(1899, 12, 30) + timedelta(seconds=seconds)
    if _UNIX_TIME.fullmatch(cell) and cell[0] == "1":
        return datetime(1970, 1, 1) + timedelta(seconds=int(cell[:10]))
    cell, days = _END_OF_DAY.subn("00:00", cell)
    try:
        time = datetime.fromisoformat(cell)
    except ValueError:
        time = _parse_freely(cell, day_first and not re.match(r"\d{4}", cell))
    if time.tzinfo:
        time = time.astimezone(UTC).replace(tzinfo=None)
    return (time + timedelta(days=days, milliseconds=500)).replace(microsecond=0)


def _parse_freely(cell: str, day_first: bool) -> datetime:
    from dateutil import parser

    # dateutil fills in what a text lacks from a default; year 1 shows that it had no date.
    with warnings.catch_warnings(action="ignore"):
        time = parser.parse(cell, dayfirst=day_first, default=datetime.min)
    if time.year == 1:
        raise ValueError(cell)
    return time
