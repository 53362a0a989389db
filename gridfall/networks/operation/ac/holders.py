"""Who holds which voltage, at what set point and within which limits; and the voltage plan."""

import numpy as np

from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.operation.ac.system import AcSystem
from gridfall.networks.physics.ac_arrays import AcArrays
from gridfall.networks.physics.arrays import Arrays, Floats, Record
from gridfall.networks.physics.columns import ColumnTable
from gridfall.networks.physics.compiled import compiled, compiled_inline


@compiled
def read_voltage_plan(system: AcSystem, factors: Floats) -> None:
    """The straight line between the two levels of load that are nearest."""
    levels, table, sites, level = system.levels, system.table, system.sites, 0.0
    for zone, weight in enumerate(system.weights):
        level += weight * factors[zone]
    upper, last, share = 0, len(levels) - 1, 1.0
    while upper < last:
        middle = (upper + last) // 2
        upper, last = (middle + 1, last) if levels[middle] < level else (upper, middle)
    if upper and level < levels[upper]:
        share = (level - levels[upper - 1]) / (levels[upper] - levels[upper - 1])
    one, other, rest, count = table[max(upper - 1, 0)], table[upper], 1 - share, len(sites)
    for place, column in enumerate(system.columns):
        value = rest * one[place] + share * other[place]
        if column < count:
            sites[column].planned_setpoint = value
        elif column < 2 * count:
            sites[column - count].planned_shunt = value
        else:
            system.machines[column - 2 * count].planned_mw = value


@compiled
def follow_shunts(system: AcSystem, ac: AcArrays, measures: bool) -> bool:
    """Whether one was switched. A plan moves them a little at every step, which does not count."""
    wanted, switched, moved = ac.values, False, False
    for index, site in enumerate(system.sites):
        node = ac.nodes[index]
        shunt = complex(site.shunt.real, _susceptance_of(site, measures) * node.shunt_in)
        change = shunt - node.shunt
        changed = (change.real != 0) | (change.imag != 0)
        moved, switched = moved | changed, switched | changed & (site.planned_shunt == 0)
        wanted[index] = shunt
    if moved:
        for index, node in enumerate(ac.nodes):
            if wanted[index] != node.shunt:
                node.own += wanted[index] - node.shunt
                node.taken += (wanted[index] - node.shunt).conjugate() * ac.point[index].size ** 2
                node.shunt = wanted[index]
    return switched


@compiled_inline
def _susceptance_of(site: Record, measures: bool) -> float:
    """Of a bus's shunt. The plan and the operator together stay within its range."""
    ordered = site.shunt.imag + measures * site.shunt_order
    if site.planned_shunt:
        least, most = min(site.least_shunt, ordered), max(site.most_shunt, ordered)
        ordered = min(max(ordered + site.planned_shunt, least), most)
    return float(ordered if site.changed_shunt else ordered + site.stepped_shunt)


@compiled
def follow_curves(net: Arrays, system: AcSystem) -> float:
    """Set the reactive limits for each unit's output. Gives the largest change of one."""
    curves, largest, first = system.curves, 0.0, 0
    while first < len(curves):
        unit, last = curves[first].unit, first
        output, lower = net.units[unit].output / BASE_MVA, first
        while last + 1 < len(curves) and curves[last + 1].unit == unit:
            last += 1
            lower = last if curves[last].output <= output else lower
        one, other, machine = curves[lower], curves[min(lower + 1, last)], system.machines[unit]
        width = other.output - one.output
        share = max(output - one.output, 0.0) / width if width > 0 else 0.0
        least = one.least + share * (other.least - one.least)
        most = one.most + share * (other.most - one.most)
        largest = max(largest, abs(least - machine.least), abs(most - machine.most))
        machine.least, machine.most, first = least, most, last + 1
    return largest


@compiled_inline
def _note_source(part: Record, sites: ColumnTable, bus: int, size_mw: float) -> None:
    tied = size_mw == part.total and part.source >= 0
    if size_mw > part.total or (tied and sites[bus].place < sites[part.source].place):
        part.total, part.source = size_mw, bus


@compiled
def find_holders(net: Arrays, system: AcSystem, ac: AcArrays, measures: bool) -> None:
    """Each bus's set point and reactive limits. Of several set points, the highest counts.

    A unit that is cut off from its remote bus holds its own. In an island where no unit holds a
    voltage, the largest source does, with no limit.
    """
    nodes, sites, machines = ac.nodes, system.sites, system.machines
    parts = system.parts[: net.status[0].islands]
    for part in parts:
        part.held, part.total, part.source = False, 0.0, -1
    for node in nodes:
        node.setpoint, node.least, node.most, node.holders = 0.0, 0.0, 0.0, 0
    for link in ac.remote:
        link.units, link.least, link.most = 0, 0.0, 0.0
    for index, unit in enumerate(net.units):
        machine, bus = machines[index], np.int64(unit.bus)
        part, setpoint = parts[nodes[bus].island], machine.setpoint
        if setpoint > 0 and (unit.capacity > 0 or machine.idling):
            if machine.link and nodes[bus].live:
                link = ac.remote[machine.link - 1]
                if nodes[link.held].island == nodes[bus].island:
                    bus, setpoint = link.held, machine.target
                    link.units += 1
                    link.least += machine.least
                    link.most += machine.most
            node, site = nodes[bus], sites[bus]
            setpoint += site.planned_setpoint + measures * site.setpoint_order
            node.setpoint = max(node.setpoint, setpoint)
            node.least += machine.least
            node.most += machine.most
            node.holders += 1
            part.held = True
        else:
            _note_source(part, sites, unit.bus, unit.capacity)
    for index, part in enumerate(parts):
        if not part.held and net.islands[index].injection > 0:
            for load in net.loads:
                here = nodes[load.bus].island == index and not load.loop
                if here and load.connected < 0:
                    _note_source(part, sites, load.bus, -load.peak)
        if not part.held and part.source >= 0:
            node, site = nodes[part.source], sites[part.source]
            node.setpoint = 1.0 + site.planned_setpoint + measures * site.setpoint_order
            node.least, node.most = -np.inf, np.inf
