"""Proofs that load steps are quiet, by the formulas in this package's docstring.

They hold while no measures stand, no live island has load cut off, and no action holds a unit or a
load at a set point.
"""

import numpy as np

from gridfall.networks.operation.look_ahead import transfers
from gridfall.networks.operation.look_ahead.layout import (
    IDLE,
    MARGIN,
    MARGIN_MW,
    MOST_STEPS,
    Layout,
)
from gridfall.networks.operation.look_ahead.weights import weigh, weigh_corners
from gridfall.networks.physics.arrays import Arrays, Floats, plain_int
from gridfall.networks.physics.compiled import compiled, compiled_sums
from gridfall.networks.physics.factor import refill

_MOST_UPDATES = 500  # after which that rounding is cleared
_MOST_MISSES = 8
_NONE, _TOO_MUCH = -1, -2
_PADDING = 0.01  # lets the box outlast the small shift by which other units make up for one


@compiled
def prepare(ahead: Layout, net: Arrays) -> bool:
    """Bring transfers and bounds up to date. False if the proofs do not hold in this state."""
    head, status = ahead.head[0], net.status[0]
    if status.measures or not len(ahead.moved):
        return False
    if head.misses > _MOST_MISSES:
        renew_level(ahead)
    line = status.updated_for if status.topology == head.topology + 1 else -1
    followed = status.topology == head.topology
    if line >= 0:
        followed = (
            min(ahead.kept_row[net.lines[line].start], ahead.kept_row[net.lines[line].end]) >= 0
        )
    stale = not (head.topology and followed) or head.updates > _MOST_UPDATES
    unit = _changed_unit(ahead, net) if status.stale_units else _NONE
    stale = stale or unit == _TOO_MUCH
    if stale or status.stale_loads:
        usable, same_loads = _take_stock(ahead, net)
        if not usable:
            return False
        stale = stale or not same_loads
    status.stale_units = status.stale_loads = False
    if stale:
        if status.factor_updated:
            refill(net)
        transfers.fill(ahead, net)
        return bool(head.dead_loads == status.booked_dead_loads)
    if line >= 0:
        transfers.follow_line(ahead, net, line)
        head.topology, head.updates = status.topology, head.updates + 1
        _mark_switched(ahead, net, line)
        _raise_bounds(ahead)
    if unit >= 0:
        transfers.follow_unit(ahead, net, unit)
        transfers.sum_up_units(ahead, net)
        if ahead.supplies[ahead.place[net.buses[net.units[unit].bus].island]].capacity == 0:
            head.topology = 0  # the island may be dead, and then needs no transfers
        _raise_bounds(ahead)
    return bool(head.dead_loads == status.booked_dead_loads)


@compiled
def renew_level(ahead: Layout) -> None:
    """Have `prepare` make the transfers anew, for the units that are at their limit by now."""
    head = ahead.head[0]
    head.level, head.misses, head.topology = head.wanted_level, 0, 0


@compiled
def _mark_switched(ahead: Layout, net: Arrays, index: int) -> None:
    if ahead.rated_row[index] >= 0:
        row, line = ahead.rated[ahead.rated_row[index]], net.lines[index]
        row.susceptance, row.bound = line.susceptance * line.closed, np.inf


@compiled
def _changed_unit(ahead: Layout, net: Arrays) -> int:
    """The one whose capacity has changed, or _NONE; _TOO_MUCH if one update cannot follow."""
    units, capacity, changed = net.units, ahead.capacity, _NONE
    for index in range(len(capacity)):
        if units[index].capacity != capacity[index]:
            changed = index if changed == _NONE else _TOO_MUCH
    if changed >= 0:
        bus = units[changed].bus
        if ahead.place[net.buses[bus].island] < 0 or ahead.kept_row[bus] < 0:
            return _TOO_MUCH
    return changed


@compiled
def _take_stock(ahead: Layout, net: Arrays) -> tuple[bool, bool]:
    """Read the relays' levels, the islands and the loads anew.

    Gives whether the proofs hold, and whether the loads and their supply are as in the transfers.
    """
    head, buses, place, rated = ahead.head[0], net.buses, ahead.place, ahead.rated
    rated_row, peak = ahead.rated_row, ahead.peak
    net.status[0].stale_loads = True  # until the proofs hold again
    for index, line in enumerate(net.lines):
        if line.watch < 0 or (rated_row[index] < 0 and line.watch < np.inf):
            return False, False
        if rated_row[index] >= 0:
            row, limit = rated[rated_row[index]], line.watch * (1 - MARGIN) - MARGIN_MW
            head.boxed = head.boxed and limit == row.limit
            row.limit, row.susceptance = limit, line.susceptance * line.closed
    same = transfers.sort_islands(ahead, net)
    usable = head.islands <= len(ahead.supplies)
    for index, load in enumerate(net.loads):
        same = same and load.peak == peak[index]
        if (
            load.extra
            or load.held
            or ((load.cut_share or load.restoration) and place[buses[load.bus].island] != IDLE)
        ):
            usable = False
    head.topology *= same
    for unit in net.units:
        usable = usable and not unit.floor
    return usable, bool(same)


