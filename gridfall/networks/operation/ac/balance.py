"""The dispatch and the AC load flow, in turns, until the units cover load and losses.

Each island's slack is its losses. Newton's method spreads a change of them as the dispatch rule
did last; then the rule is asked again, and if it does otherwise, the search goes on from there.

Functions with one caller are inlined: numba optimises all that lies below a function anew, so each
level of calls would add seconds to the first run.
"""

import numpy as np

from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.operation.ac.holders import (
    find_holders,
    follow_curves,
    follow_shunts,
    read_voltage_plan,
)
from gridfall.networks.operation.ac.injections import (
    SAME_PU,
    dispatch,
    foresee_shares,
    guess_shares,
    learn_shares,
)
from gridfall.networks.operation.ac.predictor import extrapolate, take_powers
from gridfall.networks.operation.ac.system import AcSystem
from gridfall.networks.physics.ac_arrays import ABSORBING, AT_LEAST, LOST, NOSE, SOLVED, AcArrays
from gridfall.networks.physics.arrays import TOLERANCE_MW, Arrays, Bools, Floats, plain_int
from gridfall.networks.physics.block_factor import spread
from gridfall.networks.physics.compiled import compiled, compiled_inline
from gridfall.networks.physics.continuation import (
    copy_point,
    follow_islands,
    follow_units,
    go_back,
    level_voltages,
    search_from_here,
    start_cold,
)
from gridfall.networks.physics.factor import solve_angles
from gridfall.networks.physics.jacobian import connect, find_closers, find_powers
from gridfall.networks.physics.newton import newton
from gridfall.networks.physics.remote import balance_moves
from gridfall.networks.physics.runaway import (
    any_in_mode,
    any_runs_away,
    go_on_absorbing,
    islands_run_away,
    solve_absorbing,
    solve_unlimited,
)

_MUCH_PU = 1e-3
_MOST_TURNS = 20
_MOST_CURVE_TURNS, _SAME_LIMIT_PU = 5, 1e-7


@compiled
def balance(net: Arrays, system: AcSystem, factors: Floats, plain: np.bool_) -> int:
    """Dispatch and solve: SOLVED, NOSE or LOST. Without a solution, the voltages stay as they were.

    The `plain` solution leaves the measures out, and is only a check: it is not traced.
    """
    ac, parts = system.plain if plain else system.ac, system.parts[: net.status[0].islands]
    for part in parts:
        part.dark = False
    measures = net.status[0].measures and not plain
    if len(system.levels):
        read_voltage_plan(system, factors)
    turns = 0
    while True:
        _prepare(net, system, ac, factors, measures, plain)
        outcome = _take_turns(net, system, ac, factors, measures, plain)
        if outcome == SOLVED and not len(system.curves):
            return outcome
        if outcome == SOLVED:
            # The losses have moved the units along their capability curves.
            turns += 1
            if turns < _MOST_CURVE_TURNS and follow_curves(net, system) > _SAME_LIMIT_PU:
                continue
            return outcome
        hopeless = _hopeless_island(net, system, ac, plain)
        go_back(ac, ac.solved)
        if hopeless < 0:
            dispatch(net, system, ac, factors, measures, np.True_)
            return outcome
        parts[hopeless].dark = True


@compiled_inline
def _take_turns(
    net: Arrays, system: AcSystem, ac: AcArrays, factors: Floats, measures: bool, plain: np.bool_
) -> int:
    noses = 0
    for _ in range(_MOST_TURNS):
        outcome = (SOLVED if newton(ac, 0.0) else LOST) if plain else search_from_here(ac)
        if outcome == NOSE and noses < 2:
            # The losses at a nose may be more than the units that were counted on can give.
            noses += 1
            dispatch(net, system, ac, factors, measures, np.True_)
            if learn_shares(system, ac) > _MUCH_PU:
                go_back(ac, ac.solved)
                continue
        if outcome != SOLVED and not plain:
            at_least = system.progress[0].regulated and any_in_mode(ac.passed, AT_LEAST)
            outcome = _try_cold(net, system, ac, outcome)
            if outcome != SOLVED and at_least:
                _start_from_dc(net, system, ac, 1.0, np.True_)
                outcome = SOLVED if solve_absorbing(ac, net.status[0].islands) else outcome
        if outcome != SOLVED:
            return outcome
        if not plain and system.progress[0].regulated:
            # From a start at which all hold their voltage, they meet only the limits that they
            # must. So a solution within these may exist where the voltage has run away.
            if any_in_mode(ac.point, ABSORBING):
                _start_afresh(net, system, ac, np.zeros(net.status[0].islands, np.bool_))
            if system.progress[0].capped and any_runs_away(ac.point):
                _start_afresh(net, system, ac, islands_run_away(ac, net.status[0].islands))
        if not _losses_have_moved(net, system, ac):
            return SOLVED
        dispatch(net, system, ac, factors, measures, np.True_)
        if learn_shares(system, ac) <= SAME_PU:
            return SOLVED
    return LOST


@compiled_inline
def _try_cold(net: Arrays, system: AcSystem, ac: AcArrays, outcome: int) -> int:
    """A way that ends at a nose does not prove that no other leads to a solution.

    Without regulation the starts come in the order of the releases, whose studies must replay.
    """
    level = system.progress[0].regulated
    _start_from_dc(net, system, ac, 1.0, level)
    if outcome != LOST:
        return SOLVED if newton(ac, 0.0) else outcome
    outcome = search_from_here(ac)
    if outcome == LOST:
        # After a severe outage, the old angles and those of DC can both lie behind the new nose.
        # A grid without any flow lies before it.
        _start_from_dc(net, system, ac, 0.0, level)
        outcome = search_from_here(ac)
    if outcome == LOST:
        _start_from_dc(net, system, ac, 1.0, np.bool_(not level))
        outcome = search_from_here(ac)
    return outcome


