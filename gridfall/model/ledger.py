"""The ledger of lost load: who is not served, why, and for how long.

It counts only what lasts. Load that is lost and back within one instant is no blackout, and
load that is back and lost again within one instant does not end one.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridfall.agents.events import Event
from gridfall.model import accounts
from gridfall.model.accounts import EXCHANGE, ZONES
from gridfall.model.demand import Demand
from gridfall.model.incidents import Incidents, Watched
from gridfall.model.interruptions import InterruptionLog
from gridfall.model.results import Blackout, Loss, YearResult
from gridfall.networks.physics.arrays import Floats


@dataclass
class _OpenBlackout:
    start_h: float
    outages: tuple[Event, ...]
    losses: list[Event] = field(default_factory=list)


class Ledger:
    def __init__(self, model: Watched, causes_of: Callable[[str], list[Event]]) -> None:
        self._model, self._causes_of = model, causes_of
        state = self._state = model.state
        self._log = model.log
        self._buses = ZONES + len(state.grid.zones)
        self._causes = self._buses + len(state.buses)
        self._accounts = np.zeros(self._causes, accounts.ACCOUNT)
        self._now_mw = self._accounts["mw"]
        self._room = np.zeros(len(state.loads), accounts.SHORT_LOAD)
        self._rows, self._shares = self._room[:0], np.zeros((len(state.loads), 0))
        self._incidents, self._interruptions = Incidents(model), InterruptionLog()
        self._by_cause_mw: dict[str, float] = {}
        self._losses: list[tuple[str, Event]] = []  # logged, but not yet known to last
        self._open: _OpenBlackout | None = None
        self._fresh = False  # no time has passed since the last reading
        self._read_demand_mw = np.zeros(0)  # of the loads that were short at it
        self._booked_h = 0.0
        self.blackouts: list[Blackout] = []
        self.unserved_mw = 0.0
        self.active = False
        """Load or exchange is unserved, or was until this instant."""

    def __setstate__(self, values: dict[str, Any]) -> None:
        """A copy gets views of its own arrays."""
        vars(self).update(values)
        self._now_mw, self._rows = self._accounts["mw"], self._room[: len(self._rows)]

    @property
    def total(self) -> Loss:
        return self._loss(accounts.TOTAL)

    @property
    def unserved_by_bus_mw(self) -> Floats:
        return self._now_mw[self._buses : self._causes].copy()

    @property
    def unserved_by_cause_mw(self) -> dict[str, float]:
        return dict.fromkeys(self._state.loss_causes, 0.0) | self._by_cause_mw

    @property
    def exchange_lost_mw(self) -> float:
        return float(self._now_mw[EXCHANGE])

    def take_reading(self, disturbed: bool) -> None:
        """Read a new state. A loss that grows is an event only if more than demand has moved."""
        state = self._state
        if self._shares.shape[1] < len(state.loss_causes):
            self._open_accounts()
        cut_mw = self._cut_at_present_demand() if disturbed and len(self._rows) else {}
        books = self._room, self._shares, self._accounts
        count = accounts.read.call(state.net, state.cut_by_cause, *books)
        self._rows, self._fresh, logged = self._room[:count], True, {}
        # By the time that a reading stands, the look-ahead may have solved later steps.
        self._read_demand_mw = state.demand_mw[self._rows["load"]]
        before = self._by_cause_mw
        self._note_totals()
        for cause, now_mw in self._by_cause_mw.items():
            if now_mw > 0:
                was_mw = before.get(cause, 0.0)
                if was_mw == 0 or (disturbed and now_mw > cut_mw.get(cause, was_mw) + 0.05):
                    logged[cause] = self._log_loss(cause, now_mw)
        self._losses += logged.items()
        if self.unserved_mw == 0 and any(before.values()):
            causes = self._causes_of("")
            self._log.record("load", "", "loss_end", "is served in full again", "", causes, 0.0)
        self._incidents.hear(self._rows, logged)
        self.active = self.active or count > 0

    def _open_accounts(self) -> None:
        """For the causes that have none yet. An action may bring a new one at any time."""
        new = len(self._state.loss_causes) - self._shares.shape[1]
        more = np.zeros(new, accounts.ACCOUNT)
        self._accounts = np.concatenate([self._accounts, more], dtype=accounts.ACCOUNT)
        self._now_mw = self._accounts["mw"]
        self._shares = _wider(self._shares, new)
        self._incidents.tallies = _wider(self._incidents.tallies, new)

    def _note_totals(self) -> None:
        self.unserved_mw = self._now_mw.item(accounts.TOTAL)
        by_cause = zip(self._state.loss_causes, self._now_mw[self._causes :].tolist(), strict=False)
        self._by_cause_mw = dict(by_cause)

    def _log_loss(self, cause: str, mw: float) -> Event:
        what, why = f"of {mw:,.1f} MW is unserved", self._model.vocabulary.cause(cause).why
        return self._log.record("load", "", f"loss_{cause}", what, why, self._causes_of(cause), mw)

    def _cut_at_present_demand(self) -> dict[str, float]:
        """What was cut off at the last reading. A change may coincide with a load step."""
        causes = self._state.loss_causes
        mw = accounts.cut_now.call(self._state.net, self._rows, self._shares)
        by_cause = dict(zip(causes, mw.tolist(), strict=True))
        del by_cause["generation"], by_cause["operator"]  # these are compared as they were
        return by_cause

    def let_time_pass(self, start_h: float, end_h: float) -> None:
        """Book the present state for a time that is longer than an instant."""
        if self._fresh:
            self._fresh = False
            self._let_reading_stand(start_h)
        tallies = self._incidents.tallies
        accounts.book.call(self._rows, self._shares, self._accounts, tallies, end_h - start_h)
        self._booked_h, self.active = end_h, len(self._rows) > 0

    def pass_steps(self, demand: Demand, first: int, last: int) -> None:
        """Book these steps, in which the loads that are short get nothing, up to the last one."""
        books = self._rows, self._shares, self._accounts, self._incidents.tallies
        times_h, factors, _ = demand
        accounts.book_steps.call(*books, factors, times_h, first, last)
        self._note_totals()
        self._booked_h = times_h.item(last)

    def result(self, tallies: dict[str, float]) -> YearResult:
        """The year so far, with a blackout that still lasts."""
        lasting = [self._as_blackout(self._open, unfinished=True)] if self._open else []
        grid = self._state.grid
        return YearResult(
            self._model.year,
            self.total,
            by_cause=self._losses_of(self._causes, self._state.loss_causes),
            by_zone=self._losses_of(ZONES, list(grid.zones)),
            by_bus=self._losses_of(self._buses, grid.bus_ids),
            blackouts=(*self.blackouts, *lasting),
            alarms=self._log.count("alarm"),
            trips=self._log.count("trip"),
            tallies=tallies,
            incidents=self._incidents.so_far(self._booked_h),
            exchange_lost_mwh=self._loss(EXCHANGE).energy_mwh,
            interruptions=self._interruptions.until(self._booked_h, grid),
        )

    def _let_reading_stand(self, time_h: float) -> None:
        self._incidents.regroup(self._rows, time_h)
        self._interruptions.hear(time_h, self._rows, self._read_demand_mw)
        if self.unserved_mw > 0:
            blackout = self._open = self._open or _OpenBlackout(time_h, self._model.outages())
            if self._losses:
                lasting = self._by_cause_mw
                blackout.losses += [event for cause, event in self._losses if lasting[cause]]
        elif self._open:
            self.blackouts.append(self._as_blackout(self._open, unfinished=False))
            self._open, self._incidents.tallies[0] = None, 0
        self._losses.clear()

    def _as_blackout(self, blackout: _OpenBlackout, unfinished: bool) -> Blackout:
        tally = self._incidents.tallies[0]
        return Blackout(
            self._model.year,
            blackout.start_h,
            self._booked_h - blackout.start_h,
            *accounts.figures_of(tally, self._state.loss_causes),
            self._log.chain(blackout.losses),
            blackout.outages,
            unfinished,
        )

    def _loss(self, account: int) -> Loss:
        _, energy_mwh, hours, times, _ = self._accounts[account].tolist()
        return Loss(energy_mwh, hours, times)

    def _losses_of(self, first: int, names: list[str]) -> dict[str, Loss]:
        hit = np.flatnonzero(self._accounts["times"][first : first + len(names)]).tolist()
        return {names[index]: self._loss(first + index) for index in hit}


def _wider(table: Floats, columns: int) -> Floats:
    return np.concatenate([table, np.zeros((len(table), columns))], axis=1)
