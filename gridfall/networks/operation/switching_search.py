"""The search for the switching after which least is left to redispatch and to shed."""

import copy
import itertools
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridfall.errors import InputError
from gridfall.networks.operation.load_flow import OUTSIDE_LIMITS, UNSOLVED
from gridfall.networks.operation.remedies.breaches import Limits, excess_mw, is_felt
from gridfall.networks.operation.remedies.levers import Aim, Lever, best_moves
from gridfall.networks.operation.remedies.switchings import excess_after_each, islands_and_bridges
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.arrays import Bools, Floats
from gridfall.networks.physics.compiled import Direct

SWITCHING_COST = 1.0
"""Beside 1 for moving a unit by 1 MW. So a lever is moved before a line is switched."""
MOST_TRIED_IN_FULL = 250
"""A grid with no more sets of switchings than this has them all tried."""
_TRIED, _FOLLOWED, _MOST_BREACHES = 6, 2, 8
_SAME_SIZE = 4  # costs within one power of this are alike
_TRACE_MW = 1e-4  # two load flows of one state can differ by less
_WORTH_A_CHANGE = 0.8  # of the cost of the switching in force
_excess, _islands_and_bridges = Direct(excess_mw), Direct(islands_and_bridges)


class Choice(NamedTuple):
    cost: float  # NaN if it was not worked out
    switched: tuple[int, ...]  # the branches that are not in their normal state
    moves: Floats  # by lever


class Situation(NamedTuple):
    securing: bool
    size: int  # the magnitude of what redispatch would cost
    worst: tuple[tuple[int, int, bool], ...]  # the breach: its line, its outage and its direction
    lines_out: tuple[int, ...]  # those near it


def ranked_switchings(state: GridState, limits: Limits, switchable: Bools) -> list[int]:
    """The single switchings that lessen the breaches of a solved state, the best first."""
    limits, flow_mw = limits.in_mw(state)
    if not (breaches := limits.breaches(flow_mw)[:_MOST_BREACHES].tolist()):
        return []
    lines, outages, flows_mw, limits_mw, factors = map(np.array, zip(*breaches, strict=True))
    aim_mw = np.ascontiguousarray(limits.aim_mw[0])
    after_mw = excess_after_each(
        state.net, flow_mw, switchable, aim_mw, lines, outages, factors, limits_mw
    )
    now_mw = np.maximum(abs(flow_mw) - aim_mw, 0).sum()
    now_mw += (abs(flows_mw) - limits_mw)[outages >= 0].sum()
    # One that only moves an overload may still leave it where redispatch reaches it.
    hopeful = np.flatnonzero(after_mw < 2 * now_mw)
    order = np.lexsort((state.grid.line_place[hopeful], after_mw[hopeful].round(6)))
    return list(hopeful[order].tolist())


