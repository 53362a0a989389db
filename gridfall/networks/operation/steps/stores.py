"""When energy stores give, and how much they may take."""

from typing import Any

import numpy as np

from gridfall.networks.operation.balancing.dispatch import need_of, schedule
from gridfall.networks.physics.arrays import (
    TOLERANCE_MW,
    Arrays,
    Floats,
    Ints,
    Record,
    Records,
    record,
    with_row,
)
from gridfall.networks.physics.compiled import compiled
from gridfall.networks.physics.dc import find_flows

_EMPTY_MWH = 1e-9  # what rounding leaves in a store must not keep an island alive

STORE = record(
    unit=np.int64,
    load=np.int64,  # the one that recharges it
    wish=np.float64,  # what it would take, if the grid has room
    level=np.float64,  # it loads no line above this
    # Under an hourly plan, its energy is counted here, and not by its agent.
    size_mwh=np.float64,  # 0 without a plan
    efficiency=np.float64,
    energy_mwh=np.float64,
    given_mwh=np.float64,
    step_h=np.float64,  # the length of a load step
    frozen=np.bool_,  # the plan stands still, so what it asks for takes no energy
)


def add_store(state: Any, bus: int, power_mw: float) -> int:
    """A unit of the last resort, and the load that recharges it. Gives its row in `stores`."""
    unit = state.add_reserve_unit(bus=bus, capacity=power_mw)
    load = state.add_load(bus=bus, column=len(state.grid.zones))
    state.attach(stores=with_row(state.stores, unit=unit, load=load))
    return len(state.stores) - 1


def order_stores(state: Any, places: Ints) -> None:
    """Among equal solutions, the last stores that were added come in these places."""
    stores = state.stores[-len(places) :]
    state.arrays.merit_order[-len(places) :] = stores["unit"][places.argsort()]
    state.order_loads(stores["load"], places)


def set_wish(state: Any, store: int, wish_mw: float) -> None:
    state.stores["wish"][store] = wish_mw
    state.status["stale_loads"] = True


@compiled
def stop_charging(stores: Records, net: Arrays) -> None:
    for store in stores:
        net.loads[store.load].extra = 0.0


@compiled
def count_stored_energy(stores: Records, net: Arrays, hours: float) -> None:
    for store in stores:
        if store.size_mwh:
            unit, charger = net.units[store.unit], net.loads[store.load]
            gain_mw = store.efficiency * charger.served - unit.output
            if store.frozen:
                gain_mw -= store.efficiency * net.planned[charger.plan_column] - unit.setpoint
            store.energy_mwh = min(max(store.energy_mwh + gain_mw * hours, 0.0), store.size_mwh)
            store.given_mwh += unit.output * hours


@compiled
def limit_by_energy(stores: Records, net: Arrays, factors: Floats, time_h: float) -> None:
    """Under a plan, a store gives and takes no more than it can keep up until the next step."""
    clock = net.status[0].clock
    for store in stores if clock else stores[:0]:
        duty, charger = net.duties[store.unit], net.loads[store.load]
        hour = min(int(factors[clock]), len(net.plan) - 2)
        share, before, after = factors[clock] - hour, net.plan[hour], net.plan[hour + 1]
        giving, taking = clock + store.unit, charger.plan_column
        giving_mw = before[giving] + share * (after[giving] - before[giving])
        taking_mw = before[taking] + share * (after[taking] - before[taking])
        begun_h = 0.0 if store.frozen else factors[clock]
        left_h = begun_h + store.step_h - time_h
        duty.most, room_mw = energy_limits(store, store.energy_mwh, giving_mw, taking_mw, left_h)
        charger.most = room_mw * (duty.available > 0 and not duty.held)


@compiled
def energy_limits(
    store: Record, energy_mwh: float, giving_mw: float, taking_mw: float, left_h: float
) -> tuple[float, float]:
    """The most that it can give, and take, for what is left of a load step."""
    left_h = min(max(left_h, 1e-9), store.step_h)
    energy_mwh *= energy_mwh > _EMPTY_MWH
    if store.frozen:
        return giving_mw + energy_mwh / left_h, taking_mw
    most_mw = energy_mwh / left_h + store.efficiency * taking_mw
    room_mw = ((store.size_mwh - energy_mwh) / left_h + giving_mw) / store.efficiency
    return _or_planned(most_mw, giving_mw), _or_planned(room_mw, taking_mw)


@compiled
def _or_planned(limit_mw: float, planned_mw: float) -> float:
    """Rounding in the count of the energy must not turn a store from its plan."""
    return planned_mw if abs(limit_mw - planned_mw) < 1e-4 else limit_mw


@compiled
def any_gives(stores: Records, net: Arrays) -> bool:
    """Beyond what a plan asks of it."""
    for store in stores:
        if net.units[store.unit].output > net.units[store.unit].setpoint + TOLERANCE_MW:
            return True
    return False


@compiled
def any_wishes(stores: Records) -> bool:
    for store in stores:  # noqa: SIM110
        if store.wish:
            return True
    return False


@compiled
def lines_bear(stores: Records, net: Arrays) -> bool:
    """Charging takes no line above the stores' level, nor further if it is above already."""
    for line in net.lines:
        limit_mw = max(stores[0].level * line.rating, abs(line.plain_flow))
        if not abs(line.flow) <= limit_mw + TOLERANCE_MW:
            return False
    return True


@compiled
def recharge(stores: Records, net: Arrays, factors: Floats, in_dc: np.bool_) -> None:
    """Stores take what units and plants have to spare, or the part of it that the lines can bear.

    Load that waits for restoration comes first, and nothing is charged during an alarm. Unless
    `in_dc`, the lines are left to the caller: DC flows would send the losses to one arbitrary bus.
    """
    buses, islands, status = net.buses, net.islands, net.status[0]
    if not any_wishes(stores):
        return
    wished, spare = np.zeros(status.islands), np.zeros(status.islands)
    for index, island in enumerate(islands[: status.islands]):
        spare[index] = island.capacity - need_of(island)
    for store in stores:
        unit = net.units[store.unit]
        spare[buses[unit.bus].island] -= unit.capacity
        wished[buses[unit.bus].island] += store.wish
    for load in net.loads:
        if load.cut_share > 0:
            spare[buses[load.bus].island] = 0.0
    for line in net.lines:
        if abs(line.flow) > status.alarm_level * line.rating + TOLERANCE_MW:
            return
        line.plain_flow = line.flow

    for share in (1.0, 0.5, 0.25, 0.125, 0.0):
        for store in stores:
            load = net.loads[store.load]
            index = buses[load.bus].island
            if store.wish > 0 and spare[index] > 1e3 * TOLERANCE_MW:
                load.extra = share * store.wish * min(spare[index] / wished[index], 1.0)
        if not in_dc:
            return
        schedule(net, factors)
        find_flows(net)
        if lines_bear(stores, net):
            return
