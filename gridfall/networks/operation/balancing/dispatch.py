"""Who generates and who is served: the schedule, and the operator's measures on top of it."""

import numpy as np

from gridfall.networks.operation.balancing.balances import adjust_links
from gridfall.networks.operation.balancing.balances import need_of as need_of
from gridfall.networks.operation.balancing.following import follow_plan, read_plan
from gridfall.networks.physics.arrays import TOLERANCE_MW, Arrays, Floats, Record
from gridfall.networks.physics.compiled import compiled, compiled_inline
from gridfall.networks.physics.tallies import add, tally_of, write


@compiled
def schedule(net: Arrays, factors: Floats) -> None:
    """Balance every island by the dispatch rule, at these demand factors."""
    buses, islands, pools, status = net.buses, net.islands, net.pools, net.status[0]
    if status.clock:
        read_plan(net, factors)
    _take_stock(net, factors)
    for island in islands[: status.islands]:
        if island.surplus + island.exchange_cut + island.shortfall > 0:
            _cut_loads(net)
            break

    balanced = False
    if status.clock:
        balanced = follow_plan(net)
    elif status.merit:
        for pool in pools[: status.areas]:
            pool.need = 0.0
        for load in net.loads:
            pools[buses[load.bus].area].need += load.scheduled
        for unit in net.units:
            unit.output = unit.floor
            if unit.floor:
                pools[buses[unit.bus].area].need -= unit.floor
        _share_out(net, 1.0, np.True_, np.True_)
    else:
        for unit in net.units:
            island = islands[buses[unit.bus].island]
            need = max(need_of(island) - island.exchange_cut, 0.0)
            wanted = unit.setpoint * need / island.setpoints if unit.setpoint > 0 else 0.0
            unit.output = min(max(wanted, unit.floor), unit.capacity)
    if not balanced:
        _balance(net)
    for unit in net.units:
        unit.scheduled = unit.output


@compiled_inline
def _cut_loads(net: Arrays) -> None:
    """By their shares of an island's shortfall, or of its surplus."""
    for load in net.loads:
        island = net.islands[net.buses[load.bus].island]
        if load.loop:
            pass
        elif load.connected < 0:
            if island.surplus > 0:
                load.scheduled *= 1 - island.surplus / island.injection
        elif load.exchange:
            if island.exchange_cut > 0:
                load.scheduled *= 1 - island.exchange_cut / island.exchange
        elif island.shortfall > 0 and load.connected > 0:
            load.scheduled *= max(1 - island.shortfall / island.consumption, 0.0)
        load.served = load.scheduled


@compiled
def apply_measures(net: Arrays) -> None:
    """Add the operator's offsets to the schedule, as far as units and loads can follow them."""
    buses, islands, pools = net.buses, net.islands, net.pools
    for unit in net.units:
        unit.output = min(max(unit.scheduled + unit.offset, least_of(unit)), unit.capacity)
    for load in net.loads:
        way = np.sign(load.connected)
        load.served = way * max(way * load.scheduled - load.ordered, 0.0)
    if net.status[0].least_curtailment:
        _move_shortfall(net)
    if _balance(net):
        return

    # The units are at their limits, so fixed injections are curtailed further, or less.
    for island in islands[: net.status[0].islands]:
        island.adjustable = 0.0
    for adjust in (False, True):
        for load in net.loads:
            index = buses[load.bus].island
            need = pools[index].need
            if load.scheduled >= 0 or load.loop or abs(need) <= TOLERANCE_MW:
                continue
            room = load.served - load.scheduled if need > 0 else -load.served
            if not adjust:
                islands[index].adjustable += room
            elif room > 0:
                load.served -= need * room / islands[index].adjustable


@compiled_inline
def least_of(unit: Record) -> float:
    """The least that measures may leave of a unit's output."""
    return float(min(unit.floor, unit.scheduled))


@compiled_inline
def _withheld(load: Record) -> float:
    if load.demand < 0:
        return float(min(load.demand + load.held_mw, 0.0))
    return float(min(load.held_mw, load.demand))


