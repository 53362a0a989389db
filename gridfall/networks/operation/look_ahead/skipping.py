"""Find the first load step at which an agent would act, or the loss of load would change.

What the bounds leave open is solved by the very code of plain stepping, so both give the same
events.
"""

from functools import cached_property, partial
from typing import Any

from gridfall.networks.operation.load_flow import Prover
from gridfall.networks.operation.look_ahead import backlog
from gridfall.networks.operation.look_ahead.backlog import Backlog, step_at
from gridfall.networks.operation.look_ahead.bounds import count_quiet, prepare, renew_level
from gridfall.networks.operation.look_ahead.layout import Layout, lay_out
from gridfall.networks.operation.step import solve_while_quiet
from gridfall.networks.operation.steps.stores import any_wishes
from gridfall.networks.operation.system import System
from gridfall.networks.physics.arrays import Floats
from gridfall.networks.physics.compiled import Direct, compiled
from gridfall.networks.physics.handles import handle_of
from gridfall.networks.physics.heat import memory_h

# To solve fewer steps than this is quicker than to bound them.
_SHORTEST_RUN = 3
_LONGEST_WAIT = 32  # in solved steps, until bounds that have failed are tried again
_NEW_LEVEL_AFTER = 4  # solved steps, from which on new transfers cost less than more of them


class LookAhead:
    """For one state, as it is laid out now, and one year's demand."""

    def __init__(self, state: Any, factors: Floats, times_h: Floats) -> None:
        self.system, self.factors, self._times_h = state.system, factors, times_h
        self.layout = lay_out(state.grid, state.arrays, factors.shape[1])
        self.handle = handle_of(self.layout)
        self._backlog = None
        if len(state.heat.values):
            lines = state.arrays.lines[self.layout.rated_row >= 0]
            level = float((lines["watch"] / lines["rating"]).max(initial=0))
            self._backlog = backlog.new_backlog(state.arrays, memory_h(state.heat, level))

    def skip(self, step: int, until_h: float) -> int:
        given = self.system, self.handle, self.factors, self._times_h, step, until_h
        return (
            _skip_with_heat.call(*given, self._backlog)
            if self._backlog
            else _skip.call(*given, None)
        )

    @cached_property
    def prover(self) -> Prover:
        prove = _prove_with_heat if self._backlog else _prove
        given = self.system, self.handle, self.factors, self._times_h, self._backlog
        prove.compile_for(*given, 0, 0.0, 0.0)
        return partial(prove.call, *given)

    def catch_up(self, time_h: float) -> None:
        if self._backlog and self._backlog.head["open"].item():
            _catch_up.call(self._backlog, self.system, self.factors, self._times_h, time_h)


@compiled
def _skip_quiet_steps(
    system: System,
    ahead: Layout,
    factors: Floats,
    times_h: Floats,
    step: int,
    until_h: float,
    heat: Backlog | None,
) -> int:
    net, last, wait = system.net, step_at(times_h, until_h), 1
    bounded = last - step >= _SHORTEST_RUN and not any_wishes(system.stores) and prepare(ahead, net)
    while step < last:
        # The last step is solved in any case.
        count = count_quiet(ahead, factors, step + 1, last - 1) if bounded else 0
        if count:
            _count_plants(system, factors, times_h, step + 1, step + count)
            if heat is not None:
                backlog.begin(heat, system, factors, times_h, times_h[step + 1])
                backlog.catch_up(heat, system, factors, times_h, times_h[step + count + 1])
        step, wait = step + count, 1 if count else min(2 * wait, _LONGEST_WAIT)
        end = min(step + wait, last)
        step = solve_while_quiet(system, factors, times_h, step, end)
        if step < end:
            return step
        if bounded and wait >= _NEW_LEVEL_AFTER and ahead.head[0].misses and step < last:
            renew_level(ahead)
            bounded = prepare(ahead, net)
    return step


@compiled
def _prove_quiet(
    system: System,
    ahead: Layout,
    factors: Floats,
    times_h: Floats,
    heat: Backlog | None,
    step: int,
    until_h: float,
    changed_h: float,
) -> int:
    net, last = system.net, step_at(times_h, until_h)
    if any_wishes(system.stores) or not prepare(ahead, net):
        return -1
    if count_quiet(ahead, factors, step, last) <= last - step:
        return -1
    if changed_h >= 0:
        if len(system.meters):
            backlog.count_plants(system, factors[step], changed_h)
        if heat is not None:
            backlog.begin(heat, system, factors, times_h, changed_h)
    _count_plants(system, factors, times_h, step + 1, last)
    return last


@compiled
def _count_plants(system: System, factors: Floats, times_h: Floats, first: int, last: int) -> None:
    if len(system.meters):
        for step in range(first, last + 1):
            backlog.count_plants(system, factors[step], times_h[step])


# Each is compiled only if it is called, so a year without heat does not wait for the backlog.
_skip, _skip_with_heat = Direct(_skip_quiet_steps), Direct(_skip_quiet_steps)
_prove, _prove_with_heat = Direct(_prove_quiet), Direct(_prove_quiet)
_catch_up = Direct(backlog.catch_up)
