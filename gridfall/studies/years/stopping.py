"""When a study has run long enough."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from gridfall.errors import InputError, whole_number
from gridfall.estimates import Estimate

DEFAULT_YEARS = 200
DEFAULT_CAP_YEARS = 100_000
DEFAULT_MIN_BLACKOUTS = 100
FIRST_LOOK_YEARS = 50
MOST_YEARS = 10_000_000  # a table of them still fits into memory

Standing = Sequence[tuple[Estimate, int]]
"""For each point, its EENS and the number of its blackouts."""


@dataclass(frozen=True)
class Goal:
    """A number of years, or a precision with a cap on the years.

    The precision is looked at only after years that depend on the results alone, so a study stops
    at the same year on any number of workers, and however often it was interrupted.
    """

    years: int
    until: float | None = None
    min_blackouts: int = DEFAULT_MIN_BLACKOUTS

    @classmethod
    def parse(cls, years: int | None, until: float | str | None, min_blackouts: int) -> Self:
        if years is None:
            years = DEFAULT_YEARS if until is None else DEFAULT_CAP_YEARS
        if whole_number("years", years, least=1) > MOST_YEARS and until is None:
            raise InputError(
                f"years={years} is past the limit of {MOST_YEARS:,}. Give fewer, or use "
                "--until 1% to run to a precision."
            )
        return cls(
            min(int(years), MOST_YEARS),
            None if until is None else _share(until),
            whole_number("min_blackouts", min_blackouts, least=1),
        )

    @property
    def first_look(self) -> int:
        return self.years if self.until is None else min(self.years, FIRST_LOOK_YEARS)

    def unmet(self, noun: str) -> str:
        return (
            f"The cap of {self.years:,} {noun}s came first: EENS is not yet known to "
            f"{100 * (self.until or 0):g}% from {self.min_blackouts} blackouts."
        )

    def next_look(self, years: int, standing: Standing) -> int | None:
        """Halfway to the end that the standing promises; None if this is the end."""
        if years >= self.years or self.is_met(standing):
            return None
        step = (self.expected_years(years, standing) - years) // 2
        return min(self.years, years + min(max(step, years // 10, 10), years))

    def is_met(self, standing: Standing) -> bool:
        return self._shortfall(standing) <= 1

    def expected_years(self, years: int, standing: Standing) -> int:
        if self.until is None:
            return self.years
        return math.ceil(min(self.years, years * max(self._shortfall(standing), 1)))

    def _shortfall(self, standing: Standing) -> float:
        """How many times the present years the slowest point is likely to need."""
        if self.until is None:
            return 0.0
        return max(
            max((eens.stderr / eens.mean / self.until) ** 2, self.min_blackouts / blackouts)
            if eens.mean and blackouts and math.isfinite(eens.stderr)
            else math.inf
            for eens, blackouts in standing
        )


def _share(until: float | str) -> float:
    text = str(until).strip()
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        share = math.nan
    if not 1e-6 <= share < 1:
        raise InputError(
            f"until={until} is not allowed. Give a share between 0 and 100%, as in 5% or 0.05."
        )
    return share
