"""The arrays of a state that a trial must put back."""

from gridfall.networks.operation.system import System
from gridfall.networks.physics.copies import Restoring

FEW_AREAS = 32
"""There are rows for as many islands and areas as there are buses, and few are in use."""
OF_TOPOLOGY = 1
"""The group that a trial with so few leaves be, unless it switches or renews the factor."""


def memory_of(system: System) -> Restoring:
    net, few = system.net, FEW_AREAS
    tables = net.status, net.lines, net.units, net.loads, net.links, net.duties
    room = net.islands[:few], net.pools[:few], net.angles, net.woken, net.planned
    mechanisms = system.heat.values, system.meters, system.stores, system.costs
    of_topology = net.buses, net.entries, net.islands[few:], net.pools[few:]
    return Restoring((*tables, *room, *mechanisms), of_topology)
