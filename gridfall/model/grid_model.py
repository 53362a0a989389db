"""The Mesa model: one year of a grid, or one scripted disturbance."""

import math
import secrets
from collections.abc import Callable, Iterable, Iterator
from numbers import Integral, Real
from typing import Any, Self

import mesa
import numpy as np

from gridfall.agents import (
    DelayedRelay,
    Event,
    Generator,
    GridAgent,
    Line,
    Load,
    Operator,
    Reason,
    Relay,
    Restoration,
)
from gridfall.errors import GridfallError, InputError, unknown, whole_number
from gridfall.model import causes, randomness
from gridfall.model.demand import constant_demand, yearly_demand
from gridfall.model.islanding import follow_switching
from gridfall.model.ledger import Ledger
from gridfall.model.log import EventLog
from gridfall.model.lookahead import prove_quiet, skip_quiet_steps
from gridfall.model.parameters import Parameters
from gridfall.model.results import YearResult
from gridfall.model.scheduler import Scheduler, Timer, on_clock
from gridfall.networks.grid import grid_of
from gridfall.networks.load import load_case
from gridfall.networks.loadflow import SHORT, WATCHED
from gridfall.networks.setpoints import choose_dispatch
from gridfall.networks.state import GridState

RELAYS: dict[str, type[Relay]] = {"threshold": Relay, "delayed": DelayedRelay}
WEEK_H = 168.0


class YearFailed(GridfallError):
    """A year ended in an exception. The message names the seed and the year that replay it."""