@compiled
def _take_stock(net: Arrays, factors: Floats) -> None:
    buses, islands = net.buses, net.islands[: net.status[0].islands]
    for island in islands:
        island.capacity = island.setpoints = 0.0
        island.consumption = island.exchange = island.injection = 0.0
    for unit in net.units:
        island = islands[buses[unit.bus].island]
        island.capacity += unit.capacity
        island.setpoints += unit.setpoint
    consumption = islands["consumption"]
    consumed = tally_of(consumption)
    for load in net.loads:
        load.demand = load.peak * factors[load.column] + load.extra
        load.withheld = _withheld(load) if load.held else 0.0
        load.connected = (load.demand - load.withheld) * (1 - load.cut_share)
        load.served = load.scheduled = load.connected
        island = islands[buses[load.bus].island]
        if load.loop:
            pass
        elif load.connected <= 0:
            island.injection -= load.connected
        elif load.exchange:
            island.exchange += load.connected
        else:
            consumed = add(consumption, consumed, buses[load.bus].island, load.connected)
    write(consumption, consumed)
    if len(net.links):
        adjust_links(net)
        for link in net.links:
            for row in link.sender, link.receiver:
                net.loads[row].served = net.loads[row].scheduled = net.loads[row].connected
    for island in islands:
        need = need_of(island)
        lack = need - island.capacity if need - island.capacity > TOLERANCE_MW else 0.0
        island.exchange_cut = min(lack, island.exchange)
        lack -= island.exchange_cut
        island.shortfall = lack if lack > TOLERANCE_MW else 0.0
        if island.capacity + island.injection == 0:
            # Exactly all, whatever the rounding of the sums.
            island.exchange_cut, island.shortfall = island.exchange, island.consumption
        island.surplus = max(-need, 0.0)


@compiled
def _move_shortfall(net: Arrays) -> None:
    """Book an island's shortfall where its load is curtailed now. The rest is for the lines."""
    buses, islands = net.buses, net.islands
    for island in islands[: net.status[0].islands]:
        island.adjustable = 0.0
    for book in (False, True):
        for load in net.loads:
            island = islands[buses[load.bus].island]
            if load.connected <= 0 or load.loop or island.shortfall + island.exchange_cut == 0:
                continue
            if load.served > load.connected - 10 * TOLERANCE_MW:
                load.served = load.connected
            curtailed = load.connected - load.served
            if load.exchange:
                load.scheduled = load.served
            elif not book:
                island.adjustable += curtailed
            elif island.adjustable > island.shortfall + 1e3 * TOLERANCE_MW:
                load.scheduled = load.connected - curtailed * island.shortfall / island.adjustable
            else:
                load.scheduled = load.served


@compiled
def _balance(net: Arrays) -> bool:
    """Move units until each island generates what it serves. False if they cannot."""
    buses, pools = net.buses, net.pools[: net.status[0].islands]
    for index, pool in enumerate(pools):
        pool.need = net.islands[index].losses
    needs = pools["need"]
    tally = tally_of(needs)
    for load in net.loads:
        tally = add(needs, tally, buses[load.bus].island, load.served)
    for unit in net.units:
        tally = add(needs, tally, buses[unit.bus].island, -unit.output)
    write(needs, tally)
    balanced = True
    for direction in (1.0, -1.0):
        if _any_need(net, direction):
            _share_out(net, direction, np.False_, np.True_)
            if direction < 0 and _any_need(net, direction):
                _share_out(net, direction, np.False_, np.False_)
            balanced = balanced and not _any_need(net, direction)
    return balanced


@compiled
def _any_need(net: Arrays, direction: float) -> bool:
    for pool in net.pools[: net.status[0].islands]:
        if direction * pool.need > 0.01 * TOLERANCE_MW:
            return True
    return False


@compiled
def _share_out(net: Arrays, direction: float, by_area: np.bool_, to_floor: np.bool_) -> None:
    """Cover each pool's need rank by rank; units of one rank share in proportion to their room.

    A pool is an area or an island. Units rise from the first rank on (`direction` 1), and fall
    from the last (-1), to their floor or to 0. A zone turns to the rest of its island before it
    turns to a store.
    """
    buses, units, pools, ranks = net.buses, net.units, net.pools, net.ranks
    order = net.merit_order
    for count in range(len(ranks) - 1 - (by_area and net.status[0].reserves > 0)):
        rank = count if direction > 0 else len(ranks) - 2 - count
        for stage in range(3):
            for position in range(ranks[rank], ranks[rank + 1]):
                unit = units[order[position]]
                pool = pools[buses[unit.bus].area if by_area else buses[unit.bus].island]
                wanted = direction * pool.need
                if wanted <= 0:
                    continue
                lowest = min(unit.floor, unit.output) if to_floor else 0.0
                room = unit.capacity - unit.output if direction > 0 else unit.output - lowest
                if stage == 0:
                    pool.room += room
                elif stage == 2:
                    pool.need -= direction * min(wanted, pool.room)
                    pool.room = 0.0
                elif wanted >= pool.room:
                    unit.output = unit.capacity if direction > 0 else lowest
                else:
                    unit.output += direction * room * wanted / pool.room
