"""The power that islands could spare for load that waits to be picked up."""

import numpy as np

from gridfall.networks.physics.arrays import Arrays, Floats, Ints
from gridfall.networks.physics.compiled import Direct, compiled


@compiled
def _spare_mw(net: Arrays) -> Floats:
    own_mw = np.empty(net.status[0].islands)
    for index, island in enumerate(net.islands[: len(own_mw)]):
        own_mw[index] = island.capacity + island.injection - island.consumption - island.losses
    spare_mw = own_mw.copy()
    for link in net.links:
        for giver, taker in (link.sender, link.receiver), (link.receiver, link.sender):
            end = net.loads[giver]
            here, there = net.buses[end.bus].island, net.buses[net.loads[taker].bus].island
            room_mw = min(max(link.rating, end.peak) - end.connected, own_mw[here])
            if here != there and end.connected >= 0 and room_mw > 0:
                spare_mw[there] += link.efficiency * room_mw
    return spare_mw


spare_mw = Direct(_spare_mw)
"""By island, with what a DC line could still bring from another."""


@Direct
@compiled
def most_spare_mw(net: Arrays, buses: Ints) -> float:
    """The same for the best off among the islands of these buses."""
    by_island_mw, most_mw = _spare_mw(net), -np.inf
    for bus in buses:
        most_mw = max(most_mw, by_island_mw[net.buses[bus].island])
    return most_mw