@compiled
def _start_afresh(net: Arrays, system: AcSystem, ac: AcArrays, unlimited: Bools) -> None:
    """With units that absorb without a limit in these islands. If that fails, the point stays."""
    copy_point(ac.point, ac.passed)
    _start_from_dc(net, system, ac, 1.0, np.True_)
    if not solve_unlimited(ac, unlimited):
        go_back(ac, ac.passed)
    elif unlimited.any():
        go_on_absorbing(ac)


@compiled
def _start_from_dc(
    net: Arrays, system: AcSystem, ac: AcArrays, share: float, level: np.bool_
) -> None:
    """With this share of the DC flows, and the voltages of no load, or else the case's own."""
    nodes, parts = ac.nodes, system.parts
    sizes, angles = np.empty(len(nodes)), np.empty(len(nodes))
    for index, node in enumerate(nodes):
        sizes[index] = system.sites[index].usual
        angles[index] = share * BASE_MVA * node.power.real + net.buses[index].shifted
    solve_angles(net, angles)
    start_cold(ac, sizes, angles)
    if level:
        level_voltages(ac)
    for island in range(net.status[0].islands):
        ac.point[island].slack = parts[island].losses


@compiled
def _losses_have_moved(net: Arrays, system: AcSystem, ac: AcArrays) -> bool:
    parts, point = system.parts, ac.point
    for island in range(net.status[0].islands):
        if point[island].slack != parts[island].losses:
            return True
    return False


@compiled
def _hopeless_island(net: Arrays, system: AcSystem, ac: AcArrays, plain: np.bool_) -> int:
    """The island without a solution, if shedding cannot help it. Else -1."""
    for index in range(net.status[0].islands):
        island = net.islands[index]
        if not system.parts[index].dark and 0 < island.capacity + island.injection < island.losses:
            return index
    weakest = plain_int(ac.nodes[ac.search[0].weakest_bus].island)
    if plain or system.parts[weakest].dark:
        return -1
    for load in net.loads:
        if (load.customer or load.exchange) and load.served > TOLERANCE_MW:  # noqa: SIM102
            if net.buses[load.bus].island == weakest:
                return -1
    return weakest


@compiled_inline
def _prepare(
    net: Arrays, system: AcSystem, ac: AcArrays, factors: Floats, measures: bool, plain: np.bool_
) -> None:
    """Bring the equations up to date, and the point to where a search can start from it."""
    parts, progress = system.parts, system.progress
    switched = regrouped = False
    if progress[int(plain)].topology != net.status[0].topology:
        progress[int(plain)].topology = net.status[0].topology
        switched, regrouped = _follow_switching(net, system, ac)
    switched, progress[int(plain)].reshaped = switched or progress[int(plain)].reshaped, False
    for index in range(net.status[0].islands):
        if parts[index].dark:
            ac.point[index].slack = 0.0
    dispatch(net, system, ac, factors, measures, np.False_)

    for index, island in enumerate(net.islands[: net.status[0].islands]):
        ac.by_island[index] = island.capacity + island.injection > 0 and not parts[index].dark
    spread(ac)
    warm, point = False, ac.point
    for index, node in enumerate(ac.nodes):
        node.live = node.of_island > 0
        regrouped |= node.live != (point[index].size > 0)
        warm |= point[index].size > 0
    switched |= follow_shunts(system, ac, measures)
    if len(system.curves):
        follow_curves(net, system)
    find_holders(net, system, ac, measures)
    if len(ac.remote):
        balance_moves(ac)
    if switched or regrouped:
        connect(ac)
    if regrouped:
        if _drop_dead_losses(ac):
            dispatch(net, system, ac, factors, measures, np.True_)
        guess_shares(net, ac)
        follow_islands(ac)
    foresee_shares(net, system, ac, plain, regrouped)
    share = take_powers(system, ac, plain, switched or regrouped)
    follow_units(ac)
    if regrouped and not warm:
        _start_from_dc(net, system, ac, 1.0, np.True_)
    elif switched or regrouped:
        find_powers(ac)
    ac.search[0].foreseen = share > 0
    if share:
        extrapolate(ac, share)
    else:
        copy_point(ac.point, ac.solved)


@compiled
def _follow_switching(net: Arrays, system: AcSystem, ac: AcArrays) -> tuple[bool, bool]:
    """Whether a line has switched, and whether the islands are others. These get their losses."""
    switched = regrouped = False
    for index, branch in enumerate(ac.branches):
        switched = switched or branch.closed != net.lines[index].closed
        branch.closed = net.lines[index].closed
    for index, node in enumerate(ac.nodes):
        line = system.sites[index].shunt_with
        node.island, node.shunt_in = net.buses[index].island, line < 0 or net.lines[line].closed
        regrouped = regrouped or ac.point[index].island != node.island
    find_closers(ac)
    if regrouped:
        for here in ac.point:
            here.slack = 0.0
        for index, branch in enumerate(system.ac.branches):
            if net.lines[index].closed:
                losses = branch.into_start.real + branch.into_end.real
                ac.point[net.buses[branch.start].island].slack += losses
    return switched, regrouped


@compiled
def _drop_dead_losses(ac: AcArrays) -> bool:
    dropped = False
    for node in ac.nodes:
        if not node.live and ac.point[node.island].slack != 0:
            ac.point[node.island].slack, dropped = 0.0, True
    return dropped
