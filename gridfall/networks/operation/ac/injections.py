"""What the dispatch puts in at each bus, and each bus's share of a change of the losses."""

import numpy as np

from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.operation.ac.system import AcSystem
from gridfall.networks.operation.balancing.dispatch import (
    _balance,
    apply_measures,
    least_of,
    schedule,
)
from gridfall.networks.operation.balancing.following import follow_losses
from gridfall.networks.physics.ac_arrays import (
    AcArrays,
    Record,
)
from gridfall.networks.physics.arrays import Arrays, Floats
from gridfall.networks.physics.block_factor import spread
from gridfall.networks.physics.compiled import compiled, compiled_inline
from gridfall.networks.physics.jacobian import find_drawn
from gridfall.networks.physics.sizes import rank_of, size_at

_PER_MW = 1 / BASE_MVA
SAME_PU = 1e-10
# A smaller change of the losses can be the solver's error. Where the units are just used up, as
# after a restoration, its sign would decide whether they or the loads take the slack from then on.
_TELLING_PU = 1e-6


@compiled
def dispatch(
    net: Arrays,
    system: AcSystem,
    ac: AcArrays,
    factors: Floats,
    measures: bool,
    again: np.bool_,
) -> None:
    """Cover the losses of the present point, and note each bus's injection.

    Each part's `total` is left at how much its losses have changed. `again` says that nothing
    else has.
    """
    sites, parts, dark = system.sites, system.parts, False
    for index in range(net.status[0].islands):
        part, losses = parts[index], ac.point[index].slack
        part.total, part.losses = losses - part.losses, losses
        net.islands[index].losses, dark = losses * BASE_MVA, dark or part.dark
    same_loads = again and not dark and follow_losses(net)
    if not same_loads:
        schedule(net, factors)
    if system.progress[0].redispatched:
        _add_planned_mw(net, system)
    if measures:
        apply_measures(net)
    if dark:
        _switch_off(net, system)
    if measures or not same_loads:
        _find_passive(net, system, factors)
    for site in sites:
        site.power = site.passive
    machines = system.machines
    for index, unit in enumerate(net.units):
        machine = machines[index]
        fixed = machine.setpoint == 0 and (unit.capacity > 0 or machine.idling)
        sites[unit.bus].power += complex(unit.output * _PER_MW, machine.most if fixed else 0.0)
    if ac.search[0].drawing:
        _find_varying_load(net, system, ac, factors)


@compiled_inline
def _find_passive(net: Arrays, system: AcSystem, factors: Floats) -> None:
    """The dispatch counts a shunt's conductance as a load at 1 p.u., and the rest as losses."""
    sites, shares = system.sites, system.reactive_share
    for site in sites:
        site.passive = complex(site.shunt.real, -site.lone_reactive * factors[site.column])
    for index, load in enumerate(net.loads):
        served = load.served * _PER_MW
        sites[load.bus].passive -= complex(served, served * shares[index])


@compiled
def _add_planned_mw(net: Arrays, system: AcSystem) -> None:
    for index, unit in enumerate(net.units):
        wanted_mw = unit.scheduled + system.machines[index].planned_mw
        unit.output = min(max(wanted_mw, least_of(unit)), unit.capacity)
    _balance(net)
    for unit in net.units:
        unit.scheduled = unit.output


@compiled
def _find_varying_load(net: Arrays, system: AcSystem, ac: AcArrays, factors: Floats) -> None:
    """The parts of what is served that are of constant current, and of constant admittance."""
    sites = system.sites
    for site in sites:
        site.load = complex(0.0, site.lone_reactive * factors[site.column])
    for index, load in enumerate(net.loads):
        served = load.served * _PER_MW
        sites[load.bus].load += served * complex(1.0 * load.customer, system.reactive_share[index])
    for index, node in enumerate(ac.nodes):
        site = sites[index]
        node.by_current = _parts_of(site.load, site.current_shares)
        node.by_admittance = _parts_of(site.load, site.admittance_shares)
    find_drawn(ac)


@compiled_inline
def _parts_of(load: complex, shares: complex) -> complex:
    return complex(load.real * shares.real, load.imag * shares.imag)


