"""Real time under an hourly plan: the straight line between its hours, and who covers the rest.

A row of `net.plan` holds the forecast of each demand factor, then each unit's MW, and then what the
loads' `plan_column`s point to.
"""

import numpy as np

from gridfall.networks.operation.balancing.balances import need_of
from gridfall.networks.physics.arrays import (
    MAY_STOP,
    NOT_CALLED,
    STARTED,
    STARTING,
    TOLERANCE_MW,
    Arrays,
    Floats,
)
from gridfall.networks.physics.compiled import compiled
from gridfall.networks.physics.tallies import add, tally_of, write

_BALANCED_MW = 5e-7
LEAST_LACK_MW = 1e-3


@compiled
def read_plan(net: Arrays, factors: Floats) -> None:
    """Set each unit's set point, floor and capacity. One that is off has none."""
    clock, plan, planned, duties = net.status[0].clock, net.plan, net.planned, net.duties
    hour = min(int(factors[clock]), len(plan) - 2)
    share, before, after = factors[clock] - hour, plan[hour], plan[hour + 1]
    for column in range(len(planned)):
        planned[column] = before[column] + share * (after[column] - before[column])
    units = net.units
    for index in range(len(units)):
        unit, duty, planned_mw = units[index], duties[index], planned[np.uint64(clock + index)]
        # A unit that the plan starts or stops passes through the range below its minimum.
        floor_mw = duty.pmin if duty.called >= STARTED else min(duty.pmin, planned_mw)
        running = duty.pmin == 0 or floor_mw > 0 or duty.held
        unit.setpoint, unit.capacity = planned_mw, min(duty.available, duty.most) * running
        unit.floor = unit.capacity if duty.held else min(floor_mw, unit.capacity)
    for index, held_back in enumerate(net.held_back[hour]):
        duties[index].held_back = held_back
    for load in net.loads if net.status[0].reserves else net.loads[:0]:
        load.extra = 0.0


@compiled
def follow_plan(net: Arrays) -> bool:
    """Each zone's running units cover its deviation from the plan, and the island's what is left.

    Then curtailed plants give more, and stores take less. False if that does not balance all.
    """
    buses, pools, planned, status = net.buses, net.pools, net.planned, net.status[0]
    islands = net.islands[: status.islands]
    for pool in pools[: status.areas]:
        pool.need = 0.0
    for island in islands:
        island.uncovered = 0.0
    needs, uncovered = pools["need"], islands["uncovered"]
    by_area, by_island = tally_of(needs), tally_of(uncovered)
    for load in net.loads:
        bus, planned_mw = buses[load.bus], load.nominal * planned[load.column]
        if load.plan_column and load.nominal:
            if planned[load.plan_column] > 0:
                load.served = load.scheduled = max(load.scheduled, planned_mw)
        elif load.plan_column:
            planned_mw, island = planned[load.plan_column], islands[bus.island]
            short = (
                island.shortfall + island.exchange_cut > 0
                or island.capacity + island.injection == 0
            )
            load.extra = 0.0 if short else min(planned_mw, load.most)
            load.demand = load.connected = load.served = load.scheduled = load.extra
        by_island = add(uncovered, by_island, bus.island, load.scheduled)
        by_area = add(needs, by_area, bus.area, 0.0 if load.loop else load.scheduled - planned_mw)
    for unit in net.units:
        unit.output = min(max(unit.setpoint, unit.floor), unit.capacity)
        by_area = add(needs, by_area, buses[unit.bus].area, unit.setpoint - unit.output)
    write(needs, by_area)
    _cover(net, np.True_)
    for index, unit in enumerate(net.units):
        net.duties[index].by_zone = unit.output
        by_island = add(uncovered, by_island, buses[unit.bus].island, -unit.output)
    write(uncovered, by_island)
    status.units_sufficed = _cover_islands(net)
    if not status.units_sufficed:
        _move_loads(net, np.False_)
        _move_loads(net, np.True_)
    return bool(status.units_sufficed)


@compiled
def follow_losses(net: Arrays) -> bool:
    """The last schedule again, for other losses. False if they may concern more than the units."""
    status = net.status[0]
    if not status.units_sufficed or len(net.links):
        return False
    for island in net.islands[: status.islands]:
        was_cut = island.shortfall + island.exchange_cut + island.surplus > 0
        if was_cut or not 0 <= need_of(island) <= island.capacity:
            return False
    for index, unit in enumerate(net.units):
        unit.output = net.duties[index].by_zone
    for load in net.loads:
        load.served = load.scheduled
    covered = _cover_islands(net)
    for unit in net.units:
        unit.scheduled = unit.output
    return covered


@compiled
def _cover_islands(net: Arrays) -> bool:
    balanced = True
    for index, island in enumerate(net.islands[: net.status[0].islands]):
        net.pools[index].need = island.uncovered + island.losses
        balanced = balanced and abs(net.pools[index].need) <= _BALANCED_MW
    return balanced or _cover(net, np.False_)


