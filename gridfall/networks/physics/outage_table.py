"""The line outage distribution factors (LODF) that matter, to screen many states quickly."""

import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridfall.networks.physics.arrays import Arrays, Bools, Floats, Ints
from gridfall.networks.physics.compiled import Direct, compiled, compiled_inline
from gridfall.networks.physics.handles import handle_of
from gridfall.networks.physics.lanes import LANES, table_of
from gridfall.networks.physics.outage_factors import find_shares, transfer_flows

MOST_DENSE_LINES = 400
"""A grid with no more lines keeps every factor."""
# A switching changes another line's factors by about the share of its transfer that it carried.
_MOVED_SHARE = 0.02
_MOST_KEPT_MB, _KEPT = 16, (4, 24)  # the least and the most switching states whose factors are kept
# Few lines have less than this share of their rating to spare, and few outages add so much to one.
_MUCH = 0.25

Rows = NDArray[np.uint32]


class Factors(NamedTuple):
    """Of one switching state. Once filled in, they are never changed."""

    least_share: float  # 0 if every factor is kept
    rating_mw: Floats
    size_mw: Floats  # the flow that each line is taken to have at most
    first: Ints  # by outage: its first place
    closed: Bools
    counts: Ints  # by outage
    line: Rows  # by place
    share: Floats
    reach: NDArray[np.float32]  # at least a factor over its line's rating; falling for each outage
    # The same, line by line. It is made when first needed; till then the last start is -1.
    starts: Ints
    outage: Rows
    place: Rows


def _blank(least_share: float, rating_mw: Floats, size_mw: Floats, room: Ints) -> Factors:
    count, first = len(room), np.append(0, np.cumsum(room))
    by_outage = (np.zeros(first[-1], kind) for kind in (np.uint32, float, np.float32))
    own = np.zeros(count, bool), np.zeros(count, np.int64), *by_outage
    return Factors._make((least_share, rating_mw, size_mw, first, *own, *_no_index(first)))


def _no_index(first: Ints) -> tuple[Ints, Rows, Rows]:
    return np.full(len(first), -1), np.empty(first[-1], np.uint32), np.empty(first[-1], np.uint32)


def no_factors() -> Factors:
    return handle_of(_blank(0.0, np.zeros(0), np.zeros(0), np.zeros(0, np.int64)))


class OutageTable:
    """For each outage, the lines to which it could add more than `least_share` of their rating.

    `largest_mw` is the flow that is assumed for a line without a rating. The factors of the last
    few switching states are kept, and a shallow copy shares them.
    """

    def __init__(self, net: Arrays, lines: NDArray, least_share: float, largest_mw: float) -> None:
        count, rating_mw = len(lines), lines["rating"].copy()
        self._dense, size_mw = (
            count <= MOST_DENSE_LINES,
            np.minimum(rating_mw, max(largest_mw, 1.0)),
        )
        least_share, room = 0.0 if self._dense else float(least_share), np.full(count, count)
        if not self._dense:
            room = _count(net, least_share / size_mw, rating_mw) * 5 // 4 + 16
        new = _blank(least_share, rating_mw, size_mw, room)
        new.closed[:] = lines["closed"]
        self.factors = handle_of(new)
        _fill.call(net, self.factors, np.ones(count, bool))
        self._kept = {new.closed.tobytes(): self.factors}  # the latest last
        size_mb = 1e-6 * sum(each.nbytes for each in (new.closed, *_by_outage(new)))
        self._most_kept = int(np.clip(_MOST_KEPT_MB / (size_mb or 1), *_KEPT))

    def __copy__(self) -> "OutageTable":
        twin = object.__new__(OutageTable)
        twin.__dict__ = vars(self).copy()
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "OutageTable":
        twin = copy.copy(self)
        twin._kept = self._kept.copy()
        return twin

    def follow(self, net: Arrays, closed: Bools) -> None:
        """From the nearest switching state that is kept, work out the factors that have moved."""
        kept, key = self._kept, closed.tobytes()
        if key not in kept:
            states = np.frombuffer(b"".join(keys := [*kept]), bool).reshape(len(kept), -1)
            nearest = keys[(states != np.frombuffer(key, bool)).sum(axis=1).argmin()]
            near = kept[nearest] = kept.pop(nearest)
            moved = np.ones(len(closed), bool) if self._dense else _moved_by(net, near.closed)
            same = near.least_share, near.rating_mw, near.size_mw, near.first
            own = (each.copy() for each in (closed, *_by_outage(near)))
            kept[key] = handle_of(Factors._make((*same, *own, *_no_index(near.first))))
            _fill.call(net, kept[key], moved)
            if len(kept) > self._most_kept:
                del kept[next(iter(kept))]
        self.factors = kept[key] = kept.pop(key)

    def worst(self, flow_mw: Floats) -> tuple[Floats, Ints, Floats]:
        """For each line: its largest flow after one outage, with its sign; that outage, or -1 if
        none adds to it; and the factor between the two."""
        return _worst.call(self.factors, np.ascontiguousarray(flow_mw))


def _by_outage(factors: Factors) -> tuple[NDArray[Any], ...]:
    return factors.counts, factors.line, factors.share, factors.reach


@compiled
def _count(net: Arrays, least: Floats, rating_mw: Floats) -> Ints:
    counts, shares = np.zeros(len(least), np.int64), table_of(len(least))
    for first in range(0, len(least), LANES):
        outages = np.arange(first, min(first + LANES, len(least)))
        find_shares(net, outages, shares)
        for lane, outage in enumerate(outages):
            for line in range(len(least)):
                counts[outage] += abs(shares[line, lane]) / rating_mw[line] > least[outage]
    return counts


