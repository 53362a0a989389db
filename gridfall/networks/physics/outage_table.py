"""The line outage distribution factors (LODF) that matter, to screen many states quickly."""

import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridfall.networks.physics.arrays import Arrays, Bools, Floats, Ints
from gridfall.networks.physics.compiled import Direct, compiled
from gridfall.networks.physics.outage_factors import outage_shares, transfer_flows

MOST_DENSE_LINES = 400
"""A grid with no more lines keeps every factor."""
# A switching changes another line's factors by about the share of its transfer that it carried.
_MOVED_SHARE = 0.02
_MOST_KEPT_MB, _KEPT = 16, (4, 24)  # the least and the most switching states whose factors are kept


class _Factors(NamedTuple):
    """Of one switching state. Once filled in, they are never changed."""

    closed: Bools
    counts: Ints  # by outage
    line: NDArray[np.uint32]
    share: Floats
    reach: NDArray[np.float32]  # a factor over its line's rating


class OutageTable:
    """For each outage, the lines to which it could add more than `least_share` of their rating.

    `largest_mw` is the flow that is assumed for a line without a rating. The factors of the last
    few switching states are kept, and a shallow copy shares them.
    """

    def __init__(self, net: Arrays, lines: NDArray, least_share: float, largest_mw: float) -> None:
        count = len(lines)
        self._dense, self._rating_mw = count <= MOST_DENSE_LINES, lines["rating"].copy()
        size_mw = np.minimum(self._rating_mw, max(largest_mw, 1.0))
        self._least_share = 0.0 if self._dense else least_share
        self._least = self._least_share / size_mw
        room = np.full(count, count)
        if not self._dense:
            room = _count(net, self._least, self._rating_mw) * 5 // 4 + 16
        self._first = np.append(0, np.cumsum(room))
        tables = (np.zeros(room.sum(), kind) for kind in (np.uint32, float, np.float32))
        self._now = _Factors(lines["closed"].copy(), np.zeros(count, np.int64), *tables)
        self._fill(net, np.ones(count, bool))
        self._kept = {self._now.closed.tobytes(): self._now}  # the latest last
        size_mb = 1e-6 * sum(each.nbytes for each in self._now)
        self._most_kept = int(np.clip(_MOST_KEPT_MB / (size_mb or 1), *_KEPT))

    def __deepcopy__(self, memo: dict[int, Any]) -> "OutageTable":
        twin = copy.copy(self)
        twin._kept = self._kept.copy()
        return twin

    def follow(self, net: Arrays, closed: Bools) -> None:
        """From the nearest switching state that is kept, work out the factors that have moved."""
        kept, key = self._kept, closed.tobytes()
        if key not in kept:
            near = min(kept.values(), key=lambda each: np.count_nonzero(each.closed != closed))
            kept[near.closed.tobytes()] = kept.pop(near.closed.tobytes())
            switched = np.flatnonzero(closed != near.closed)
            self._now = kept[key] = _Factors._make(map(np.copy, (closed, *near[1:])))
            self._fill(net, np.ones(len(closed), bool) if self._dense else _moved_by(net, switched))
            if len(kept) > self._most_kept:
                del kept[next(iter(kept))]
        self._now = kept[key] = kept.pop(key)

    def worst(
        self, flow_mw: Floats, quick: bool = False, above_mw: Floats | None = None
    ) -> tuple[Floats, Ints, Floats]:
        """For each line: its largest flow after one outage, with its sign; that outage, or -1 if
        none adds to it; and the factor between the two.

        If `quick`, it leaves out what adds less than `least_share` at these flows. An outage
        that does not take a line above its `above_mw` is left out too.
        """
        flow_mw, least_share = np.ascontiguousarray(flow_mw), self._least_share * quick
        size_mw = abs(flow_mw) + 1e-9
        if above_mw is not None:
            np.maximum(size_mw, above_mw, out=size_mw)
        return _worst.call(self._first, *self._now[1:], flow_mw, size_mw, least_share)

    def _fill(self, net: Arrays, outages: Bools) -> None:
        table = self._first, *self._now[1:]
        _fill(net, np.flatnonzero(outages), self._least, self._rating_mw, *table)


