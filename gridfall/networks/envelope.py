"""Bounds on the flows over a run of load steps, without solving any of them.

Under merit dispatch each zone follows its own demand, so the flows are a sum of one piecewise
linear function for each zone, with a corner wherever a rank of units is full. Its extremes over
a range of demand lie at the range's ends and at those corners.

The bounds hold in the usual state only: one island, no measures, no load cut off, no plants and
no zone short. In any other, and wherever they are not tight enough, the look-ahead solves step
by step.
"""

import numpy as np

from gridfall.networks.arrays import Arrays, Floats
from gridfall.networks.compiled import compiled
from gridfall.networks.factor import solve_angles

# Far above the rounding by which a bound and a solution can differ.
_MARGIN_MW = 1e-4


@compiled
def prepare(net: Arrays) -> bool:
    """Bring the patterns up to date. False if the bounds do not hold in this state."""
    status, patterns, sizes = net.status[0], net.patterns, net.pattern_mw
    if not len(patterns) or status.islands > 1 or status.measures:
        return False
    if status.lag_h > 0 or len(net.heat_balance):  # relays with a memory need every step
        return False
    for load in net.loads:
        if load.cut_share > 0:
            return False
    columns, ranks = status.columns, _ranks_without_stores(net)
    renew = status.patterns_of != status.topology
    status.patterns_of = status.topology
    injections = net.angles
    if renew:
        for column in range(columns):
            constant = column == columns - 1
            for index, bus in enumerate(net.buses):
                injections[index] = bus.shifted if constant else 0.0
            sizes[column] = 0.0
            for load in net.loads:
                if load.column == column:
                    injections[load.bus] -= load.peak
                    sizes[column] += load.peak
            _fill(net, patterns[column], 1.0 if constant else 0.0)

    # One pattern for each zone and rank: the flows with all those units at their capacity.
    stale = net.stale_patterns
    stale[:] = renew
    for unit in net.units:
        if unit.capacity != unit.in_pattern:
            stale[unit.pattern] = True
            unit.in_pattern = unit.capacity
    for row in range(columns, len(patterns)):
        if stale[row]:
            injections[:] = 0.0
            sizes[row] = 0.0
            rank = (row - columns) % ranks
            for index in net.merit_order[net.ranks[rank] : net.ranks[rank + 1]]:
                unit = net.units[index]
                if unit.pattern == row:
                    injections[unit.bus] += unit.capacity
                    sizes[row] += unit.capacity
            _fill(net, patterns[row], 0.0)
    return True


@compiled
def _ranks_without_stores(net: Arrays) -> int:
    return len(net.ranks) - 1 - int(net.status[0].stores > 0)


@compiled
def _fill(net: Arrays, pattern: Floats, shifted: float) -> None:
    angles = net.angles
    solve_angles(net, angles)
    for index, line in enumerate(net.lines):
        across = angles[line.start] - angles[line.end] - shifted * line.shift
        pattern[index] = line.susceptance * across if line.closed else 0.0


@compiled
def is_quiet(net: Arrays, factors: Floats) -> bool:
    """True only if at none of these steps a watched level is passed or a zone is short."""
    patterns, sizes, work = net.patterns, net.pattern_mw, net.workspace
    columns, ranks, lines = net.status[0].columns, _ranks_without_stores(net), patterns.shape[1]
    upper, lower, full, most, least = work[0], work[1], work[2], work[3], work[4]
    for line in range(lines):
        upper[line] = lower[line] = patterns[columns - 1, line]
    for zone in range(columns - 1):
        low, high = np.inf, -np.inf
        for step in range(len(factors)):
            low, high = min(low, factors[step, zone]), max(high, factors[step, zone])
        peak_mw, shunts_mw = sizes[zone], net.zone_shunts_mw[zone]
        low_mw, high_mw = low * peak_mw + shunts_mw, high * peak_mw + shunts_mw
        if peak_mw <= 0 or low_mw < 0:
            return False
        for line in range(lines):
            full[line], most[line], least[line] = 0.0, -np.inf, np.inf
        below_mw, covered = 0.0, False
        for row in range(columns + zone * ranks, columns + (zone + 1) * ranks):
            above_mw = below_mw + sizes[row]
            if sizes[row] > 0 and above_mw >= low_mw:
                for need_mw in (max(low_mw, below_mw), min(high_mw, above_mw)):
                    used = (need_mw - below_mw) / sizes[row]
                    factor = (need_mw - shunts_mw) / peak_mw
                    for line in range(lines):
                        flow = full[line] + used * patterns[row, line]
                        flow += factor * patterns[zone, line]
                        most[line], least[line] = max(most[line], flow), min(least[line], flow)
                covered = above_mw >= high_mw
                if covered:
                    break
            below_mw = above_mw
            for line in range(lines):
                full[line] += patterns[row, line]
        if not covered:
            return False
        for line in range(lines):
            upper[line] += most[line]
            lower[line] += least[line]
    for index, watched in enumerate(net.lines):
        if max(upper[index], -lower[index]) + _MARGIN_MW > watched.watch:
            return False
    return True
