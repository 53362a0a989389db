"""What builds up while load steps are passed unsolved: the plants' energy, and the lines' heat.

Heat fades. So before the next load flow, a twin of the grid solves only the last hours again.
"""

from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.balancing.dispatch import schedule
from gridfall.networks.operation.steps.plants import count_energy
from gridfall.networks.operation.system import System
from gridfall.networks.physics.arrays import Arrays, Floats, Records, record
from gridfall.networks.physics.compiled import compiled
from gridfall.networks.physics.dc import find_flows
from gridfall.networks.physics.factor import factorise
from gridfall.networks.physics.handles import handle_of
from gridfall.networks.physics.heat import heat_up

CHANGE = record(time_h=np.float64, row=np.int64, value=np.float64)  # lines first, then units
BACKLOG = record(open=np.bool_, changes=np.int64, memory_h=np.float64)


class Backlog(NamedTuple):
    head: Records
    twin: Arrays  # the grid as it was when the heat was last known
    changes: Records  # since then
    values: Floats  # whether each line is closed, and each unit's capacity, after those changes


def new_backlog(net: Arrays, memory_h: float) -> Backlog:
    head = np.zeros(1, BACKLOG)
    head["memory_h"] = memory_h
    twin = handle_of(Arrays._make(part.copy() for part in net))
    return Backlog(head, twin, np.zeros(64, CHANGE), np.zeros(len(net.lines) + len(net.units)))


@compiled
def step_at(times_h: Floats, time_h: float) -> int:
    """Steps are equally long, so only rounding is left to search."""
    last = len(times_h) - 2
    step = int(min(time_h / times_h[1] + 1, last)) if last else 0
    while step < last and times_h[step + 1] <= time_h:
        step += 1
    while step > 0 and times_h[step] > time_h:
        step -= 1
    return step


@compiled
def count_plants(system: System, factors: Floats, time_h: float) -> None:
    """As a load flow at this time would, in a state in which plants give all that they offer."""
    meters, loads, status = system.meters, system.net.loads, system.net.status[0]
    if time_h > status.solved_at_h:
        count_energy(meters, loads, time_h - status.solved_at_h)
    status.solved_at_h = time_h
    for meter in meters:
        load = loads[meter.load]
        load.served = load.demand = load.peak * factors[load.column]


@compiled
def begin(
    backlog: Backlog, system: System, factors: Floats, times_h: Floats, time_h: float
) -> None:
    """Note that from this time on, the grid as it is now is passed unsolved."""
    head, net, twin, values = backlog.head[0], system.net, backlog.twin, backlog.values
    lines, units = net.lines, net.units
    for row in range(len(values) if head.open else 0):
        value = lines[row].closed * 1.0 if row < len(lines) else units[row - len(lines)].capacity
        if value != values[row]:
            if head.changes == len(backlog.changes):
                catch_up(backlog, system, factors, times_h, time_h)
                break
            change, values[row] = backlog.changes[head.changes], value
            change.time_h, change.row, change.value = time_h, row, value
            head.changes += 1
    if head.open:
        return
    status = net.status[0]
    if time_h > status.heated_at_h:
        heat_up(system.heat, lines, time_h - status.heated_at_h)
    status.heated_at_h, head.open, head.changes = time_h, True, 0
    twin.status[0] = status
    for row in range(len(lines)):
        twin.lines[row].closed = values[row] = lines[row].closed
    for row in range(len(units)):
        twin.units[row], values[len(lines) + row] = units[row], units[row].capacity
    for row in range(len(net.loads)):
        twin.loads[row] = net.loads[row]
    for row in range(len(net.links)):
        twin.links[row] = net.links[row]


@compiled
def catch_up(
    backlog: Backlog, system: System, factors: Floats, times_h: Floats, time_h: float
) -> None:
    """Bring the heat to this time."""
    head, twin, status = backlog.head[0], backlog.twin, system.net.status[0]
    changes, lines = backlog.changes[: head.changes], twin.lines
    now_h = max(status.heated_at_h, time_h - head.memory_h)
    step, done, switched = step_at(times_h, now_h), 0, True
    while now_h < time_h:
        while done < len(changes) and changes[done].time_h <= now_h:
            change, done = changes[done], done + 1
            if change.row < len(lines):
                lines[change.row].closed, switched = change.value > 0, True
            else:
                twin.units[change.row - len(lines)].capacity = change.value
        if switched:
            factorise(twin)
        schedule(twin, factors[step])
        find_flows(twin)
        next_h = min(time_h, times_h[step + 1])
        next_h = min(next_h, changes[done].time_h) if done < len(changes) else next_h
        heat_up(system.heat, lines, next_h - now_h)
        step, now_h, switched = step + (next_h == times_h[step + 1]), next_h, False
    status.heated_at_h, head.open = time_h, False
