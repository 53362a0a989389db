"""Pass the quiet states, a batch at a time, and book what builds up in them."""

import math
from functools import partial
from typing import Any

from gridfall.networks.operation.load_flow import Prover
from gridfall.networks.operation.look_ahead.backlog import step_at
from gridfall.networks.operation.look_ahead.batches import checks, dispatch
from gridfall.networks.operation.look_ahead.batches.batch import (
    DEAD,
    DOUBT,
    HOUR,
    LASTING,
    SHARE,
    TIME,
    WEIGHT,
    Batch,
    new_batch,
)
from gridfall.networks.operation.step import let_time_pass, solve_while_quiet
from gridfall.networks.operation.system import System
from gridfall.networks.physics.arrays import Arrays, Floats
from gridfall.networks.physics.compiled import Direct, compiled
from gridfall.networks.physics.heat import Heat, heat_up
from gridfall.networks.physics.lanes import LANES, get, larger, put, smaller, total

_SHORTEST_RUN = 3  # to solve fewer steps is quicker than a batch and the last step
_LONGEST_WAIT = 16  # in solved steps, until a batch is tried again after one that has failed


class PlanAhead:
    """What `LookAhead` is without a plan."""

    def __init__(self, state: Any, factors: Floats, times_h: Floats) -> None:
        self.system, self.factors = state.system, factors
        self._given = state.system, new_batch(state.arrays, factors.shape[1]), factors, times_h

    def skip(self, step: int, until_h: float) -> int:
        return _skip.call(*self._given, step, until_h)

    @property
    def prover(self) -> Prover:
        _prove.compile_for(*self._given, 0, 0.0, 0.0)
        return partial(_prove.call, *self._given)

    def catch_up(self, time_h: float) -> None:
        """A batch leaves nothing to be worked out later."""


@Direct
@compiled
def _skip(
    system: System, batch: Batch, factors: Floats, times_h: Floats, step: int, until_h: float
) -> int:
    last, wait = step_at(times_h, until_h), 1
    while step < last:
        # The last step is solved in any case.
        wanted, count = min(last - 1 - step, LANES), 0
        if last - step >= _SHORTEST_RUN:
            count = _count_quiet(system, batch, factors, times_h, step + 1, wanted, -1.0)
        if count:
            _book(system, batch, count)
        step, wait = step + count, 1 if count else min(2 * wait, _LONGEST_WAIT)
        end = step if count == LANES else min(step + wait, last)
        step = solve_while_quiet(system, factors, times_h, step, end)
        if step < end:
            return step
    return step


@Direct
@compiled
def _prove(
    system: System,
    batch: Batch,
    factors: Floats,
    times_h: Floats,
    step: int,
    until_h: float,
    changed_h: float,
) -> int:
    """Only what fits into one batch: for a longer time, one load flow more hardly counts."""
    last, first = step_at(times_h, until_h), step + (changed_h < 0)
    count = last + 1 - first
    if count > LANES:
        return -1
    if count:
        if _count_quiet(system, batch, factors, times_h, first, count, changed_h) < count:
            return -1
        _book(system, batch, count)
    return last


@compiled
def _count_quiet(
    system: System,
    batch: Batch,
    factors: Floats,
    times_h: Floats,
    first: int,
    count: int,
    begun_h: float,
) -> int:
    """Of these steps, from the first on. That one counts from `begun_h`, if it is later."""
    net, common = system.net, batch.common
    status = net.status[0]
    for lane in range(LANES):
        step = first + min(lane, count - 1)
        for column in range(factors.shape[1]):
            batch.factors[column, lane] = factors[step, column]
        common[TIME, lane] = max(times_h[step], begun_h)
        common[LASTING, lane] = times_h[min(step + 1, first + count - 1)] - common[TIME, lane]
        common[HOUR, lane] = min(int(factors[step, status.clock]), len(net.plan) - 2)
        common[SHARE, lane] = factors[step, status.clock] - common[HOUR, lane]
    put(common, DOUBT, 0.0)
    let_time_pass(system, common[TIME, 0])
    if status.least_curtailment and status.measures:
        return 0
    if not dispatch.follow_plan(batch, net, system.stores):
        return 0
    if status.measures:
        if not status.securing:
            checks.solve_angles(batch, net)
            checks.check_need_of_measures(batch, net)
        dispatch.apply_measures(batch, net, system.stores)
    if status.reserve_mw >= 0:
        checks.check_reserve(batch, net)
    checks.solve_angles(batch, net)
    checks.check_lines(batch, net)
    quiet = 0
    while quiet < count and common[DOUBT, quiet] == 0:
        quiet += 1
    return quiet


@compiled
def _book(system: System, batch: Batch, count: int) -> None:
    """As `let_time_pass`, up to the last of these states. That is left in force."""
    net, common, last = system.net, batch.common, count - 1
    status, output, served = net.status[0], batch.output, batch.served
    scheduled = batch.scheduled if status.measures else output
    for lane in range(last, LANES):
        common[LASTING, lane] = 0.0
    hours = get(common, LASTING)
    costs, measures, capacity = system.costs, status.measures, batch.capacity
    for index in range(len(costs) if last else 0):
        cost, mw = costs[index], get(output, index)
        no_load = smaller(mw * cost.per_pmin, 1.0) * cost.no_load
        cost.spent += total(hours * (mw * (cost.linear + mw * cost.quadratic) + no_load))
        if measures:
            cost.raised_mwh += total(hours * larger(mw - get(scheduled, index), 0.0))
    for meter in system.meters:
        meter.offered_mwh -= total(hours * get(batch.demand, meter.load))
        meter.given_mwh -= total(hours * get(served, meter.load))
        load = net.loads[meter.load]
        load.demand, load.served = batch.demand[meter.load, last], served[meter.load, last]
    for row, store in enumerate(system.stores):
        store.given_mwh += total(hours * get(output, store.unit))
        store.energy_mwh = batch.energy[row, last]
        net.loads[store.load].served = served[store.load, last]
    for index, unit in enumerate(net.units):
        unit.output, unit.scheduled = output[index, last], scheduled[index, last]
        unit.capacity = capacity[index, last]
    if len(system.heat.values):
        _book_heat(system.heat, batch, net, last)
    status.solved_at_h = status.heated_at_h = common[TIME, last]


@compiled
def _book_heat(heat: Heat, batch: Batch, net: Arrays, last: int) -> None:
    """A lagged square is a weighted sum over the states. A temperature takes them one by one."""
    angles, common, lines, values = batch.angles, batch.common, net.lines, heat.values
    buses, kind, kept = net.buses, batch.kind, 1.0
    for lane in range(last if heat.lag_h > 0 else 0, last + 1):
        for line in lines:
            across = angles[line.start, lane] - angles[line.end, lane] - line.shift
            is_live = line.closed & (kind[buses[line.start].island] != DEAD)
            line.flow = line.susceptance * across * is_live
        if lane < last:
            heat_up(heat, lines, common[LASTING, lane])
    if heat.lag_h > 0 and last:
        for lane in range(LANES - 1, -1, -1):
            caught_up = -math.expm1(-common[LASTING, lane] / heat.lag_h)
            common[WEIGHT, lane], kept = kept * caught_up, kept * (1 - caught_up)
        weights = get(common, WEIGHT)
        for index, line in enumerate(lines):
            apart = get(angles, line.start) - get(angles, line.end) - line.shift
            is_live = line.closed & (kind[buses[line.start].island] != DEAD)
            added = total(weights * apart * apart) * (is_live * line.susceptance / line.rating) ** 2
            values[index] = kept * values[index] + added
