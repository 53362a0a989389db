"""What single outages would do to the flows, without a new factorisation for each."""

import numpy as np

from gridfall.networks.physics.arrays import TOLERANCE_MW, Arrays, Bools, Floats, Ints, plain_int
from gridfall.networks.physics.compiled import compiled
from gridfall.networks.physics.factor import transfer_angles
from gridfall.networks.physics.lane_angles import add_transfer, solve_lanes
from gridfall.networks.physics.lanes import get, put, table_of

# A line splits the grid when no more than rounding error of a transfer goes round it.
_BRIDGE_SHARE = 1e-8
LEAST_DETOUR = 1e-6
"""Where less than this share of a transfer goes round a line, rounding could spoil a proof."""


@compiled
def outage_shares(net: Arrays, outage: int) -> Floats:
    """The share of a line's flow that each other line takes over; all 0 if the grid would split."""
    angles = transfer_angles(net, outage)
    lost, shares = net.lines[outage], np.zeros(len(net.lines))
    around = 1 - lost.susceptance * (angles[lost.start] - angles[lost.end])
    if abs(around) > _BRIDGE_SHARE:
        for index, line in enumerate(net.lines):
            if line.closed:
                shares[index] = line.susceptance * (angles[line.start] - angles[line.end]) / around
        shares[outage] = -1.0
    return shares


@compiled
def find_shares(net: Arrays, outages: Ints, shares: Floats) -> None:
    """The `outage_shares` of up to eight lines, each in a lane of this table."""
    angles, arounds = table_of(len(net.buses)), table_of(plain_int(1))
    for lane, outage in enumerate(outages):
        add_transfer(net, angles, lane, outage, 1.0)
    solve_lanes(net, angles)
    for lane, outage in enumerate(outages):
        lost = net.lines[outage]
        around = 1 - lost.susceptance * (angles[lost.start, lane] - angles[lost.end, lane])
        arounds[0, lane] = around if abs(around) > _BRIDGE_SHARE else np.inf
    for index, line in enumerate(net.lines):
        across = get(angles, line.start) - get(angles, line.end)
        put(shares, index, line.closed * line.susceptance * across / get(arounds, 0))
    for lane, outage in enumerate(outages):
        shares[outage, lane] = -1.0 * (arounds[0, lane] < np.inf)


@compiled
def worst_flows(net: Arrays, flow_mw: Floats, outages: Ints) -> tuple[Floats, Ints]:
    """For each line, its largest |flow| after one of these outages, and which; -1 for none."""
    worst_mw, culprit = np.abs(flow_mw), np.full(len(flow_mw), -1)
    for outage in outages:
        shares = outage_shares(net, outage)
        for line in range(len(flow_mw)):
            after_mw = abs(flow_mw[line] + shares[line] * flow_mw[outage])
            if after_mw > worst_mw[line] + 1e-9:
                worst_mw[line], culprit[line] = after_mw, outage
    return worst_mw, culprit


@compiled
def transfer_flows(net: Arrays, across: int) -> Floats:
    """The flows when 1 MW enters at a line's start and leaves at its end."""
    angles, flows = transfer_angles(net, across), np.zeros(len(net.lines))
    for index, line in enumerate(net.lines):
        if line.closed:
            flows[index] = line.susceptance * (angles[line.start] - angles[line.end])
    return flows


@compiled
def quiet_pairs(
    second: int,
    transfer: Floats,
    firsts: Ints,
    shares: Floats,
    spans: Ints,
    flows_mw: Floats,
    limit_mw: Floats,
    quiet: Bools,
) -> None:
    """Whether `second` can be lost with each of `firsts`, and leave every line within its limit.

    `transfer` holds the `transfer_flows` of `second`. Each first line has a row of `outage_shares`,
    and a span of rows in `flows_mw`: the states to try. A pair that splits the grid is not quiet.
    """
    own_limit_mw, limit_mw[second] = limit_mw[second], np.inf
    for row in range(len(quiet)):
        first, share = firsts[row], shares[row]
        detour = 1 - transfer[second] - share[second] * transfer[first]
        quiet[row] = abs(detour) > LEAST_DETOUR
        for state in range(spans[row, 0], spans[row, 1]):
            if not quiet[row]:
                break
            flow_mw = flows_mw[state]
            moved_mw = (flow_mw[second] + share[second] * flow_mw[first]) / detour
            also_mw = flow_mw[first] + moved_mw * transfer[first]
            margin_mw, above = TOLERANCE_MW / 2 + 1e-12 * (abs(moved_mw) + abs(also_mw)), 0
            for line in range(len(limit_mw)):
                after_mw = flow_mw[line] + moved_mw * transfer[line] + also_mw * share[line]
                above += abs(after_mw) + margin_mw > limit_mw[line]
            quiet[row] = above == 0
    limit_mw[second] = own_limit_mw
