"""What opening or closing one branch would do, from the factor of the grid as it stands.

Switching branch k moves the flows as a transfer across it does. Opened, that transfer is
f_k / (1 - PTDF_kk); closed, it is -a_k / (1 + b_k X_kk), where a_k is the flow that the angle
across it would drive, and X_kk the reactance between its ends.
"""

import numpy as np

from gridfall.networks.physics.arrays import Arrays, Bools, Floats, Ints
from gridfall.networks.physics.compiled import compiled
from gridfall.networks.physics.factor import transfer_angles

_BRIDGE_SHARE = 1e-9
# A transfer that moves a breach by less is rounding, or too far away to be worth a switching.
_FELT_MW, _FELT_SHARE = 1e-4, 1e-3


@compiled
def excess_after_each(
    net: Arrays,
    flow_mw: Floats,
    switchable: Bools,
    limit_mw: Floats,
    lines: Ints,
    outages: Ints,
    factors: Floats,
    breach_limit_mw: Floats,
) -> Floats:
    """By branch: the MW that would stay above the limits after it is switched.

    The last four arrays list the breaches: a line, the outage after which it is too high (or -1),
    the LODF between the two, and its limit then. Those factors are taken to stay as they are.
    Gives infinity for a branch that relieves no breach, or that would split or join islands.
    """
    count = len(net.lines)
    start, end = np.empty(count, np.uint32), np.empty(count, np.uint32)
    susceptance = np.empty(count)
    for index, line in enumerate(net.lines):
        start[index], end[index] = line.start, line.end
        susceptance[index] = line.susceptance * line.closed
    excess_mw = np.full(count, np.inf)
    tried = switchable & _relieving(net, flow_mw, lines, outages, factors, breach_limit_mw)
    for index in range(count):
        if not tried[index]:
            continue
        line, angles = net.lines[index], transfer_angles(net, index)
        own = line.susceptance * (angles[line.start] - angles[line.end])
        around = 1 - own if line.closed else 1 + own
        if abs(around) < _BRIDGE_SHARE:
            continue
        moved_mw = (flow_mw[index] if line.closed else -line.across) / around
        after_mw = np.empty(count)
        for other in range(count):
            across = angles[start[other]] - angles[end[other]]
            after_mw[other] = flow_mw[other] + moved_mw * susceptance[other] * across
        after_mw[index] = 0.0 if line.closed else -moved_mw
        total_mw = 0.0
        for other in range(count):
            total_mw += max(abs(after_mw[other]) - limit_mw[other], 0.0)
        for row in range(len(lines)):
            if outages[row] >= 0 and lines[row] != index:
                then_mw = after_mw[lines[row]] + factors[row] * after_mw[outages[row]]
                total_mw += max(abs(then_mw) - breach_limit_mw[row], 0.0)
        excess_mw[index] = total_mw
    return excess_mw


@compiled
def _relieving(
    net: Arrays, flows_mw: Floats, lines: Ints, outages: Ints, factors: Floats, limit_mw: Floats
) -> Bools:
    """The matrix is symmetric, so one solution tells a breach which way each switching moves it."""
    found = np.zeros(len(net.lines), np.bool_)
    for row in range(len(lines)):
        watched, outage = net.lines[lines[row]], outages[row]
        angles, flow_mw = (
            transfer_angles(net, lines[row]) * watched.susceptance,
            flows_mw[lines[row]],
        )
        found[lines[row]] = True
        if outage >= 0:
            lost = net.lines[outage]
            angles += transfer_angles(net, outage) * (factors[row] * lost.susceptance)
            flow_mw += factors[row] * flows_mw[outage]
            found[outage] = True
        felt_mw = max(_FELT_MW, _FELT_SHARE * (abs(flow_mw) - limit_mw[row]))
        for index, line in enumerate(net.lines):
            if net.buses[line.start].island == net.buses[line.end].island:
                driven_mw = flows_mw[index] if line.closed else -line.across
                change_mw = np.sign(flow_mw) * driven_mw * (angles[line.start] - angles[line.end])
                # The true change is larger by 1 / (1 - PTDF), which is vast for a coupler.
                least_mw = felt_mw * min(1.0, 1e3 / abs(line.susceptance))
                found[index] |= change_mw < -least_mw or line.susceptance < 0
    return found


@compiled
def islands_and_bridges(net: Arrays, closed: Bools) -> tuple[int, int]:
    """How many there are with these branches closed. The loss of a bridge would split the grid."""
    count = len(net.buses)
    head, after = np.full(count, -1), np.full(2 * len(net.lines), -1)
    for index, line in enumerate(net.lines):
        if closed[index]:
            after[2 * index], head[line.start] = head[line.start], 2 * index
            after[2 * index + 1], head[line.end] = head[line.end], 2 * index + 1
    depth, lowest = np.full(count, -1), np.zeros(count, np.int64)
    parent, came_by, islands, bridges = np.full(count, -1), np.full(count, -1), 0, 0
    for root in range(count):
        bus = root if depth[root] < 0 else -1
        depth[root], islands = max(depth[root], 0), islands + (bus >= 0)
        while bus >= 0:
            step = head[bus]
            if step >= 0:
                head[bus], branch = after[step], net.lines[step // 2]
                other = np.int64(branch.start if step % 2 else branch.end)
                if depth[other] < 0:
                    depth[other] = lowest[other] = depth[bus] + 1
                    parent[other], came_by[other], bus = bus, step // 2, int(other)
                elif step // 2 != came_by[bus]:
                    lowest[bus] = min(lowest[bus], depth[other])
            else:
                if bus != root:
                    bridges += lowest[bus] == depth[bus]
                    lowest[parent[bus]] = min(lowest[parent[bus]], lowest[bus])
                bus = parent[bus]
    return islands, bridges