class GridModel(mesa.Model):
    """One year of `case`; further keywords are parameters (see `gridfall parameters`).

    The year is fixed by `run_seed` and `year`. Without a `run_seed`, Mesa's `rng` serves as one,
    and without that a fresh one is drawn. With `hours`, the model runs that long at the case's
    own load, held constant, with no random failures: see `take_out`.

    To change a rule, subclass the model and name your own agent class below. To add a kind of
    agent, extend `create_agents`.
    """

    line_class = Line
    generator_class = Generator
    load_class = Load
    operator_class = Operator
    restoration_class = Restoration
    relay_class: type[Relay] | None = None  # None leaves the choice to the parameter `relay`
    parameters_class = Parameters

    def __init__(
        self,
        case: Any = "rts96",
        run_seed: int | None = None,
        year: int = 1,
        hours: float | None = None,
        rng: Any = None,
        **parameters: Any,
    ) -> None:
        self.run_seed, self.year = _seed_from(run_seed, rng), whole_number("year", year, least=1)
        super().__init__(rng=self.run_seed)
        self._year_key = randomness.year_key(self.run_seed, self.year)
        self.case = load_case(case)
        if hours is not None:
            parameters |= {"generator_failures": False, "line_failures": False, "load_noise": 0}
        self.parameters = self.parameters_class.parse(parameters)
        for _, zone, _ in self.parameters.by_zone:
            if zone not in self.case.zones:
                raise unknown("zone", zone, self.case.zones)
        if hours is None:
            self.demand = yearly_demand(self.case, self.parameters, self.random_generator)
        elif isinstance(hours, Real) and 0 < hours <= 8760:
            self.demand = constant_demand(self.case, on_clock(hours))
        else:
            raise InputError(f"hours={hours} is not allowed. Give a number above 0, up to 8760.")

        grid = grid_of(self.case)
        self.dispatch = choose_dispatch(grid, self.parameters.dispatch)
        self.state = GridState(grid, self.parameters.stress, self.dispatch.setpoints_mw)
        self.sim_time = 0.0
        self.load_step = 0
        self.signals = 0  # of the last load flow
        self.log = EventLog(self)
        self.ledger = Ledger(self.state, self.log, self.year, self._loss_causes, self.outages)
        self.watchers: dict[GridAgent, None] = {}  # the agents that see every state
        self.in_charge: Operator | None = None  # whose measures are in force
        self.on_state: list[Callable[[Self], object]] = []  # told of each state that is solved
        self.datacollector = mesa.DataCollector({n: n for n in ("eens_mwh", "lole_h", "lolf")})
        self._scheduler = Scheduler()
        self._changes: list[Event] = []  # since the last load flow
        self._triggers: list[Event] | None = []  # what that one answered; None for a load step
        self._agents_made = 0
        self._unsettled = True

        self._start_from_intact_grid()
        self.create_agents()
        for agent in list(self.agents):
            if isinstance(agent, GridAgent):
                agent.start()

    def create_agents(self) -> None:
        grid = self.state.grid
        self.lines = [self.line_class(self, index) for index in range(len(grid.lines))]
        self.generators = [self.generator_class(self, index) for index in range(len(grid.units))]
        self.loads = [self.load_class(self, index) for index in range(len(grid.load_buses))]
        limited = self.parameters.line_limits
        relay_class = self.relay_class or RELAYS[self.parameters.relay]
        self.relays = [relay_class(self, line) for line in self.lines if limited]
        self.operators = [self.operator_class(self, zone) for zone in grid.zones if limited]

    # The main loop

    def step(self) -> None:
        """Simulate a week, or more if a year would not fit into `batch_run`'s 1,000 steps."""
        span_h = max(WEEK_H, self.demand.end_h / 900)
        try:
            self.run_to((math.floor(self.sim_time / span_h + 1e-9) + 1) * span_h)
        except Exception as error:
            raise YearFailed(
                f"Year {self.year} of seed {self.run_seed} failed at hour {self.sim_time:.3f}: "
                f"{type(error).__name__}: {error}\nTo replay it, add your case and parameters to "
                f"GridModel(case, run_seed={self.run_seed}, year={self.year}).run_model()"
            ) from error
        self.datacollector.collect(self)

    def run_to(self, time_h: float) -> None:
        """Simulate all that happens up to and at this time."""
        until_h = on_clock(time_h)
        while self._unsettled or self._take_next(until_h):
            self._pass_harmless_outages(until_h)
            while self._unsettled:
                self._settle()

    def advance(self, until_h: float = math.inf) -> bool:
        """Take the next load step or timer, with all that follows from it in the same instant.

        If none is due by `until_h`, move the clock there and give False.
        """
        taken = self._unsettled or self._take_next(until_h)
        while self._unsettled:
            self._settle()
        return taken

    def _take_next(self, until_h: float) -> bool:
        """At equal times the load step comes first, then the timers."""
        end_h = self.demand.end_h
        timer_h = self._scheduler.next_time_h()
        if self._load_step_is_due(min(timer_h, until_h, end_h)):
            self.load_step += 1
            self._move_clock(self.demand.times_h.item(self.load_step))
            self._unsettled, self._triggers = True, None
        elif timer_h <= until_h and timer_h < end_h:
            self._move_clock(timer_h)
            self._triggers = []
            self._scheduler.run_next()
        else:
            self._move_clock(min(until_h, end_h))
            self.running = self.sim_time < end_h
            return False
        return True

    def _settle(self) -> None:
        """Solve the grid, show it to the agents, and let the most urgent of them act."""
        if self._changes:
            self._triggers = self._changes
        if self.state.switched:
            follow_switching(self)
        self._changes, self._unsettled = [], False
        self.solve()
        if self.in_charge:
            self.in_charge.drop_needless_measures()
            if self._unsettled:
                return
        if self.signals & SHORT or self.ledger.active:
            self.ledger.take_reading(disturbed=self._triggers is not None)
        claims = []
        if self.signals & WATCHED or self.watchers:
            woken = [self.relays[index] for index in self.state.woken_lines()]
            claims = [claim for agent in (*woken, *self.watchers) if (claim := agent.observe())]
        for listener in self.on_state:
            listener(self)
        if claims:
            # Rounded, so that the order of the case decides between twins, not the last bit.
            max(claims, key=lambda claim: round(claim.urgency, 9)).action()

    def solve(self) -> None:
        self.signals = self.state.solve(self.demand.factors[self.load_step], self.sim_time)

    def _may_skip(self) -> bool:
        return self.parameters.look_ahead and not (self.watchers or self.ledger.active)

    def _load_step_is_due(self, until_h: float) -> bool:
        times_h, factors, _ = self.demand
        if self._may_skip():
            net, step = self.state.net, self.load_step
            self.load_step = skip_quiet_steps.call(net, factors, times_h, step, until_h)
        return times_h.item(self.load_step + 1) <= until_h

    def _pass_harmless_outages(self, until_h: float) -> None:
        """Let units fail and return with no load flow, while bounds prove that nothing follows.

        A plain `Generator` never looks at the flows; a subclass might, so it is not hurried.
        """
        if not (self._changes and self._may_skip()) or self.state.switched or self.on_state:
            return
        times_h, factors, end_h = self.demand
        scheduler, net = self._scheduler, self.state.net
        while (timer_h := scheduler.next_time_h()) <= until_h and timer_h < end_h:
            if type(scheduler.next_owner()) is not Generator:
                return
            step = prove_quiet.call(net, factors, times_h, self.load_step, timer_h)
            if step < 0:
                return
            self.load_step, self.sim_time, self._changes = step, timer_h, []
            scheduler.run_next()

    def _move_clock(self, time_h: float) -> None:
        if time_h > self.sim_time:
            if self.ledger.active:
                self.ledger.let_time_pass(self.sim_time, time_h)
            self.sim_time = time_h

    def _start_from_intact_grid(self) -> None:
        self.state.status["alarm_level"] = self.parameters.alarm_level
        self.solve()
        if self.parameters.relay == "delayed" and self.parameters.line_limits:
            self.state.status["lag_h"] = self.parameters.relay_lag_min / 60
            self.state.lines["heat"] = (self.state.flow_mw / self.state.lines["rating"]) ** 2

    # What agents use

    def after(self, delay_h: float, action: Callable[[], object], together: bool = False) -> Timer:
        """Call `action` after this many hours, unless the timer is cancelled.

        The grid is solved after each action, but not between those that are due `together`.
        """
        if not delay_h >= 0:
            raise ValueError(f"A timer cannot run for {delay_h} h.")
        return self._scheduler.add(self.sim_time + delay_h, action, together)

    def random_stream(self, name: str, purpose: str) -> Iterator[float]:
        return randomness.uniforms(self._year_key ^ randomness.stream_key(name, purpose))

    def random_generator(self, name: str, purpose: str) -> np.random.Generator:
        return randomness.generator(self._year_key ^ randomness.stream_key(name, purpose))

    def grid_changed(self, event: Event) -> None:
        """An agent has written to `state`: solve it again, and name `event` as the cause."""
        self._changes.append(event)
        self._unsettled = True

    def triggers(self) -> list[Event]:
        """The events that led to the present state. A load step is logged once it is cited."""
        if self._triggers is None:
            demand_mw = self.demand_mw
            what = f"moves to {demand_mw:,.0f} MW"
            self._triggers = [self.log.record("demand", "", "demand", what, value=demand_mw)]
        return self._triggers

    def overload_causes(self, line: Line) -> list[Event]:
        return [*self.triggers(), *causes.of_overload(self.state, self.lines, line)]

    def alarmed_islands(self) -> set[int]:
        woken = (self.relays[index] for index in self.state.woken_lines())
        return {relay.line.islands[0] for relay in woken if relay.alarm}

    def _loss_causes(self, cause: str) -> list[Event]:
        if cause == "generation":
            return [*self.triggers(), *causes.of_shortfall(self.state, self.lines, self.generators)]
        if cause == "operator" and self.in_charge and self.in_charge.order:
            return [self.in_charge.order]
        return self.triggers()

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        # Mesa 3.3 counts agents in a global table that would keep every model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self._agents_made += 1
        agent.unique_id = self._agents_made

    # What users use

    def take_out(self, names: Iterable[str], why: str = "the scripted disturbance") -> None:
        """Take lines or units out of service, until `put_back`. `advance` works out what follows.

        A name is a line's id, else a generator's; `generator:ID` names a generator in any case.
        """
        for component in [self.component(name) for name in names]:
            if Reason.TAKEN_OUT not in component.outages:
                component.take_out(Reason.TAKEN_OUT, component.record("failure", "fails", why))

    def put_back(self, names: Iterable[str]) -> None:
        """Repair what has failed or was taken out. A trip is for the relay to end."""
        for component in [self.component(name) for name in names]:
            for reason in (Reason.TAKEN_OUT, Reason.FAILED):
                if outage := component.outages.get(reason):
                    repair = component.record("repair", "is repaired", "by hand", [outage])
                    component.put_back(reason, repair)

    def component(self, name: str) -> Line | Generator:
        is_line, index = self.state.grid.find(name)
        return self.lines[index] if is_line else self.generators[index]

    def outages(self) -> tuple[Event, ...]:
        """Why each line and unit that is out now is out."""
        components = (*self.lines, *self.generators)
        return tuple(sorted(e for c in components if c.outages for e in c.outages.values()))

    def result(self) -> YearResult:
        return self.ledger.result()

    @property
    def events(self) -> list[Event]:
        return self.log.events

    @property
    def demand_mw(self) -> float:
        return float(np.maximum(self.state.loads["demand"][: len(self.loads)], 0).sum())

    @property
    def unserved_mw(self) -> float:
        return self.ledger.unserved_mw

    @property
    def eens_mwh(self) -> float:
        return self.ledger.total.energy_mwh

    @property
    def lole_h(self) -> float:
        return self.ledger.total.hours

    @property
    def lolf(self) -> int:
        return self.ledger.total.times


def _seed_from(run_seed: Any, rng: Any) -> int:
    if run_seed is None and rng is None:
        return secrets.randbits(32)
    if run_seed is None and not isinstance(rng, Integral):
        return int(np.random.default_rng(rng).integers(2**32))
    return whole_number("seed", rng if run_seed is None else run_seed, least=0)