@Direct
@compiled
def _fill(net: Arrays, factors: Factors, moved: Bools) -> None:
    outages, count = np.empty(len(moved), np.int64), 0
    for outage in range(len(moved)):
        if moved[outage]:
            factors.counts[outage], outages[count] = 0, outage
            count += net.lines[outage].closed
    shares, found = table_of(len(moved)), np.empty(len(moved) + 1, np.uint32)
    for first in range(0, count, LANES):
        some = outages[first : min(first + LANES, count)]
        find_shares(net, some, shares)
        for lane, outage in enumerate(some):
            shares[outage, lane] = 0.0
            _keep(factors, outage, shares[:, lane], found)


@compiled_inline
def _keep(factors: Factors, outage: int, shares: Floats, found: Rows) -> None:
    """As many of one outage's factors as there is room for. `found` is room for their lines."""
    first, rating_mw, size_mw = factors.first[outage], factors.rating_mw, factors.size_mw[outage]
    level, count = max(factors.least_share / size_mw, 1e-14), len(found)
    while count > factors.first[outage + 1] - first or count == len(found):
        count = 0
        for line in range(len(shares)):
            found[np.uint64(count)] = line
            count += abs(shares[line]) > level * rating_mw[line]
        level *= 1.5
    factors.counts[outage] = count
    lines, kept, reach = factors.line[first:], factors.share[first:], factors.reach[first:]
    # Only those that can add much are sorted, by insertion. The others are laid down from the end.
    little, strong = np.float32(_MUCH / size_mw if factors.least_share else np.inf), 0
    for line in found[:count]:
        own = np.float32(abs(shares[line]) / rating_mw[line] * (1 + 1e-6))
        if own <= little:
            place = count = count - 1
        else:
            place, strong = strong, strong + 1
            while place and reach[place - 1] < own:
                lines[place], kept[place] = lines[place - 1], kept[place - 1]
                reach[place], place = reach[place - 1], place - 1
        lines[place], kept[place], reach[place] = line, shares[line], max(own, little)


@compiled
def _moved_by(net: Arrays, closed_before: Bools) -> Bools:
    moved = np.zeros(len(net.lines), np.bool_)
    for index in range(len(moved)):
        if net.lines[index].closed == closed_before[index]:
            continue
        flows, susceptance = transfer_flows(net, index), abs(net.lines[index].susceptance)
        moved[index] = True
        for line in range(len(flows)):
            # The matrix is symmetric, so this gives the flow on it for a transfer across the other.
            carried = abs(flows[line]) * susceptance / abs(net.lines[line].susceptance)
            moved[line] |= min(carried, 10 * abs(flows[line])) > _MOVED_SHARE
    return moved


@compiled
def _index_by_line(factors: Factors) -> None:
    starts, first, counts = factors.starts, factors.first, factors.counts
    starts[:] = 0
    for outage in range(len(counts)):
        for line in factors.line[first[outage] : first[outage] + counts[outage]]:
            starts[line] += 1
    for line in range(len(counts)):
        starts[line + 1] += starts[line]
    for outage in range(len(counts) - 1, -1, -1):
        for place in range(np.uint64(first[outage]), np.uint64(first[outage] + counts[outage])):
            here = starts[factors.line[place]] = starts[factors.line[place]] - 1
            factors.outage[np.uint64(here)], factors.place[np.uint64(here)] = outage, place


@Direct
@compiled
def _worst(factors: Factors, flow_mw: Floats) -> tuple[Floats, Ints, Floats]:
    return worst_above(factors, flow_mw, np.zeros(len(flow_mw)), np.False_, factors.counts[:0])


@compiled
def worst_above(
    factors: Factors, flow_mw: Floats, above_mw: Floats, quick: np.bool_, places: Ints
) -> tuple[Floats, Ints, Floats]:
    """As `OutageTable.worst`, without the outages that take no line above its `above_mw`.

    If `quick`, it also leaves out what adds less than `least_share` at these flows. The `places`
    of the lines, if there are any, decide between outages that are equally bad.
    """
    count, first, rating_mw = len(flow_mw), factors.first, factors.rating_mw
    size_mw, least_share = np.empty(count), factors.least_share * quick
    for line in range(count):
        size_mw[line] = max(abs(flow_mw[line]) + 1e-9, above_mw[line])
    found = flow_mw.copy(), np.full(count, -1), np.zeros(count)

    def weigh(outage: int, line: int, share: float) -> None:
        after_mw = flow_mw[line] + share * flow_mw[outage]
        if abs(after_mw) > size_mw[line]:
            worse = found[1][line] < 0 or abs(after_mw) > abs(found[0][line]) + 1e-9
            wins = worse or (len(places) > 0 and places[outage] < places[found[1][line]])
            if wins and abs(share * flow_mw[outage]) / rating_mw[line] >= least_share:
                size_mw[line] = abs(after_mw) - 1e-9
                found[0][line], found[1][line], found[2][line] = after_mw, outage, share

    for line in range(count if least_share else 0):
        if above_mw[line] - abs(flow_mw[line]) < _MUCH * rating_mw[line]:
            if factors.starts[-1] < 0:
                _index_by_line(factors)
            for here in range(np.uint64(factors.starts[line]), np.uint64(factors.starts[line + 1])):
                weigh(factors.outage[here], line, factors.share[factors.place[here]])
    least_reach = _MUCH if least_share else 0.0
    for outage in range(count):
        lost_mw, end = abs(flow_mw[outage]), first[outage] + factors.counts[outage]
        for place in range(np.uint64(first[outage]), np.uint64(end)):
            if factors.reach[place] * lost_mw < least_reach:
                break
            weigh(outage, factors.line[place], factors.share[place])
    return found