@compiled
def _cover(net: Arrays, by_area: np.bool_) -> bool:
    """Units that lie behind a full line give more only when the others cannot."""
    return _share_need(net, by_area, np.False_) or _share_need(net, by_area, np.True_)


@compiled
def _share_need(net: Arrays, by_area: np.bool_, held_back_too: np.bool_) -> bool:
    """Share each pool's need in proportion to capacity, as far as each unit can go."""
    buses, units, movable, status = net.buses, net.units, net.movable, net.status[0]
    pools, count = net.pools[: status.areas if by_area else status.islands], 0
    for pool in pools:
        pool.room = 0.0
    for index in range(len(units) - status.reserves):
        unit = units[index]
        pool = pools[buses[unit.bus].area if by_area else buses[unit.bus].island]
        room_mw = unit.capacity - unit.output if pool.need > 0 else unit.output - unit.floor
        waits = pool.need > 0 and net.duties[index].held_back and not held_back_too
        if room_mw > 0 and abs(pool.need) > 1e-10 and not waits:
            movable[count], count = index, count + 1
            pool.room += unit.capacity
    while count:
        for pool in pools:
            pool.share, pool.room = pool.need / pool.room if pool.room else 0.0, 0.0
        left = 0
        for index in movable[:count]:
            unit = units[index]
            pool = pools[buses[unit.bus].area if by_area else buses[unit.bus].island]
            wanted_mw = unit.output + pool.share * unit.capacity
            output_mw = min(max(wanted_mw, unit.floor), unit.capacity)
            pool.need -= output_mw - unit.output
            unit.output = output_mw
            if output_mw == wanted_mw:
                movable[left], left = index, left + 1
                pool.room += unit.capacity
        count = left if left < count else 0
    covered = True
    for pool in pools:
        covered = covered and abs(pool.need) <= _BALANCED_MW
        pool.room = 0.0
    return covered


@compiled
def _move_loads(net: Arrays, of_stores: np.bool_) -> None:
    """Cover what the islands still need by the plants, pro rata; or by what the stores take."""
    buses, pools = net.buses, net.pools[: net.status[0].islands]
    for move in (False, True):
        for load in net.loads:
            pool = pools[buses[load.bus].island]
            if of_stores:
                room_mw = load.extra if pool.need > 0 else 0.0
            elif load.connected < 0 and load.shed_cost:
                room_mw = load.scheduled - load.connected if pool.need > 0 else -load.scheduled
            else:
                continue
            if not move:
                pool.room += room_mw
            elif room_mw > 0:
                load.served = load.scheduled = load.scheduled - room_mw * pool.share
                if of_stores:
                    load.demand = load.connected = load.extra = load.scheduled
        for pool in pools:
            if move:
                pool.need, pool.room = pool.need - pool.share * pool.room, 0.0
            else:
                pool.share = min(max(pool.need / pool.room, -1.0), 1.0) if pool.room else 0.0


@compiled
def reserve_calls(net: Arrays) -> bool:
    """Set each island's `reserve_lack`, and say whether a unit could be started or stopped for it.

    Noise may use the reserve up: that is what it is for. Units are started for the part of it that
    outages have taken, and for load that the running ones cannot serve.
    """
    buses, units, duties, status = net.buses, net.units, net.duties, net.status[0]
    islands, pools = net.islands[: status.islands], net.pools
    for index, island in enumerate(islands):
        # The capacity that runs or is starting, what the plan counts on, and what it has it give.
        island.reserve_lack = pools[index].room = pools[index].need = 0.0
    for index in range(len(units) - status.reserves):
        unit, duty = units[index], duties[index]
        here = buses[unit.bus].island
        islands[here].reserve_lack -= duty.available if duty.called == STARTING else unit.capacity
        pools[here].room += duty.size if duty.pmin == 0 or unit.setpoint > 0 else 0.0
        pools[here].need += unit.setpoint
    for index, island in enumerate(islands):
        pool = pools[index]
        pool.share, pool.room = min(pool.need + status.reserve_mw, pool.room), 0.0
        pool.need = need_of(island)
    for load in net.loads:
        if load.restoration:
            pools[buses[load.bus].island].need += load.demand - load.withheld - load.connected
    for index, island in enumerate(islands):
        island.reserve_lack += max(pools[index].share, pools[index].need)
    for index in range(len(units) - status.reserves):
        unit, duty = units[index], duties[index]
        island = islands[buses[unit.bus].island]
        if duty.called == NOT_CALLED:
            short = island.reserve_lack > LEAST_LACK_MW or island.shortfall > 0
            if short and unit.capacity == 0 and duty.available > 0:
                return True
        elif duty.called == MAY_STOP and unit.setpoint == 0 and not duty.held:
            needed = status.measures and unit.offset > TOLERANCE_MW
            if unit.capacity + island.reserve_lack <= 0 and not needed:
                return True
    return False
