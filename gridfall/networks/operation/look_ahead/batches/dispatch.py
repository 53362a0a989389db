"""The dispatch of a batch, by the rules of `balancing.following` and `balancing.dispatch`."""

import numpy as np

from gridfall.networks.operation.look_ahead.batches.batch import (
    DEAD,
    DOUBT,
    HOUR,
    LASTING,
    LIVE,
    SHARE,
    TIME,
    UNLOADED,
    Batch,
)
from gridfall.networks.operation.step import hash_of_load
from gridfall.networks.operation.steps.stores import energy_limits
from gridfall.networks.physics.arrays import STARTED, Arrays, Floats, Records
from gridfall.networks.physics.compiled import compiled
from gridfall.networks.physics.lanes import (
    LANES,
    add,
    all_of,
    any_above,
    get,
    if_above,
    larger,
    put,
    size_of,
    smaller,
)

_BALANCED_MW, _NO_NEED_MW = 5e-8, 1e-9


@compiled
def follow_plan(batch: Batch, net: Arrays, stores: Records) -> bool:
    """False if the grid is in a state that a batch does not know."""
    _sort_islands(batch, net)
    _read_plan(batch, net)
    if not (_take_loads(batch, net) and _follow_stores(batch, net, stores)):
        return False
    _take_varied_loads(batch, net)
    buses, need, planned, clock = net.buses, batch.need, batch.planned, net.status[0].clock
    floor, capacity, output, kind = batch.floor, batch.capacity, batch.output, batch.kind
    for index, unit in enumerate(net.units):
        if kind[buses[unit.bus].island] == UNLOADED:
            put(output, index, 0.0)
        else:
            setpoint = get(planned, clock + index)
            put(output, index, smaller(larger(setpoint, get(floor, index)), get(capacity, index)))
            add(need, buses[unit.bus].area, setpoint - get(output, index))
    for row, store in enumerate(stores):
        put(batch.giving, row, get(output, store.unit))
    _cover(batch, net, np.True_)
    if _is_unbalanced(batch, net):
        _cover(batch, net, np.False_)
        _move_plants(batch, net)
        _doubt_imbalance(batch, net)
    return True


@compiled
def apply_measures(batch: Batch, net: Arrays, stores: Records) -> None:
    buses, need, room, served = net.buses, batch.need, batch.room, batch.served
    floor, capacity, output = batch.floor, batch.capacity, batch.output
    for index, unit in enumerate(net.units):
        scheduled = get(output, index)
        least = smaller(get(floor, index), scheduled)
        put(batch.scheduled, index, scheduled)
        put(output, index, smaller(larger(scheduled + unit.offset, least), get(capacity, index)))
    for index in batch.varied:
        if index < 0:
            break
        if net.loads[index].ordered:
            put(served, index, smaller(get(served, index) + net.loads[index].ordered, 0.0))
    if _is_unbalanced(batch, net):
        islands = net.status[0].islands
        for island in range(islands):
            put(room, island, 0.0)
        for move in (False, True):
            for index in range(len(net.units) - len(stores)):
                here, mw = buses[net.units[index].bus].island, get(output, index)
                below = mw - smaller(get(floor, index), mw)
                room_mw = if_above(get(need, here), 0.0, get(capacity, index) - mw, below)
                if move:
                    add(output, index, room_mw * get(batch.share, here))
                else:
                    add(room, here, room_mw)
            for island in range(0 if move else islands):
                _use_room(batch.share, need, room, island)
        _doubt_imbalance(batch, net)
    # A store would be the first to give less, and what it gives decides its later limits.
    for row, store in enumerate(stores):
        giving = get(batch.giving, row)
        falls = if_above(0.0, get(batch.share, buses[net.units[store.unit].bus].island), giving, 0)
        add(batch.common, DOUBT, falls + size_of(get(output, store.unit) - giving))


@compiled
def _sort_islands(batch: Batch, net: Arrays) -> None:
    buses, kind = net.buses, batch.kind[: net.status[0].islands]
    kind[:] = LIVE if len(kind) == 1 else DEAD
    if len(kind) > 1:
        for index, unit in enumerate(net.units):
            if net.duties[index].available > 0:
                kind[buses[unit.bus].island] = UNLOADED
        for load in net.loads:
            island = buses[load.bus].island
            if kind[island] != LIVE and (load.peak or load.plan_column):
                kind[island] = LIVE if kind[island] == UNLOADED or load.peak < 0 else DEAD


@compiled
def _read_plan(batch: Batch, net: Arrays) -> None:
    common, planned, plan, free = batch.common, batch.planned, net.plan, batch.free
    hours, share, clock = get(common, HOUR), get(common, SHARE), net.status[0].clock
    for hour in range(int(common[HOUR, 0]), int(common[HOUR, -1]) + 1):
        for column in range(len(planned)):
            before, after = plan[hour, column], plan[hour + 1, column]
            now = before + share * (after - before)
            put(planned, column, if_above(hour, hours, get(planned, column), now))
        for index in range(net.held_back.shape[1]):
            put(
                free, index, if_above(hour, hours, get(free, index), not net.held_back[hour, index])
            )
    floors, capacities = batch.floor, batch.capacity
    for index, duty in enumerate(net.duties):
        floor, capacity = all_of(duty.pmin), all_of(duty.available)
        if duty.held:
            floor = capacity
        elif duty.pmin and duty.called < STARTED:
            floor = smaller(floor, get(planned, clock + index))
            capacity = if_above(floor, 0.0, capacity, 0.0)
        put(floors, index, smaller(floor, capacity))
        put(capacities, index, capacity)