@compiled
def _switch_off(net: Arrays, system: AcSystem) -> None:
    for unit in net.units:
        if system.parts[net.buses[unit.bus].island].dark:
            unit.scheduled = unit.output = 0.0
    for load in net.loads:
        if system.parts[net.buses[load.bus].island].dark:
            load.scheduled = load.served = 0.0


@compiled
def spread_losses(system: AcSystem, ac: AcArrays) -> None:
    for bus in ac.closers[: ac.search[0].closers]:
        ac.by_island[ac.islands[bus]] = system.parts[ac.islands[bus]].losses
    spread(ac)


@compiled_inline
def power_of(site: Record, node: Record) -> complex:
    """The last dispatch without its losses. Due after `spread_losses`."""
    shared = complex(node.share.real * node.of_island, node.share.imag * node.of_island)
    return site.power - shared


@compiled
def learn_shares(system: AcSystem, ac: AcArrays) -> float:
    """Take up a new dispatch. Gives by how much it differs from what the shares had foretold."""
    nodes, sites, misses, largest = ac.nodes, system.sites, ac.values, 0
    spread_losses(system, ac)
    for index, node in enumerate(nodes):
        miss = misses[index] = power_of(sites[index], node) - node.power
        largest = max(largest, node.live * max(rank_of(miss.real), rank_of(miss.imag)))
    if size_at(largest) <= SAME_PU:
        return size_at(largest)
    missed, telling = ac.by_island, _TELLING_PU * system.progress[0].regulated
    missed[:] = 0
    for index, node in enumerate(nodes):
        if misses[index].real:
            missed[node.island] += misses[index]
    for index, node in enumerate(nodes):
        if misses[index]:
            change = system.parts[node.island].total
            # Shares must add up to 1, which they would not if the dispatch could not follow.
            follows = abs(missed[node.island].real) < 1e-4 * abs(change)
            if node.live and follows and abs(change) > telling:
                node.share += complex(misses[index].real / change, misses[index].imag / change)
            node.power = power_of(sites[index], node)
    return size_at(largest)


@compiled
def guess_shares(net: Arrays, ac: AcArrays) -> None:
    """By the size of the sources, until the dispatch shows what it does."""
    nodes, islands = ac.nodes, net.islands
    for node in nodes:
        node.share = 0j
    for unit in net.units:
        nodes[unit.bus].share += unit.capacity
    for load in net.loads:
        if load.connected < 0 and not load.loop:
            nodes[load.bus].share -= load.connected
    for node in nodes:
        island = islands[node.island]
        node.share = node.share / (island.capacity + island.injection) if node.live else 0j


@compiled
def foresee_shares(
    net: Arrays, system: AcSystem, ac: AcArrays, plain: np.bool_, regrouped: bool
) -> None:
    """Under an hourly plan, other units cover the losses from one hour to the next.

    To learn their shares from the dispatch would take a second run of Newton's method each time.
    """
    status, progress, parts = net.status[0], system.progress[int(plain)], system.parts
    if not (status.clock and status.units_sufficed and progress.regulated):
        return
    units, nodes, sharing = net.units[: len(net.units) - status.reserves], ac.nodes, 0.0
    for part in parts[: status.islands]:
        part.total = 0.0
    for index, unit in enumerate(units):
        if _shares_losses(unit, net.duties[index]):
            parts[nodes[unit.bus].island].total += unit.capacity
            sharing += unit.capacity * (index + 1)
    if sharing == progress.sharing and not regrouped:
        return
    progress.sharing = sharing
    for node in nodes:
        if node.share and parts[node.island].total:
            node.power, node.share = node.power + node.share * parts[node.island].losses, 0j
    for index, unit in enumerate(units):
        if _shares_losses(unit, net.duties[index]):
            node = nodes[unit.bus]
            share = unit.capacity / parts[node.island].total
            node.power -= share * parts[node.island].losses
            node.share += share


@compiled_inline
def _shares_losses(unit: Record, duty: Record) -> bool:
    room_mw = min(unit.scheduled - unit.floor, unit.capacity - unit.scheduled)
    return bool(min(room_mw, abs(unit.scheduled - duty.by_zone)) > BASE_MVA * _TELLING_PU)
