"""Where the blocks of the AC factor lie, and in which order they are worked out."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gridfall.networks.physics.ac_arrays import ENTRY, FILL, TIER, TWINS, Rows
from gridfall.networks.physics.arrays import Ints
from gridfall.networks.physics.factor import Pattern, find_pattern

_SHORT_ROW = 8  # blocks. A longer row is split in halves.


class BlockPattern:
    """The buses are eliminated by their height in the elimination tree.

    That fills the same blocks as the order of minimum degree, and gives long loops in which no
    product waits for the one before it.
    """

    def __init__(self, start: Ints, end: Ints, bus_count: int) -> None:
        pattern = find_pattern(start, end, np.ones(bus_count, bool))
        heights = _heights(pattern)
        order = np.lexsort((pattern.last - pattern.first, heights))
        sizes = (pattern.last - pattern.first)[order]
        rows, columns = pattern.rows[_ranges(pattern.first[order], sizes)], order.repeat(sizes)
        self.order, self.entries = order.astype(np.uint32), np.zeros(len(rows), ENTRY)
        self.entries["row"], self.entries["column"] = rows, columns
        self.lower, lowers = by_rows(rows, columns, heights)
        self.upper, uppers = by_rows(columns, rows, -heights)
        lowers, uppers = bus_count + lowers, bus_count + len(self.lower.places) + uppers
        self.entries["lower"], self.entries["upper"] = lowers, uppers

        buses = np.arange(bus_count)
        keys = np.r_[buses, rows, columns] * bus_count + np.r_[buses, columns, rows]
        self._blocks = np.r_[buses, lowers, uppers][keys.argsort()].astype(np.uint32)
        self._keys = np.sort(keys)

        firsts = np.append(0, np.bincount(heights).cumsum())
        self.tiers = np.zeros(len(firsts), TIER)
        for name, counts in ("bus", np.ones_like(sizes)), ("entry", sizes), ("fill", sizes**2):
            self.tiers[name] = np.append(0, counts.cumsum())[firsts]

        # Each entry of L meets each entry of U that has the same column. Tier by tier saves memory.
        partners, first_partners = sizes.repeat(sizes), (sizes.cumsum() - sizes).repeat(sizes)
        self.fills = np.zeros(partners.sum(), FILL)
        for (_, first, first_fill), (_, last, last_fill) in pairwise(self.tiers.tolist()):
            lower = np.arange(first, last).repeat(partners[first:last])
            upper = _ranges(first_partners[first:last], partners[first:last])
            fills = self.fills[first_fill:last_fill]
            fills["target"] = self.block_at(rows[lower], rows[upper])
            fills["lower"], fills["upper"] = lowers[lower], uppers[upper]

    def block_at(self, rows: Ints, columns: Ints) -> NDArray[np.uint32]:
        return np.asarray(self._blocks[self._keys.searchsorted(rows * len(self.order) + columns)])


def by_rows(rows: Ints, columns: Ints, turns: Ints) -> tuple[Rows, Ints]:
    """A matrix whose rows come by their `turns`, and where each of the given blocks lies in it.

    Rows of one length stand together, so that the processor foresees where they end.
    """
    sizes = np.bincount(rows, minlength=len(turns))
    first, stride, twins, end = np.zeros_like(sizes), np.ones_like(sizes), [], 0
    waiting = [bus for bus in np.lexsort((sizes, turns))[::-1].tolist() if sizes[bus]]
    while waiting:
        one = other = waiting.pop()
        first[one], length = end, sizes[one] + sizes[one] % 2
        if waiting and turns[waiting[-1]] == turns[one] and sizes[waiting[-1]] <= _SHORT_ROW:
            other = waiting.pop()
            first[other], stride[[one, other]], length = end + 1, 2, 2 * sizes[other]
        twins.append((one, other, end := end + length))
    within = np.empty_like(rows)
    within[rows.argsort(kind="stable")] = _ranges(0 * sizes, sizes)
    blocks, places = first[rows] + stride[rows] * within, np.zeros(end, np.uint32)
    places[blocks] = 2 * columns
    return Rows(np.array(twins, TWINS), places), blocks


def _heights(pattern: Pattern) -> Ints:
    heights = [0] * len(pattern.order)
    inner = pattern.order[(pattern.first < pattern.last)[pattern.order]]
    parents = pattern.rows[pattern.first[inner]]
    for bus, parent in zip(inner.tolist(), parents.tolist(), strict=True):
        heights[parent] = max(heights[parent], heights[bus] + 1)
    return np.array(heights, np.int64)


def _ranges(firsts: Ints, sizes: Ints) -> Ints:
    """One after the other."""
    return np.asarray(np.arange(sizes.sum()) + (firsts - sizes.cumsum() + sizes).repeat(sizes))
