"""Numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5, 1'234.5 and 1 234,5."""

import re
from collections.abc import Iterable

MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—"})

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        + _EXPONENT,
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
)
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)


class StoredNumber(str):
    """The text of a cell that a workbook stores as a number, so its point is never in doubt."""


def readings(cell: str) -> dict[str, float]:
    """The value of a cell under each decimal mark with which it is a number."""
    if isinstance(cell, StoredNumber) or _INFINITE.fullmatch(cell):
        return dict.fromkeys(_SPELLINGS, float(cell))
    cell = cell.translate(_LOOKALIKES).removeprefix("'")
    values = {}
    for mark, spelling in _SPELLINGS.items():
        if spelling.fullmatch(cell):
            digits = re.sub("[,' ]" if mark == "." else "[.' ]", "", cell)
            values[mark] = float(digits.replace(",", "."))
    return values


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some of the cells prove to be in use."""
    marks: set[str] = set()
    for cell in cells:
        could_be_news = ("." in cell and "." not in marks) or ("," in cell and "," not in marks)
        if could_be_news and len(values := readings(cell)) == 1:
            marks.update(values)
    return marks