@compiled
def _take_loads(batch: Batch, net: Arrays) -> bool:
    """Sum up the loads that are simply served, and list the others."""
    status, buses, factors, planned = net.status[0], net.buses, batch.factors, batch.planned
    need, taken, injections, kind = batch.need, batch.taken, batch.injections, batch.kind
    for bus in range(len(buses)):
        put(injections, bus, 0.0)
    for area in range(status.areas):
        for table in (need, taken, batch.need_of, batch.offered):
            put(table, area, 0.0)
    varied, count, dead_loads = batch.varied, 0, 0
    for index, load in enumerate(net.loads):
        bus, demand = buses[load.bus], load.peak * get(factors, load.column)
        is_varied = load.plan_column or load.loop or any_above(0.0, demand)
        if load.held or (status.measures and load.ordered and any_above(demand, 0.0)):
            return False
        if kind[bus.island] == DEAD:
            if is_varied:
                return False
            add(batch.need_of, bus.island, demand)
            if load.peak and (load.customer or load.exchange):
                dead_loads += hash_of_load(index)
                add(batch.common, DOUBT, if_above(demand, 0.0, 0.0, 1.0))
        elif load.cut_share or load.restoration:
            return False
        elif is_varied:
            varied[count], count = index, count + 1
            put(batch.demand, index, demand)
            if not load.loop:
                add(batch.need_of, bus.island, demand)
                add(batch.offered, bus.island, larger(0.0 - demand, 0.0))
        else:
            add(injections, load.bus, 0.0 - demand)
            add(taken, bus.island, demand)
            add(need, bus.area, demand - load.nominal * get(planned, load.column))
    varied[count] = -1
    for island in range(status.islands):
        add(batch.need_of, island, get(taken, island))
    return bool(dead_loads == status.booked_dead_loads and _links_keep_their_plan(batch, net))


@compiled
def _links_keep_their_plan(batch: Batch, net: Arrays) -> bool:
    for link in net.links:
        sender, receiver = net.loads[link.sender], net.loads[link.receiver]
        one, other = net.buses[sender.bus].island, net.buses[receiver.bus].island
        for island in (one, other):
            if batch.kind[island] == DEAD and (link.rating or sender.peak):
                return False
            if one != other and sender.peak:
                surplus = if_above(-_BALANCED_MW, get(batch.need_of, island), 1.0, 0.0)
                add(batch.common, DOUBT, surplus)
    return True


@compiled
def _follow_stores(batch: Batch, net: Arrays, stores: Records) -> bool:
    """What a store does in one state limits the next, so these go lane by lane."""
    common, planned, clock = batch.common, batch.planned, net.status[0].clock
    for row, store in enumerate(stores):
        duty, column, energy_mwh = net.duties[store.unit], clock + store.unit, store.energy_mwh
        if duty.held or store.frozen or not store.size_mwh:
            return False
        for lane in range(LANES):
            giving_mw, now_h = planned[column, lane], common[TIME, lane]
            taking_mw = planned[net.loads[store.load].plan_column, lane]
            left_h = batch.factors[clock, lane] + store.step_h - now_h
            most_mw, room_mw = energy_limits(store, energy_mwh, giving_mw, taking_mw, left_h)
            batch.energy[row, lane] = energy_mwh
            batch.capacity[store.unit, lane] = most_mw = min(duty.available, most_mw)
            batch.served[store.load, lane] = taking_mw = min(
                taking_mw, room_mw * (duty.available > 0)
            )
            gain_mw = store.efficiency * taking_mw - min(giving_mw, most_mw)
            energy_mwh += gain_mw * common[LASTING, lane]
            energy_mwh = min(max(energy_mwh, 0.0), store.size_mwh)
    return True


@compiled
def _take_varied_loads(batch: Batch, net: Arrays) -> None:
    planned = batch.planned
    for index in batch.varied:
        if index < 0:
            break
        load, served = net.loads[index], get(batch.demand, index)
        bus, planned_mw = net.buses[load.bus], load.nominal * get(planned, load.column)
        surplus = 0.0 - get(batch.need_of, bus.island)
        if any_above(surplus, 0.0) and not load.loop:
            kept = if_above(surplus, 0.0, 1 - surplus / get(batch.offered, bus.island), 1.0)
            served *= if_above(0.0, served, kept, 1.0)
        if load.plan_column and load.nominal:
            served = if_above(get(planned, load.plan_column), 0, larger(served, planned_mw), served)
        elif load.plan_column:
            served, planned_mw = get(batch.served, index), get(planned, load.plan_column)
            # A store does not charge from itself.
            alone = larger(get(batch.offered, bus.island), get(batch.taken, bus.island))
            add(batch.common, DOUBT, if_above(alone, 0.0, 0.0, served))
        put(batch.served, index, served)
        if not load.loop:
            add(batch.need, bus.area, served - planned_mw)


