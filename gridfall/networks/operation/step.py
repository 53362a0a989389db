"""One state in DC: the mechanisms' steps, the dispatch, the flows, and what calls for an agent.

This is the one place that puts the compiled steps of the mechanisms in order.
"""

import numpy as np

from gridfall.networks.operation.balancing.dispatch import apply_measures, need_of, schedule
from gridfall.networks.operation.balancing.following import reserve_calls
from gridfall.networks.operation.load_flow import (
    LEAST_SPARE_MW,
    NEEDLESS,
    RESERVE,
    ROOM,
    SHORT,
    STORE_USED,
    WATCHED,
)
from gridfall.networks.operation.steps.costs import count_costs
from gridfall.networks.operation.steps.plants import count_energy
from gridfall.networks.operation.steps.stores import (
    any_gives,
    count_stored_energy,
    limit_by_energy,
    recharge,
    stop_charging,
)
from gridfall.networks.operation.system import System
from gridfall.networks.physics.arrays import TOLERANCE_MW, Arrays, Floats
from gridfall.networks.physics.compiled import compiled, compiled_inline
from gridfall.networks.physics.dc import find_flows
from gridfall.networks.physics.factor import refill
from gridfall.networks.physics.heat import heat_up


@compiled
def let_time_pass(system: System, time_h: float) -> None:
    """The mechanisms catch up with the time since the last solution."""
    net = system.net
    status = net.status[0]
    if time_h > status.heated_at_h:
        heat_up(system.heat, net.lines, time_h - status.heated_at_h)
    if time_h > status.solved_at_h:
        count_energy(system.meters, net.loads, time_h - status.solved_at_h)
        if status.clock:
            count_stored_energy(system.stores, net, time_h - status.solved_at_h)
            count_costs(system.costs, net, time_h - status.solved_at_h)
    status.solved_at_h = status.heated_at_h = time_h


@compiled
def solve(system: System, factors: Floats, time_h: float) -> int:
    """Dispatch and solve the grid at these demand factors, and give the signals."""
    net, stores = system.net, system.stores
    status, lines = net.status[0], net.lines
    let_time_pass(system, time_h)
    if status.factor_updated:
        refill(net)
    status.solutions += 1
    stop_charging(stores, net)
    limit_by_energy(stores, net, factors, time_h)
    schedule(net, factors)
    find_flows(net)
    signals = 0
    if status.measures:
        signals = 0 if status.securing else NEEDLESS
        for line in lines:
            line.plain_flow = line.flow
            if abs(line.flow) > status.alarm_level * line.rating + TOLERANCE_MW:
                signals = 0
        apply_measures(net)
        find_flows(net)
    elif len(stores):
        recharge(stores, net, factors, np.True_)
    return signals | signals_of(net) | (STORE_USED if any_gives(stores, net) else 0)


@compiled_inline
def solve_while_quiet(
    system: System, factors: Floats, times_h: Floats, step: int, last: int
) -> int:
    """Solve the steps after this one, up to `last`. Gives the last that calls for no agent."""
    status = system.net.status[0]
    for following in range(step + 1, last + 1):
        signals = solve(system, factors[following], times_h[following])
        if signals & ~SHORT or status.dead_loads != status.booked_dead_loads:
            return following - 1
    return last


@compiled
def hash_of_load(load: int) -> int:
    """The sum of these over a set of loads is a hash of that set."""
    return 1 + (load + 1) * 48271 % 2147483647 * (load + 7) % 1099511627689


@compiled
def signals_of(net: Arrays) -> int:
    """WATCHED, SHORT, ROOM and RESERVE, of a solved state. It lists the lines that wake relays."""
    status, lines, woken, count, signals = net.status[0], net.lines, net.woken, 0, 0
    for index in range(len(lines)):
        if abs(lines[index].flow) > lines[index].watch:
            woken[count] = index
            count += 1
            signals |= WATCHED
    status.woken, status.dead_loads = count, 0
    for index, load in enumerate(net.loads):
        if load.served < load.demand and load.demand > 0 and (load.customer or load.exchange):
            signals |= SHORT
            island = net.islands[net.buses[load.bus].island]
            dead = island.capacity + island.injection == 0 and not load.held
            dead = dead and status.dead_loads >= 0
            status.dead_loads = status.dead_loads + hash_of_load(index) if dead else -1
        if load.restoration:
            island = net.islands[net.buses[load.bus].island]
            if island.capacity + island.exchange - need_of(island) > LEAST_SPARE_MW:
                signals |= ROOM
    if status.clock and status.reserve_mw >= 0 and reserve_calls(net):
        signals |= RESERVE
    return signals