@compiled
def _raise_bounds(ahead: Layout) -> None:
    """By what the last change can add to each flow."""
    if not ahead.head[0].boxed:
        return
    box, moved, change, middle, reach = ahead.box, ahead.moved, ahead.change, 0.0, 0.0
    for transfer in range(len(moved)):
        middle += moved[transfer] * box[2, transfer]
        reach += abs(moved[transfer]) * box[3, transfer]
    moved_mw, above = abs(middle) + reach, False
    for line in ahead.rated:
        line.bound += abs(line.susceptance * (change[line.start] - change[line.end])) * moved_mw
        above |= line.bound > line.limit
    _list_near(ahead, np.bool_(above))


@compiled_sums
def _find_bounds(ahead: Layout) -> None:
    angles, box, rated, middle = ahead.angles, ahead.box, ahead.rated, ahead.change
    middle.fill(0.0)
    for line in rated:
        line.bound = 0.0
    for transfer in range(len(angles)):
        centre, half = box[2, transfer], box[3, transfer]
        for bus in range(len(middle) if centre else 0):
            middle[bus] += centre * angles[transfer, bus]
        if half > 1e-12:
            for line in rated:
                line.bound += half * abs(angles[transfer, line.start] - angles[transfer, line.end])
    above = False
    for line in rated:
        line.bound += abs(middle[line.start] - middle[line.end] - line.shift)
        line.bound *= abs(line.susceptance)
        above |= line.bound > line.limit
    _list_near(ahead, np.bool_(above))


@compiled_sums
def _list_near(ahead: Layout, any_above: np.bool_) -> None:
    """Work out afresh the bounds that are above their limit, and list the lines that stay so."""
    head, angles, box = ahead.head[0], ahead.angles, ahead.box
    flows, limits, near = ahead.near_flows, ahead.near_limits, 0
    for line in ahead.rated[: len(ahead.rated) * any_above]:
        if line.bound <= line.limit:
            continue
        if near == len(limits):
            head.boxed = False
            return
        middle, reach = -line.susceptance * line.shift, 0.0
        for transfer in range(len(angles)):
            flow = line.susceptance * (angles[transfer, line.start] - angles[transfer, line.end])
            middle, reach = middle + flow * box[2, transfer], reach + abs(flow) * box[3, transfer]
            flows[near, transfer] = flow
        flows[near, head.zones] -= line.susceptance * line.shift
        line.bound, limits[near] = abs(middle) + reach, line.limit
        near += line.bound > line.limit
    head.near, head.boxed = near, True


@compiled
def _leaves_box(ahead: Layout, count: int) -> bool:
    weights, box = ahead.weights, ahead.box
    for step in range(count):
        outside = False
        for transfer in range(weights.shape[1]):
            weight = weights[step, transfer]
            outside |= (weight < box[0, transfer]) | (weight > box[1, transfer])
        if outside:
            return True
    return False


@compiled
def _make_box(ahead: Layout, count: int) -> None:
    head, weights, low, high = ahead.head[0], ahead.weights, ahead.box[0], ahead.box[1]
    for transfer in range(len(low)):
        low[transfer] = high[transfer] = weights[0, transfer]
    for step in range(count):
        for transfer in range(len(low)):
            weight = weights[step, transfer]
            low[transfer] = weight if weight < low[transfer] else low[transfer]
            high[transfer] = weight if weight > high[transfer] else high[transfer]
    if not len(ahead.ranks):
        for transfer in range(head.all_zones + 2, len(low)):
            low[transfer], high[transfer] = low[transfer] - _PADDING, high[transfer] + _PADDING
    for transfer in range(len(low)):
        ahead.box[2, transfer] = (low[transfer] + high[transfer]) / 2
        ahead.box[3, transfer] = (high[transfer] - low[transfer]) / 2
    _find_bounds(ahead)


@compiled_sums
def _within_limits(ahead: Layout, count: int) -> int:
    """For how many of the weighed steps the lines of `_list_near` keep their limits."""
    weights, flows, limits = ahead.weights, ahead.near_flows, ahead.near_limits
    for line in range(ahead.head[0].near):
        for step in range(count):
            flow = 0.0
            for transfer in range(weights.shape[1]):
                flow += flows[line, transfer] * weights[step, transfer]
            if not abs(flow) <= limits[line]:
                count = step
                break
    return count


@compiled
def count_quiet(ahead: Layout, factors: Floats, first: int, last: int) -> int:
    """How many of these steps, from the first on, are sure to be quiet. Needs `prepare`."""
    head, step = ahead.head[0], first
    # A box costs as much as weighing one step for each line, so on a large grid it must last.
    lasting = min(len(ahead.rated) // 8, MOST_STEPS)
    if last - first > lasting and weigh_corners(ahead, factors, first, last):
        if not head.boxed or _leaves_box(ahead, plain_int(2)):
            _make_box(ahead, plain_int(2))
        if head.boxed and not head.near:
            return last + 1 - first
    while step <= last:
        wanted = min(last + 1 - step, MOST_STEPS)
        count = weigh(ahead, factors, step, wanted)
        if count and (not head.boxed or _leaves_box(ahead, count)):
            longer = min(lasting, len(factors) - step)
            boxed = weigh(ahead, factors, step, longer) if count == wanted < longer else count
            _make_box(ahead, boxed)
        count = _within_limits(ahead, count) if head.boxed else 0
        step += count
        if count < wanted:
            break
    head.misses *= step == first
    return step - first