@compiled
def _cover(batch: Batch, net: Arrays, by_area: np.bool_) -> None:
    if _share_need(batch, net, by_area, 0.0):
        _share_need(batch, net, by_area, 1.0)


@compiled
def _share_need(batch: Batch, net: Arrays, by_area: np.bool_, least_free: float) -> bool:
    """In proportion to capacity, as far as each unit can go. Gives whether some was held back."""
    status, buses, units, movable = net.status[0], net.buses, net.units, net.movable
    need, room, share, free = batch.need, batch.room, batch.share, batch.free
    floor, capacity, output = batch.floor, batch.capacity, batch.output
    pools, count, any_waits = status.areas if by_area else status.islands, 0, False
    for pool in range(pools):
        put(room, pool, 0.0)
    for index in range(len(units) - status.reserves):
        bus, mw, most_mw = buses[units[index].bus], get(output, index), get(capacity, index)
        pool = bus.area if by_area else bus.island
        below = if_above(-_NO_NEED_MW, get(need, pool), mw - get(floor, index), 0.0)
        above = if_above(get(need, pool), _NO_NEED_MW, most_mw - mw, 0.0)
        usable = above * larger(get(free, index), least_free)
        any_waits |= any_above(above, usable)
        weight = if_above(larger(below, usable), 0.0, most_mw, 0.0)
        put(batch.scheduled, index, weight)
        add(room, pool, weight)
        movable[count] = index
        count += any_above(weight, 0.0)
    weights = batch.scheduled  # is not in use before the measures
    while count:
        for pool in range(pools):
            room_mw = get(room, pool)
            put(share, pool, if_above(room_mw, 0.0, get(need, pool) / room_mw, 0.0))
            put(room, pool, 0.0)
        left, any_limited = 0, False
        for index in movable[:count]:
            bus, mw, weight = buses[units[index].bus], get(output, index), get(weights, index)
            pool = bus.area if by_area else bus.island
            wanted_mw = mw + get(share, pool) * weight
            moved_mw = smaller(larger(wanted_mw, get(floor, index)), get(capacity, index))
            moved_mw = if_above(weight, 0.0, moved_mw, mw)
            cut_mw = size_of(wanted_mw - moved_mw)
            weight = if_above(cut_mw, 0.0, 0.0, weight)
            put(output, index, moved_mw)
            put(weights, index, weight)
            add(need, pool, mw - moved_mw)
            add(room, pool, weight)
            movable[left] = index
            left, any_limited = left + any_above(weight, 0.0), any_limited | any_above(cut_mw, 0.0)
        count = left * any_limited
    return any_waits


@compiled
def _is_unbalanced(batch: Batch, net: Arrays) -> bool:
    """Set each island's need to what its units have yet to give."""
    buses, need, output, found = net.buses, batch.need, batch.output, False
    for island in range(net.status[0].islands):
        put(need, island, get(batch.taken, island))
        put(batch.share, island, 0.0)
    for index in batch.varied:
        if index < 0:
            break
        add(need, buses[net.loads[index].bus].island, get(batch.served, index))
    for index, unit in enumerate(net.units):
        add(need, buses[unit.bus].island, 0.0 - get(output, index))
    for island in range(net.status[0].islands):
        found |= any_above(size_of(get(need, island)), _BALANCED_MW)
    return found


@compiled
def _move_plants(batch: Batch, net: Arrays) -> None:
    """They cover what the islands still need, pro rata."""
    need, room, islands = batch.need, batch.room, net.status[0].islands
    for island in range(islands):
        put(room, island, 0.0)
    for move in (False, True):
        for index in batch.varied:
            if index < 0:
                break
            load, demand, served = (
                net.loads[index],
                get(batch.demand, index),
                get(batch.served, index),
            )
            island = net.buses[load.bus].island
            room_mw = if_above(get(need, island), 0.0, served - demand, 0.0 - served)
            room_mw = if_above(0.0, demand * load.shed_cost, room_mw, 0.0)
            if move:
                add(batch.served, index, 0.0 - room_mw * get(batch.share, island))
            else:
                add(room, island, room_mw)
        for island in range(0 if move else islands):
            _use_room(batch.share, need, room, island)


@compiled
def _use_room(share: Floats, need: Floats, room: Floats, island: int) -> None:
    """The share of its room that an island uses, with the sign of its need."""
    room_mw = get(room, island)
    wanted = if_above(room_mw, 0.0, get(need, island) / room_mw, 0.0)
    put(share, island, smaller(larger(wanted, -1.0), 1.0))


@compiled
def _doubt_imbalance(batch: Batch, net: Arrays) -> None:
    """Where the need is more than the room that was last used."""
    for island in range(net.status[0].islands):
        left_mw = size_of(get(batch.need, island)) - get(batch.room, island)
        add(batch.common, DOUBT, larger(left_mw - _BALANCED_MW, 0.0))
