"""What the control room can move, as the columns of a programme.

For each: its bus, +1 if it adds to the injection there, its cost and its range. They begin with
each unit's rise and each unit's fall.
"""

import numpy as np

from gridfall.networks.operation.balancing.dispatch import least_of
from gridfall.networks.physics.arrays import Arrays, Floats, Ints, plain_int
from gridfall.networks.physics.compiled import compiled, compiled_inline

# Costs per MW, beside 1 for moving a unit and those of `load_rows`.
DISCHARGING, _CURTAILING = 10.0, 2.0
# Among equal solutions, units rise by priority and fall against it.
TIE_BREAK = 1e-5

Movable = tuple[Ints, Floats, Floats, Floats]


@compiled
def against_alarms(net: Arrays) -> Movable:
    """From the schedule. Then comes what each load is shed by."""
    units = len(net.units)
    bus, sign, cost, upper = _with_units(net, len(net.loads))
    for rise, unit in enumerate(net.units):
        if rise >= units - net.status[0].reserves:
            cost[rise] += DISCHARGING - 1
        upper[rise] = max(unit.capacity - unit.scheduled, 0.0)
        upper[units + rise] = unit.scheduled - least_of(unit)
    for index, load in enumerate(net.loads):
        column = 2 * units + index
        bus[column], sign[column] = load.bus, np.sign(load.connected)
        cost[column] = load.shed_cost + _tie_break(net, index)
        upper[column] = abs(load.scheduled) if load.shed_cost else 0.0
    return bus, sign, cost, upper


@compiled
def for_criterion(net: Arrays) -> Movable:
    """From the outputs. Then comes each plant's curtailment. Stores keep their energy."""
    units, plants = len(net.units), plain_int(0)
    for load in net.loads:
        plants += load.curtailable
    bus, sign, cost, upper = _with_units(net, plants)
    for rise, unit in enumerate(net.units[: units - net.status[0].reserves]):
        upper[rise] = max(unit.capacity - unit.output, 0.0)
        upper[units + rise] = max(unit.output - unit.floor, 0.0)
    column = 2 * units
    for index, load in enumerate(net.loads):
        if load.curtailable:
            cost[column] = _CURTAILING + _tie_break(net, index)
            bus[column], upper[column], column = load.bus, max(-load.served, 0.0), column + 1
    return bus, sign, cost, upper


@compiled
def _with_units(net: Arrays, more: int) -> Movable:
    """The ranges are left to fill in, and so are `more` columns."""
    units = len(net.units)
    count = 2 * units + more
    bus, sign = np.zeros(count, np.int64), np.full(count, -1.0)
    cost, upper = np.zeros(count), np.zeros(count)
    for position, rise in enumerate(net.merit_order):
        fall = units + np.int64(rise)
        bus[rise] = bus[fall] = net.units[rise].bus
        sign[rise], cost[rise] = 1.0, 1 + TIE_BREAK * position / units
        cost[fall] = 1 + TIE_BREAK * (1 - position / units)
    return bus, sign, cost, upper


@compiled_inline
def _tie_break(net: Arrays, load: int) -> float:
    return float(TIE_BREAK * (load + net.loads[load].tie_shift) / len(net.loads))