class Search:
    """It starts from a state on trial, solved with no measures and no remedies to give `signals`.

    Each set of switchings that it judges gets a load flow, and the operator's programme.
    """

    def __init__(
        self,
        trial: GridState,
        signals: int,
        solve: Callable[[], int],
        aim: Aim,
        levers: Callable[[], Sequence[Lever]],
    ) -> None:
        if aim.limits.outages:
            aim = Aim(aim.limits._replace(outages=copy.copy(aim.limits.outages)), aim.securing)
        self._trial, self._solve, self._aim, self._levers = trial, solve, aim, levers
        self._normal = trial.closed.copy()
        self._signals = self._signals_now = signals
        self._now: tuple[int, ...] | None = ()
        self._islands = int(trial.status["islands"])
        self._judged: dict[tuple[int, ...], Choice] = {}

    def has_solved(self, switched: tuple[int, ...]) -> bool:
        """Whether it has left the state on trial with these."""
        return switched == self._now

    def best(
        self,
        switchable: Bools,
        most: int,
        in_force: tuple[int, ...],
        known: dict[Situation, tuple[int, ...]],
        routine: bool,
    ) -> Choice:
        """`known` keeps what was chosen in each situation. There, only that is checked again.

        At a `routine` review, the switching in force stays for as long as it helps, and a new one
        is looked for only where a line is out. For a criterion, only such a line can unseat it.
        """
        if routine and in_force and not self._levers() and self._lessens_breaches(in_force):
            return Choice(math.nan, in_force, np.zeros(0))
        best = self.judge(())
        if best.cost > SWITCHING_COST:
            situation = self._situation()
            stays = routine or (situation.securing and not situation.lines_out)
            if stays and in_force and self.judge(in_force, standing=True).cost < best.cost:
                return self.judge(in_force)
            if in_force:
                self._judged.pop(in_force, None)  # a new one must meet more than one that stands
            if situation in known and not switchable[list(known[situation])].all():
                del known[situation]
            if situation not in known and (situation.lines_out or not routine):
                known[situation] = self._searched(switchable, most).switched
            best = min(best, self.judge(known.get(situation, ())), key=_rounded_cost)
        if in_force and best.switched != in_force:
            self._judged.pop(in_force, None)
            kept = self.judge(in_force, standing=True)
            if len(best.switched) >= len(in_force) and best.cost > _WORTH_A_CHANGE * kept.cost:
                return kept
            return min(best, kept, key=_rounded_cost)
        return best

    def _lessens_breaches(self, standing: tuple[int, ...]) -> bool:
        """This needs no programme. If it does not, it may still lessen what redispatch costs."""
        normal_mw = self._excess_mw(())
        return (
            normal_mw > 0
            and self._is_allowed(standing, True)
            and self._excess_mw(standing) < normal_mw - _TRACE_MW
        )

    def _excess_mw(self, standing: tuple[int, ...]) -> float:
        aim = self._aim_at(standing)
        return _excess.call(aim.limits.breaches_in(self._trial), aim.rules.as_it_is)

    def _situation(self) -> Situation:
        trial, size = self._trial, math.floor(math.log(self.judge(()).cost, _SAME_SIZE))
        worst = self._aim_at(()).limits.breaches_in(trial)[:1]
        breach = [(line, outage, flow_mw > 0) for line, outage, flow_mw, *_ in worst.tolist()]
        out = np.flatnonzero(self._normal != trial.grid.lines["closed"]).tolist()
        near = tuple(line for line in out if is_felt(trial, line, worst))
        return Situation(self._aim.securing, size, tuple(breach), near)

    def _searched(self, switchable: Bools, most: int) -> Choice:
        best = self.judge(())
        rows = sorted(np.flatnonzero(switchable).tolist(), key=self._trial.grid.line_place.item)
        in_full = sum(math.comb(len(rows), n + 1) for n in range(most)) <= MOST_TRIED_IN_FULL
        leaders = [best]
        for size in range(1, most + 1):
            if best.cost <= size * SWITCHING_COST:
                break
            if in_full:
                sets = [tuple(sorted(each)) for each in itertools.combinations(rows, size)]
            else:
                sets = [each for one in leaders for each in self._extended(one, switchable)]
            choices = sorted(map(self.judge, dict.fromkeys(sets)), key=_rounded_cost)
            leaders = [each for each in choices[:_FOLLOWED] if each.cost < math.inf]
            best = min([best, *leaders], key=_rounded_cost)
        return best

    def judge(self, switched: tuple[int, ...], standing: bool = False) -> Choice:
        """One that is not allowed costs infinitely much."""
        if switched not in self._judged:
            choice = Choice(math.inf, switched, np.zeros(0))
            if not switched or self._is_allowed(switched, standing):
                aim = self._aim_at(switched)
                cost, moves = best_moves(self._trial, aim, self._levers())
                choice = Choice(cost + SWITCHING_COST * len(switched), switched, moves)
            self._judged[switched] = choice
        return self._judged[switched]

    def _is_allowed(self, switched: tuple[int, ...], standing: bool) -> bool:
        """It must not split the grid, nor harm the voltages.

        For a criterion, it must not leave more of the grid on a single line either: outages that
        split are not checked, so that would hide a risk. One that is `standing` may.
        """
        if not standing:
            islands, bridges = _islands_and_bridges.call(
                self._trial.net, self._closed_with(switched)
            )
            if islands != self._islands or (self._aim.securing and bridges > self._bridges):
                return False
        try:
            harms = self._switch_to(switched) & ~self._signals & (UNSOLVED | OUTSIDE_LIMITS)
        except InputError:  # reactances cancel
            return False
        return not harms and bool(self._trial.status["islands"] == self._islands)

    @cached_property
    def _bridges(self) -> int:
        return int(_islands_and_bridges.call(self._trial.net, self._normal)[1])

    def _closed_with(self, switched: tuple[int, ...]) -> Bools:
        closed = self._normal.copy()
        for line in switched:
            closed[line] = not closed[line]
        return closed

    def _extended(self, choice: Choice, switchable: Bools) -> list[tuple[int, ...]]:
        limits = self._aim_at(choice.switched).limits
        free = switchable.copy()
        free[list(choice.switched)] = False
        sets = (
            tuple(sorted((*choice.switched, line)))
            for line in ranked_switchings(self._trial, limits, free)[: 4 * _TRIED]
        )
        allowed = (each for each in sets if self.judge(each).cost < math.inf)
        return list(itertools.islice(allowed, _TRIED))

    def _aim_at(self, switched: tuple[int, ...]) -> Aim:
        """Switch to these."""
        self._switch_to(switched)
        if outages := self._aim.limits.outages:
            outages.follow(self._trial.net, self._trial.closed)
        return self._aim

    def _switch_to(self, switched: tuple[int, ...]) -> int:
        if switched == self._now:
            return self._signals_now
        trial, wanted, self._now = self._trial, self._closed_with(switched), None
        for line in (wanted != trial.closed).nonzero()[0].tolist():
            trial.switch(line, bool(wanted[line]))
        trial.factorise()
        self._now, self._signals_now = switched, self._solve()
        return self._signals_now


def _rounded_cost(choice: Choice) -> float:
    """So that the order of the ids decides between twins, and not the last bit."""
    return float(f"{choice.cost:.7g}")
