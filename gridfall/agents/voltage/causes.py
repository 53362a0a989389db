"""Which standing outages share the blame for a low voltage or a collapse."""

from typing import Any

from gridfall.agents.equipment.generator import Generator
from gridfall.agents.equipment.line import Line
from gridfall.agents.events import Event
from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.physics import ac_slopes
from gridfall.networks.physics.arrays import Records

# An outage is a cause if its end would, by a first estimate, move the voltage this far, or make up
# this share of the way from a nose to a solution.
BLAMED_PU, BLAMED_SHARE = 0.01, 0.2


def standing_causes(model: Any, bus: int) -> list[Event]:
    """What changed last, and the outages that weigh on this bus's voltage."""
    flow = model.state.load_flow
    if not (model.out and ac_slopes.linearise.call(flow.handle)):
        return list(model.triggers())
    ac_slopes.find_slopes(flow.handle, ac_slopes.LOW, bus, 1 + 0j)
    way = -1 if flow.voltage_pu[bus] > flow.arrays.sites["high"][bus] else 1
    return _blamed(model, way * flow.arrays.ac.values / BLAMED_PU)


def causes_of_collapse(model: Any) -> list[Event]:
    return _blamed(model, model.state.load_flow.arrays.ac.nodes["relief"] / BLAMED_SHARE)


def _blamed(model: Any, weights: Records) -> list[Event]:
    own, causes = model.state.load_flow.arrays, list(model.triggers())
    for component in model.out:
        if isinstance(component, Line):
            given = _given_by_closing(own.ac, component.index)
        elif isinstance(component, Generator):
            machine, size_pu = own.machines[component.index], component.capacity_mw / BASE_MVA
            most, least = min(machine["most"], size_pu or 1.0), max(machine["least"], -size_pu)
            reactive = most if weights[component.bus].imag > 0 else least
            given = {component.bus: complex(size_pu, reactive)}
        else:
            continue
        if sum((weights[bus].conjugate() * power).real for bus, power in given.items()) >= 1:
            causes += component.outages.values()
    return causes


def _given_by_closing(ac: Any, line: int) -> dict[int, complex]:
    """What an open line would bring to each end, if the voltages did not yield."""
    branch = ac.branches[line]
    ends = int(branch["start"]), int(branch["end"])
    start, end = (ac.point["voltage"].item(bus) for bus in ends)
    if len({ac.nodes["island"].item(bus) for bus in ends}) == 2:
        # Across a split the angles say nothing; a source there would still hold this end up.
        return {bus: 1j * abs(branch["start_end"]) * 0.1 * (start * end != 0) for bus in ends}
    into_start = branch["start_start"] * start + branch["start_end"] * end
    into_end = branch["end_start"] * start + branch["end_end"] * end
    return {ends[0]: -start * into_start.conjugate(), ends[1]: -end * into_end.conjugate()}
