"""One state in AC: the mechanisms' steps, dispatch and flows, and what calls for an agent."""

import math

import numpy as np

from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.operation.ac.balance import balance
from gridfall.networks.operation.ac.system import TOLERANCE_PU, AcSystem
from gridfall.networks.operation.load_flow import (
    NEEDLESS,
    OUTSIDE_LIMITS,
    STORE_USED,
    UNSOLVED,
    VOLTAGE_WATCHED,
)
from gridfall.networks.operation.step import let_time_pass, signals_of
from gridfall.networks.operation.steps.stores import (
    any_gives,
    any_wishes,
    limit_by_energy,
    lines_bear,
    recharge,
    stop_charging,
)
from gridfall.networks.operation.system import System
from gridfall.networks.physics.ac_arrays import SOLVED, AcArrays
from gridfall.networks.physics.arrays import TOLERANCE_MW, Arrays, Floats, Records
from gridfall.networks.physics.columns import ColumnTable
from gridfall.networks.physics.compiled import Direct, compiled, compiled_inline
from gridfall.networks.physics.dc import find_flows
from gridfall.networks.physics.jacobian import find_branch_flows


@compiled
def settle(net: Arrays, ac_system: AcSystem, factors: Floats) -> bool:
    """Dispatch, solve, and set the flows. Without a solution, those of DC stand in for them."""
    outcome = ac_system.progress[0].outcome = balance(net, ac_system, factors, np.False_)
    ac, lines = ac_system.ac, net.lines
    if outcome != SOLVED:
        _stand_in_dc_flows(net, ac_system.progress[0].regulated)
        for branch in ac.branches:
            branch.active_mw = BASE_MVA * branch.into_start.real * branch.closed
        return False
    find_branch_flows(ac)
    point = ac.point
    for index, branch in enumerate(ac.branches):
        line, branch.active_mw = lines[index], BASE_MVA * branch.into_start.real
        line.across = line.flow = math.copysign(BASE_MVA * branch.current, branch.active_mw)
        if not branch.closed:
            turn = (
                point[branch.start].voltage * (point[branch.end].voltage * branch.ratio).conjugate()
            )
            line.across = line.susceptance * math.atan2(turn.imag, turn.real) if turn else 0.0
    return True


@compiled_inline
def _stand_in_dc_flows(net: Arrays, sharing: bool) -> None:
    """The units still cover the losses. If `sharing`, the loads take these pro rata.

    Otherwise one bus of each island does, and the order of the rows says which.
    """
    served_mw, taken_mw = np.empty(len(net.loads)), np.zeros(net.status[0].islands)
    for index, load in enumerate(net.loads):
        served_mw[index] = load.served
        taken_mw[net.buses[load.bus].island] += max(load.served, 0.0) * (not load.loop)
    for load in net.loads:
        if sharing and load.served > 0 and not load.loop:
            island = net.buses[load.bus].island
            load.served *= 1 + net.islands[island].losses / taken_mw[island]
    find_flows(net)
    for index, load in enumerate(net.loads):
        load.served = served_mw[index]


@compiled_inline
def _solve(system: System, ac_system: AcSystem, factors: Floats, time_h: float) -> int:
    net, stores = system.net, system.stores
    status, progress = net.status[0], ac_system.progress[0]
    progress.losses_mwh += progress.losses_mw * max(time_h - status.solved_at_h, 0.0)
    let_time_pass(system, time_h)
    stop_charging(stores, net)
    limit_by_energy(stores, net, factors, time_h)
    standing = status.least_curtailment or status.securing or progress.making_room
    lasting = status.measures and not standing
    signals = NEEDLESS if lasting and _plain_is_calm(net, ac_system, factors) else 0
    solved = settle(net, ac_system, factors)
    if solved and len(stores) and not status.measures:
        solved = _recharge(stores, net, ac_system, factors)
    progress.losses_mw = 0.0
    for island in net.islands[: status.islands]:
        progress.losses_mw += island.losses
    if ac_system.ac.search[0].drawing:
        for node in ac_system.ac.nodes:
            progress.losses_mw -= BASE_MVA * node.drawn.real
    signals |= _voltage_signals(ac_system.ac, ac_system.sites) if solved else UNSOLVED
    return signals | signals_of(net) | (STORE_USED if any_gives(stores, net) else 0)


@compiled
def _voltage_signals(ac: AcArrays, sites: ColumnTable) -> int:
    watched, outside, point = False, False, ac.point
    for index, site in enumerate(sites):
        size = point[index].size
        low, high = max(site.watch_low, site.rest_low), min(site.watch_high, site.rest_high)
        live = size != 0
        watched |= live & ((size < low) | (size > high)) | (not live) & site.troubled
        outside |= live & ((size < site.low - TOLERANCE_PU) | (size > site.high + TOLERANCE_PU))
    return VOLTAGE_WATCHED * watched | OUTSIDE_LIMITS * outside


@compiled_inline
def _plain_is_calm(net: Arrays, ac_system: AcSystem, factors: Floats) -> bool:
    plain, level = ac_system.plain, net.status[0].alarm_level
    if balance(net, ac_system, factors, np.True_) != SOLVED:
        return False
    find_branch_flows(plain)
    calm = not _voltage_signals(plain, ac_system.sites) & OUTSIDE_LIMITS
    for index, site in enumerate(ac_system.sites):
        calm = calm and not 0 < plain.point[index].size < site.sheds_below
    for index, line in enumerate(net.lines):
        flow_mva = BASE_MVA * plain.branches[index].current
        calm = calm and flow_mva <= level * line.rating + TOLERANCE_MW
    return calm


@compiled_inline
def _recharge(stores: Records, net: Arrays, ac_system: AcSystem, factors: Floats) -> bool:
    """Stores take what there is to spare, or the part of it that lines and voltages bear."""
    if not any_wishes(stores) or _voltage_signals(ac_system.ac, ac_system.sites):
        return True
    short_mw = _shortfall_mw(net)
    recharge(stores, net, factors, np.bool_(not ac_system.progress[0].regulated))
    for share in (1.0, 0.9, 0.5, 0.5, 0.5):
        charging_mw = 0.0
        for store in stores:
            net.loads[store.load].extra *= share
            charging_mw += net.loads[store.load].extra
        if charging_mw == 0:
            break
        borne = settle(net, ac_system, factors) and not any_gives(stores, net)
        borne = borne and not _voltage_signals(ac_system.ac, ac_system.sites)
        if borne and lines_bear(stores, net) and _shortfall_mw(net) <= short_mw + TOLERANCE_MW:
            return True
    stop_charging(stores, net)
    return settle(net, ac_system, factors)


@compiled
def _shortfall_mw(net: Arrays) -> float:
    total = 0.0
    for island in net.islands[: net.status[0].islands]:
        total += island.shortfall + island.exchange_cut
    return total


@Direct
@compiled
def solve_steps(
    system: System, ac_system: AcSystem, factors: Floats, times_h: Floats, step: int, until_h: float
) -> tuple[int, int, bool]:
    """Solve the steps from `step` on that begin by `until_h`, up to the first that calls for an
    agent. Gives the last one that was solved, its signals, and whether it calls for one."""
    # A bus that stays outside its limits calls for nobody, unless load is curtailed at once.
    status = system.net.status[0]
    heard = -1 if status.least_curtailment else ~OUTSIDE_LIMITS
    while True:
        signals = _solve(system, ac_system, factors[step], times_h[step])
        calls = (signals & heard) != 0 or status.dead_loads != status.booked_dead_loads
        if calls or times_h[step + 1] > until_h:
            return step, signals, calls
        step += 1
