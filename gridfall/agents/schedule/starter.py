"""Units that are started outside the plan.

IDLE ── the reserve falls short ──▶ STARTING ── `start_h` ──▶ STARTED ── `min_up_h` ──▶ MAY_STOP
  ▲◀─────────────────────────────── it is no longer needed ──────────────────────────────┘

A unit that runs already, and that a coming hour will need, goes straight to STARTED.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from gridfall.agents.base import Assembly, Claim, Disturbance, GridAgent, Stage, Timer
from gridfall.agents.events import Event
from gridfall.agents.schedule.foresight import LOOK_EVERY_H, Foresight, Need
from gridfall.networks.operation.balancing.following import LEAST_LACK_MW
from gridfall.networks.operation.load_flow import RESERVE
from gridfall.networks.operation.planning.hourly.problem import Units
from gridfall.networks.operation.remedies.moves import flows_of
from gridfall.networks.physics.arrays import (
    MAY_STOP,
    NOT_CALLED,
    STARTED,
    STARTING,
    TOLERANCE_MW,
    Bools,
    Floats,
)

_ORDERS = ("measures", "review", "resecure")
_OWN_KINDS = ("start", "stop")
# A unit can take the place of shed load if that adds at most this share of it to a full line.
_MOST_SHARE, _FULL_MARGIN = 0.15, 0.02


class Starter(GridAgent):
    """Starts idle units when the reserve falls short or will, or load is shed; and stops them."""

    component_type = "dispatcher"
    hears_dispatch = False
    model: Assembly

    def __init__(self, model: Assembly, units: Units, in_maintenance: Bools) -> None:
        super().__init__(model, "")
        self._units, self.spent = units, 0.0
        self._start_h: list[float] = model.case.generators["start_h"].fillna(0).tolist()
        self._buses: list[int] = model.state.grid.units["bus"].tolist()
        committed = units.committed
        per_mwh = units.cost(units.pmax_mw)[committed] / units.pmax_mw[committed]
        self._by_cost = committed[np.lexsort((model.state.grid.unit_place[committed], per_mwh))]
        self._orders: dict[int, Event] = {}  # by the unit that was called
        self._due_h: dict[int, float] = {}  # of those that are starting
        self._relieving: set[int] = set()  # those that were called in the place of shed load
        self._free_h: dict[int, float] = {}  # until when the plan needs each that is starting
        self._look: Timer | None = None
        start_h = np.array(self._start_h)
        self._foresight = Foresight(model.state, in_maintenance, start_h, self._by_cost)
        self.watch_for(RESERVE)
        model.subscribe(Stage.DISTURBANCE, self.hear)

    def hear(self, disturbance: Disturbance) -> None:
        for event in disturbance.events:
            if event.kind in _ORDERS and event.value:
                self.model.after(0, partial(self.relieve, event))
            elif event.component_type == "generator" and event.kind not in _OWN_KINDS:
                self._look_again(0.0)

    def look_ahead(self) -> None:
        """Call units in time for the hours in which the plan counts on some that have failed."""
        now_h, next_h, self._look = self.model.sim_time, float(LOOK_EVERY_H), None
        needs = self._foresight.needs(now_h, self._due_h)
        for need in needs or ():
            if need.order_h <= now_h + 1e-6:
                self._provide(need)
            else:
                next_h = min(next_h, need.order_h - now_h)
        if needs is not None:
            self._look_again(next_h)

    def relieve(self, order: Event) -> None:
        """Start the quickest units that could serve the load which the operator has to shed."""
        state = self.model.state
        if state.measures is None:
            return
        shed_mw = state.measures.shed_mw * (state.loads["customer"] & (state.loads["peak"] > 0))
        idle = sorted(self.idle_units(), key=self._start_h.__getitem__)
        left_mw = shed_mw.sum()
        for row in [*self._due_h, *idle]:
            if left_mw > LEAST_LACK_MW and self._could_serve(row, shed_mw):
                left_mw -= state.available_mw.item(row)
                self._relieving.add(row)
                if row not in self._due_h:
                    self.call(row, "it can serve load that is shed", [order])

    def idle_units(self) -> list[int]:
        """The cheapest first."""
        state, rows = self.model.state, self._by_cost
        idle = (state.capacity_mw == 0) & (state.available_mw > 0)
        return list(rows[(idle & (state.duties["called"] == NOT_CALLED))[rows]].tolist())

    def observe(self) -> Claim | None:
        state, by_island = self.model.state, dict[int, list[int]]()
        islands = state.islands[: state.status["islands"]]
        lacks_mw = islands["reserve_lack"]
        if max(lacks_mw.tolist()) > LEAST_LACK_MW or any(islands["shortfall"].tolist()):
            for row in self.idle_units():
                by_island.setdefault(self._island_of(row), []).append(row)
        for island, idle in by_island.items():
            if state.islands["shortfall"][island] > 0:
                self._serve_load(island, idle)
            elif (lack_mw := lacks_mw.item(island)) > LEAST_LACK_MW:
                self._call_until(lack_mw, idle, f"the reserve is {lack_mw:,.0f} MW short")
        if self._look and self._look.time_h == self.model.sim_time:
            return None  # that look may keep a unit running
        for row in self._by_cost[state.duties["called"][self._by_cost] == MAY_STOP][::-1].tolist():
            unit, held = state.units[row], state.duties["held"][row]
            needed = (
                unit["setpoint"] > 0 or held or (state.measures and unit["offset"] > TOLERANCE_MW)
            )
            spare = not needed and unit["capacity"] + lacks_mw[self._island_of(row)] <= 0
            if spare and state.load_flow.bears(tried := self._without(row)):
                return Claim(-1.0, partial(self.stop, row, tried))
        return None

    @contextmanager
    def _without(self, row: int) -> Iterator[None]:
        self.model.state.call_unit(row, NOT_CALLED)
        yield
        self.model.state.call_unit(row, MAY_STOP)

    def call(self, row: int, why: str, causes: Iterable[Event]) -> None:
        hours = self._start_h[row]
        why += f", and it needs {60 * hours:,.0f} min" * (hours > 0)
        unit = self.model.generators[row]
        self._orders[row] = unit.record("start_order", "is told to start", why, [*causes])
        self._due_h[row] = self.model.sim_time + hours
        self.spent += self._units.start.item(row)
        self.model.state.call_unit(row, STARTING)
        self.model.after(hours, partial(self.arrive, row), together=True)

    def arrive(self, row: int) -> None:
        del self._due_h[row]
        unit, state = self.model.generators[row], self.model.state
        what = "has started, but is out" if unit.outages else "has started"
        state.call_unit(row, STARTED)
        self.model.changed(unit.record("start", what, "", [self._orders[row]], unit.capacity_mw))
        up_h = self.model.sim_time + self._units.up_h.item(row)
        self._hold(row, max(up_h, self._free_h.get(row, 0.0)))

    def release(self, row: int) -> None:
        """One that relieves a line runs for as long as any measures stand."""
        if row in self._relieving and self.model.state.measures:
            self.model.after(1.0, partial(self.release, row))
        else:
            self._relieving.discard(row)
            self.model.state.call_unit(row, MAY_STOP)
            self._look_again(0.0)
            if self.model.scripted:  # no load step will come to show that it is needless
                self.model.solve()
                if claim := self.observe():
                    claim.action()

    def stop(self, row: int, tried: object = None) -> None:
        self.model.state.load_flow.expect(tried)
        unit, order = self.model.generators[row], self._orders.pop(row)
        self.model.state.call_unit(row, NOT_CALLED)
        self.model.changed(unit.record("stop", "is stopped", "it is no longer needed", [order]))

    def _look_again(self, delay_h: float) -> None:
        if self._look:
            self._look.cancel()
        self._look = None if self.model.scripted else self.model.after(delay_h, self.look_ahead)

    def _provide(self, need: Need) -> None:
        row, units = need.row, self.model.generators
        missed = () if row in self._orders else self._foresight.missed_by(need)
        causes = [event for failed in missed for event in units[failed].outages.values()]
        why = f"hour {need.hour:,} of the plan would lack {need.lack_mw:,.0f} MW"
        if self.model.state.capacity_mw[row] == 0 and row not in self._orders:
            self._free_h[row] = need.until_h
            return self.call(row, why, causes)
        if row not in self._orders:
            self._orders[row] = units[row].record("start_order", "is kept running", why, causes)
        self.model.state.call_unit(row, STARTED)
        self._hold(row, need.until_h)

    def _hold(self, row: int, until_h: float) -> None:
        self._free_h.pop(row, None)
        self.model.after(max(until_h - self.model.sim_time, 0.0), partial(self.release, row))

    def _serve_load(self, island: int, idle: list[int]) -> None:
        """The cheapest are called, but load does not wait for them if others are quicker."""
        state = self.model.state
        short_mw = state.islands["shortfall"].item(island)
        why = f"{short_mw:,.0f} MW of load cannot be served"
        idle = self._call_until(state.islands["reserve_lack"].item(island), idle, why)
        for row in sorted(idle, key=self._start_h.__getitem__):
            due_h = self.model.sim_time + self._start_h[row]
            sooner = [
                r for r, h in self._due_h.items() if h <= due_h and self._island_of(r) == island
            ]
            if state.available_mw[sooner].sum() >= short_mw:
                return
            self.call(row, why, self.model.triggers())

    def _could_serve(self, row: int, shed_mw: Floats) -> bool:
        state, buses = self.model.state, self.model.state.loads["bus"].astype(np.int64)
        near = np.flatnonzero(shed_mw * (state.island_of_bus[buses] == self._island_of(row)))
        if not len(near):
            return False
        ends = np.append(buses[near], state.grid.units["bus"].item(row))
        added = flows_of.call(state.net, ends, np.append(-shed_mw[near] / shed_mw[near].sum(), 1))
        loadings = state.loadings()
        full = abs(loadings) >= self.model.parameters.relief_target - _FULL_MARGIN
        return bool((added[full] * np.sign(loadings[full]) <= _MOST_SHARE).all())

    def _call_until(self, lack_mw: float, idle: list[int], why: str) -> list[int]:
        """Gives those that are left idle."""
        while idle and lack_mw > LEAST_LACK_MW:
            lack_mw -= self.model.state.available_mw.item(idle[0])
            self.call(idle.pop(0), why, self.model.triggers())
        return idle

    def _island_of(self, row: int) -> int:
        return int(self.model.state.island_of_bus.item(self._buses[row]))