@compiled
def _count(net: Arrays, least: Floats, rating_mw: Floats) -> Ints:
    counts = np.zeros(len(least), np.int64)
    for outage in range(len(least)):
        shares = outage_shares(net, outage)
        for line in range(len(least)):
            counts[outage] += abs(shares[line]) / rating_mw[line] > least[outage]
    return counts


@compiled
def _fill(
    net: Arrays,
    outages: Ints,
    least: Floats,
    rating_mw: Floats,
    first: Ints,
    count: Ints,
    lines: NDArray[np.uint32],
    factors: Floats,
    reach: NDArray[np.float32],
) -> None:
    """Of a large grid, each outage's lines are sorted by their reach."""
    for outage in outages:
        count[outage] = 0
        if not net.lines[outage].closed:
            continue
        shares, level = outage_shares(net, outage), max(least[outage], 1e-14)
        shares[outage], line = 0.0, 0
        while line < len(shares):
            if abs(shares[line]) > level * rating_mw[line]:
                place = first[outage] + count[outage]
                if place == first[outage + 1]:  # no room: keep only the stronger ones
                    level, line, count[outage] = 1.5 * level, 0, 0
                    continue
                lines[place], factors[place] = line, shares[line]
                count[outage] += 1
            line += 1
        own = slice(first[outage], first[outage] + count[outage])
        if least[outage]:
            _sort_by_reach(lines[own], factors[own], reach[own], rating_mw)


@compiled
def _sort_by_reach(
    lines: NDArray[np.uint32], factors: Floats, reach: NDArray[np.float32], rating_mw: Floats
) -> None:
    """By insertion, for most outages reach a few dozen lines."""
    for done in range(len(lines)):
        line, factor, place = lines[done], factors[done], done
        own = np.float32(abs(factor) / rating_mw[line])
        while place and reach[place - 1] < own:
            lines[place], factors[place] = lines[place - 1], factors[place - 1]
            reach[place], place = reach[place - 1], place - 1
        lines[place], factors[place], reach[place] = line, factor, own


@compiled
def _moved_by(net: Arrays, switched: Ints) -> Bools:
    moved = np.zeros(len(net.lines), np.bool_)
    for index in switched:
        flows, susceptance = transfer_flows(net, index), abs(net.lines[index].susceptance)
        moved[index] = True
        for line in range(len(flows)):
            # The matrix is symmetric, so this gives the flow on it for a transfer across the other.
            carried = abs(flows[line]) * susceptance / abs(net.lines[line].susceptance)
            moved[line] |= min(carried, 10 * abs(flows[line])) > _MOVED_SHARE
    return moved


@Direct
@compiled
def _worst(
    first: Ints,
    count: Ints,
    lines: NDArray[np.uint32],
    factors: Floats,
    reach: NDArray[np.float32],
    flow_mw: Floats,
    size_mw: Floats,
    least_share: float,
) -> tuple[Floats, Ints, Floats]:
    worst_mw = flow_mw.copy()
    culprit, factor = np.full(len(flow_mw), -1), np.zeros(len(flow_mw))
    for outage in range(len(flow_mw)):
        lost_mw = flow_mw[outage]
        for place in range(np.uint64(first[outage]), np.uint64(first[outage] + count[outage])):
            if reach[place] * abs(lost_mw) < least_share:
                break
            line = lines[place]
            after_mw = flow_mw[line] + factors[place] * lost_mw
            if abs(after_mw) > size_mw[line]:
                worst_mw[line], size_mw[line] = after_mw, abs(after_mw) + 1e-9
                culprit[line], factor[line] = outage, factors[place]
    return worst_mw, culprit, factor
