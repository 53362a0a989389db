"""Contacts in series or in parallel become one law, by numerical convolution.

All of it works with logarithms of probabilities, so 1e-12 is as accurate as 0.1.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from gridfall.facility.contacts.circuit import ENDS, Branch
from gridfall.facility.contacts.laws import Law

MAX_HAZARD = 800.0
"""exp(-800) is 0 in floating point."""


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A law as points on Weibull paper, where laws are nearly straight."""

    log_ohm: np.ndarray
    log_hazard: np.ndarray

    def hazard(self, resistance_ohm: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.exp(np.interp(np.log(resistance_ohm), self.log_ohm, self.log_hazard))

    def resistance_ohm(self, hazard: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.exp(np.interp(np.log(hazard), self.log_hazard, self.log_ohm))


def reduce(branches: list[Branch], points: int) -> list[Branch]:
    """Merge branches in series and in parallel, until one is left or only bridges are."""
    hazards = _grid(points)

    @cache
    def merged(laws: tuple[Law, ...], in_series: bool) -> Law:
        # By halves: like contacts then repeat, and errors pass through few steps.
        if len(laws) == 1:
            return laws[0]
        half = len(laws) // 2
        first, second = merged(laws[:half], in_series), merged(laws[half:], in_series)
        return _convolve(first, second, in_series, hazards)

    while True:
        beside: dict[tuple[str, str], list[Law]] = defaultdict(list)
        for start, end, law in branches:
            beside[min(start, end), max(start, end)].append(law)
        branches = [(*ends, merged(tuple(laws), False)) for ends, laws in beside.items()]
        chains = _chains(branches)
        if len(chains) == len(branches):
            return branches
        branches = [(start, end, merged(laws, True)) for start, end, laws in chains]


def _chains(branches: list[Branch]) -> list[tuple[str, str, tuple[Law, ...]]]:
    """The branches, joined wherever just two meet at an inner node."""
    chains: list[tuple[str, str, tuple[Law, ...]]] = [(a, b, (law,)) for a, b, law in branches]
    for node in sorted({node for branch in branches for node in branch[:2]}.difference(ENDS)):
        meeting = [chain for chain in chains if node in chain[:2]]
        if len(meeting) == 2:
            start, end = (b if a == node else a for a, b, _ in meeting)
            chains = [chain for chain in chains if node not in chain[:2]]
            chains.append((start, end, meeting[0][2] + meeting[1][2]))
    return chains


def _grid(points: int) -> np.ndarray:
    """Hazards from 1e-9 up, closest where probabilities from 0.9 to 1e-17 lie."""
    knots = np.log([1e-9, 1e-3, 0.1, 2, 40, MAX_HAZARD])
    return np.exp(np.interp(np.linspace(0, 1, points), [0, 0.08, 0.2, 0.42, 0.85, 1], knots))


def _convolve(first: Law, second: Law, in_series: bool, hazards: np.ndarray) -> Tabulated:
    """The law of two resistances together.

    For each total, the pairs that just reach it form a curve in the plane of the two hazards,
    and the probability beyond that curve is the integral of exp(-h1 - h2) over h1. The curve gets
    points from the quantiles of both laws, so that neither one's detail is missed.
    """
    first_ohm, second_ohm = first.resistance_ohm(hazards), second.resistance_ohm(hazards)
    if in_series:
        total_ohm = first_ohm + second_ohm
    else:
        # In parallel the hazards add up, so the totals of interest come at half the hazard.
        total_ohm = 1 / sum(1 / law.resistance_ohm(hazards / 2) for law in (first, second))

    def partner(law: Law, ohm: np.ndarray) -> np.ndarray:
        """The hazard that `law` must exceed beside `ohm` for the pair to exceed each total."""
        if in_series:
            needed_ohm = np.maximum(total_ohm[:, None] - ohm, 0)
        else:
            needed_ohm = 1 / np.maximum(1 / total_ohm[:, None] - 1 / ohm, 1e-300)
        return np.minimum(law.hazard(needed_ohm), 2 * MAX_HAZARD)

    own = np.broadcast_to(hazards, (len(hazards), len(hazards)))
    h1 = np.hstack([own, partner(first, second_ohm)])
    h2 = np.hstack([partner(second, first_ohm), own])
    order = np.argsort(h1 - h2, axis=1, kind="stable")
    h1, h2 = np.take_along_axis(h1, order, axis=1), np.take_along_axis(h2, order, axis=1)
    # Between its points the curve is straight; beyond the ends it runs along the axes.
    exponent = h1 + h2
    mean_density = np.exp(-np.minimum(exponent[:, 1:], exponent[:, :-1])) * special.exprel(
        -np.abs(np.diff(exponent))
    )
    survival = (np.abs(np.diff(h1)) * mean_density).sum(axis=1) + np.exp(-exponent[:, -1])
    survival += -np.expm1(-h1[:, 0]) * np.exp(-h2[:, 0])
    return _tabulate(total_ohm, -np.log(np.clip(survival, 1e-305, 1)))


def _tabulate(ohm: np.ndarray, hazard: np.ndarray) -> Tabulated:
    """Keep the points that rise, and carry the line on at both ends."""
    rising = hazard > np.maximum.accumulate(np.append(1e-7, hazard[:-1])) * (1 + 1e-9)
    keep = rising & (hazard < 700)
    x, y = np.log(ohm[keep]), np.log(hazard[keep])
    low, high = np.log(1e-12), np.log(4 * MAX_HAZARD)
    before = x[0] + (low - y[0]) * (x[3] - x[0]) / (y[3] - y[0])
    after = x[-1] + (high - y[-1]) * (x[-1] - x[-4]) / (y[-1] - y[-4])
    return Tabulated(np.r_[before, x, after], np.r_[low, y, high])
