"""The Mesa model: one year of a grid, or one scripted disturbance."""

import copy
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from numbers import Real
from typing import Any, cast

import mesa
import numpy as np

from gridfall.agents import (
    Event,
    Generator,
    GridAgent,
    Line,
    Load,
    Operator,
    Relay,
)
from gridfall.agents.actions.base import Action
from gridfall.agents.actions.faults import Fault
from gridfall.agents.actions.switching import Fail, Repair
from gridfall.agents.actions.text import as_action, is_action_text
from gridfall.agents.common_causes import substation_on_demand
from gridfall.agents.equipment.component import Component
from gridfall.agents.mechanism import Mechanism, Registry
from gridfall.agents.protection import RELAYS
from gridfall.agents.registry import BUILT_IN
from gridfall.agents.vocabulary import LossCause, Vocabulary
from gridfall.agents.voltage.assembly import case_for, load_flow_for
from gridfall.agents.weather.calendar import year_or_sample
from gridfall.agents.weather.window import event_window
from gridfall.errors import GridfallError, InputError, is_interrupt, unknown
from gridfall.garbage import free_earlier_copies
from gridfall.model.demand import Demand, constant_demand, yearly_demand
from gridfall.model.engine import Engine
from gridfall.model.on_demand import OnDemand
from gridfall.model.parameters import Parameters, with_groups
from gridfall.model.results import YearResult
from gridfall.model.scheduler import on_clock
from gridfall.model.setting import reason_to_plan, seed_from, studied_grid, year_from
from gridfall.networks.operation.dc_flow import DcFlow
from gridfall.networks.operation.observation import Observation, observation_of
from gridfall.networks.operation.planning.hourly.cache import Plan
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.arrays import TOLERANCE_MW, Bools, Floats
from gridfall.networks.preparation.load import load_case
from gridfall.units import HOURS_PER_YEAR


class YearFailed(GridfallError):
    """A year ended in an exception. The message names the seed and the year that replay it."""


class GridModel(Engine):
    """One year of `case`; further keywords are parameters (see `gridfall parameters`).

    The year is fixed by `run_seed` and `year`, which is 1 unless given.
    Without a `run_seed`, Mesa's `rng` serves as one,
    and without that a fresh one is drawn. With `hours`, the model runs that long at the case's
    own load, held constant, with no random failures: see `take_out`.

    To change a rule, subclass the model and name your own agent class below. To add a kind of
    agent, extend `create_agents`, or list a `Mechanism` of your own in `mechanisms`.
    """

    line_class = Line
    generator_class = Generator
    load_class = Load
    operator_class = Operator
    relay_class: type[Relay] | None = None  # None leaves the choice to the parameter `relay`
    shedding_relay_class: Any = None  # with frequency=true; None is the built-in one
    unit_protection_class: Any = None
    undervoltage_relay_class: Any = None  # with load_flow=ac
    parameters_class = Parameters
    mechanisms: Sequence[Mechanism] = ()  # besides Gridfall's own, and those of its base classes
    registry = BUILT_IN
    plan: Plan | None = None  # under dispatch=hourly
    plans_each_year = False  # because its plants' output is drawn
    _least_step_h = 168.0
    _lean = False  # whether loads and relays may be made only when they have something to do
    _started = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        listed = [vars(base).get("mechanisms", ()) for base in reversed(cls.__mro__)]
        for each in listed:
            if not isinstance(each, Sequence) or not all(isinstance(m, Mechanism) for m in each):
                raise InputError(f"{cls.__name__}.mechanisms must be a list of Mechanism.")
        if own := {id(mechanism): mechanism for each in listed for mechanism in each}:
            cls.registry = Registry(*BUILT_IN.mechanisms, *own.values())
            cls.parameters_class = with_groups(cls.parameters_class, cls.registry.groups, cls)

    def __init__(
        self,
        case: Any = "rts96",
        run_seed: int | None = None,
        year: int | None = None,
        hours: float | None = None,
        rng: Any = None,
        **parameters: Any,
    ) -> None:
        self.scripted = hours is not None
        if self.scripted:
            parameters |= {"generator_failures": False, "line_failures": False, "load_noise": 0}
        given = self.parameters_class.parse(parameters)
        self.case = self.registry.attach_tables(load_case(case), vars(given))
        self.case = case_for(event_window(self.case, given), given)
        given.check_zones(self.case.zones)
        why_hourly = reason_to_plan(self.case, given, GridModel)
        grid, self.dispatch = studied_grid(self.case, given, why_hourly)
        load_flow = load_flow_for(given) if given.load_flow == "ac" else DcFlow
        state = GridState(grid, given.stress, self.dispatch.setpoints_mw, load_flow)
        super().__init__(state, given, seed_from(run_seed, rng), year_from(year, run_seed))
        self.vocabulary = self.registry.vocabulary
        self.datacollector = mesa.DataCollector({n: n for n in ("eens_mwh", "lole_h", "lolf")})
        self.demand = self._make_demand(hours)
        self.create_agents()
        self._collect_causes()
        self._start_from_intact_grid()

    def create_agents(self) -> None:
        grid = self.state.grid
        given = self.parameters
        limited = given.line_limits and given.curtailment == "operator"
        self.lines = self._some_agents(grid.line_inside, partial(self.line_class, self))
        self.generators = self._some_agents(grid.unit_inside, partial(self.generator_class, self))
        loads = np.full(len(grid.load_buses), not self._lean)
        self.loads = self._some_agents(loads, partial(self.load_class, self))
        relays = grid.line_inside & (not (self._lean and self._relays_wake_at_alarm()))
        self.relays = self._some_agents(relays, self._make_relay) if limited else []
        self.operators = [self.operator_class(self, zone) for zone in grid.zones if limited]
        for mechanism in self.registry.mechanisms:
            if mechanism.add_agents and mechanism.serves(given):
                mechanism.add_agents(self)

    def _collect_causes(self) -> None:
        """Those of the mechanisms that are on, and those that agents declare."""
        agents = [agent for agent in self.agents if getattr(agent, "loss_causes", None)]
        for agent in (agent for agent in agents if isinstance(agent.loss_causes, str)):
            name, causes = type(agent).__name__, agent.loss_causes
            raise InputError(f'{name}.loss_causes must be a tuple, as in ("{causes}",).')
        own = [
            c if isinstance(c, LossCause) else LossCause(c) for a in agents for c in a.loss_causes
        ]
        if own:
            self.vocabulary = Vocabulary(causes=own) | self.vocabulary
        self.state.add_causes(*self.registry.loss_causes(self.parameters), *(c.name for c in own))

    @property
    def loss_causes(self) -> list[str]:
        """The causes by which this model can lose load."""
        return list(self.state.loss_causes)

    def table(self, name: str) -> list[dict[str, Any]]:
        """The rows of a mechanism's table; none if the case lacks it."""
        if name not in self.registry.tables:
            raise unknown("table", name, self.registry.tables)
        return list(self.case.attached.get(name, ()))

    def _make_relay(self, line: int) -> Relay:
        return (self.relay_class or RELAYS[self.parameters.relay])(self, self.lines[line])

    def _relays_wake_at_alarm(self) -> bool:
        given = self.parameters
        drawn = given.relay != "thermal" and given.trip_level == "drawn"
        return drawn and min(given.trip_min, given.instant_trip) >= given.alarm_level

    def _some_agents(self, at_once: Bools, make: Callable[[int], Any]) -> Any:
        """An agent for each row. Those that are not needed at once are made when asked for."""
        if at_once.all():
            return [make(row) for row in range(len(at_once))]
        agents = OnDemand(len(at_once), partial(self._make_late, make))
        agents.made = {row: make(row) for row in np.flatnonzero(at_once).tolist()}
        return agents

    def _make_late(self, make: Callable[[int], Any], row: int) -> Any:
        agent = make(row)
        if self._started:
            agent.start()
        return agent

    def _existing(self, *groups: Iterable[Any]) -> Iterator[Any]:
        return chain(*(each.made.values() if hasattr(each, "made") else each for each in groups))

    def add_series(self, shares: Floats) -> int:
        """Add columns, with a row for each load step, to the demand factors. Gives the first."""
        factors = self.demand.factors
        self.demand = self.demand._replace(factors=np.ascontiguousarray(np.c_[factors, shares]))
        return factors.shape[1]

    def _make_demand(self, hours: float | None) -> Demand:
        if hours is None:
            demand = yearly_demand(self.case, self.parameters, self.random_generator)
        elif isinstance(hours, Real) and 1e-6 <= hours <= HOURS_PER_YEAR:
            demand = constant_demand(self.case, on_clock(hours), self.parameters.at_hour)
        else:
            raise InputError(f"hours={hours} is not allowed. Give a number above 0, up to 8760.")
        if self.parameters.extra_load_mw:
            demand.factors[...] += self.extra_factors()
        if hours is None and self.parameters.at_hour != "peak":
            self.notes.append("at_hour counts only in a scripted disturbance, and not in a year.")
        return demand

    def extra_factors(self) -> Floats:
        """What `extra_load_mw` adds to the demand factors of the zones, and to the last one."""
        grid = self.state.grid
        factors = np.zeros(len(grid.zones) + 1)
        if self.parameters.extra_load_mw:
            peak_mw = self.state.loads["peak"][self.state.loads["customer"]].sum()
            if peak_mw <= 0:
                raise InputError("extra_load_mw is spread like the peak load, and there is none.")
            zones = [grid.zones.index(zone) for zone in grid.area or grid.zones]
            factors[zones] = self.parameters.extra_load_mw / peak_mw
        return factors

    def _start_from_intact_grid(self) -> None:
        given, status = self.parameters, self.state.status
        levels = given.alarm_level, min(given.alarm_level, given.relief_target, given.trip_min)
        levels = levels if self.relays else (np.inf, np.inf)
        status["alarm_level"], self.state.stores["level"] = levels
        status["simplex_rows"] = given.simplex_rows
        self.solve()
        if self.relays:
            self.relays[0].prepare(self)
            self.state.watch_all(given.alarm_level * self.state.lines["rating"] + TOLERANCE_MW)
        agents = [agent for agent in self.agents if isinstance(agent, GridAgent)]
        self.others = self._other_agents()
        self._started = True
        for agent in agents:
            agent.start()

    def step(self) -> None:
        """Simulate a week, or more if a year would not fit into `batch_run`'s 1,000 steps."""
        span_h = max(self._least_step_h, self.demand.end_h / 900)
        try:
            self.run_to((math.floor(self.sim_time / span_h + 1e-9) + 1) * span_h)
        except Exception as error:
            if is_interrupt(error):
                raise KeyboardInterrupt from None
            raise YearFailed(
                f"{year_or_sample(self.case).title()} {self.year} of seed {self.run_seed} failed "
                f"at hour {self.sim_time:.3f}: "
                f"{type(error).__name__}: {error}\nTo replay it, add your case and parameters to "
                f"GridModel(case, run_seed={self.run_seed}, year={self.year}).run_model()"
            ) from error
        self.datacollector.collect(self)

    def take_out(self, names: Iterable[str], why: str = "the scripted disturbance") -> None:
        """Take lines or units out of service, until `put_back`. `advance` works out what follows.

        A name is a line's id, else a generator's, else another component's. `generator:ID`,
        `dc_line:ID`, `plant:ID`, `store:ID`, `tower:ID`, `substation:ID` and `busbar:ID` say which
        kind is meant. What the case calls a component will do in the place of its id, and so will
        the text of an action.
        """
        actions = [self.outage_named(name) for name in names]
        for action in actions:
            if (told := action.wording(self)).kind != "no_effect":
                self.apply(action, self.log.record(*told[:4], why, (), told.value))

    def put_back(self, names: Iterable[str]) -> None:
        """Repair what has failed or was taken out. A trip is for the relay to end."""
        failures = [self.outage_named(name) for name in names]
        for repair in [Repair(each.id) for each in failures if isinstance(each, Fail)]:
            if outages := repair.failures(self):
                self.act(repair, *outages.values(), why="by hand")

    def outage_named(self, name: str) -> Action:
        """The failure of the component of this name; else the action of this text."""
        name = str(Fault(name)) if name.startswith("busbar:") else name
        if is_action_text(name) and not self.case.names.candidates(name):
            (action := as_action(name)).undoing(self)  # refuses one that cannot be done
            return action
        self.component(name)
        return Fail(name)

    def observe(self, *signal: Any, **options: Any) -> Observation:
        """The grid as it is. After an action, that is its load flow before any agent answers.

        With arguments, it is the method of that name by which Mesa 3.5 subscribes to a signal.
        """
        if signal or options:
            cast(Any, super()).observe(*signal, **options)
        if self._unsettled:
            free_earlier_copies()
        return self._observe()

    def _observe(self) -> Observation:
        state = self.state
        if self._unsettled:
            state = copy.deepcopy(state)
            state.factorise()
            self.solve_trial(state)
        return observation_of(state, self.case, self.sim_time)

    def try_out(self, *actions: Action | str) -> Observation:
        """What `observe` would give after these actions. They are done on a copy."""
        # No time passes there, so it needs neither the timers nor those who would be called.
        shared = self.demand, self.parameters, self.vocabulary, self.datacollector
        memo: dict[int, Any] = {id(each): each for each in shared}
        memo[id(self._scheduler)] = type(self._scheduler)()
        memo |= {id(callbacks): {} for callbacks in self._stages}
        free_earlier_copies()
        trial = copy.deepcopy(self, memo)
        for action in actions:
            trial.act(action)
        return trial._observe()

    def component(self, name: str) -> Component:
        grid = self.state.grid
        if name in grid.line_row:
            return self.lines[grid.line_row[name]]
        if name.startswith("generator:"):
            return self.generators[grid.find(name)[1]]
        others = [agent for agent in self._other_agents() if isinstance(agent, Component)]
        for agent in others if ":" in name else ():
            if name == f"{agent.type_key}:{agent.name}":
                return agent
        if name.startswith("substation:"):
            return substation_on_demand(self, name.removeprefix("substation:"))
        if name not in grid.unit_ids:
            for agent in others:
                if agent.name == name:
                    return agent
        kind, id_ = grid.case.names.resolve(name)
        if kind not in ("line", "generator"):
            for agent in others:
                if (agent.type_key, agent.name) == (kind, id_):
                    return agent
        is_line, index = grid.find(f"{kind}:{id_}" if kind == "generator" else id_)
        return self.lines[index] if is_line else self.generators[index]

    def _other_agents(self) -> list[GridAgent]:
        """Those that are no line, generator, load, relay or operator."""
        if self._started:
            return self.others
        groups = self.lines, self.generators, self.loads, self.relays, self.operators
        usual = set(self._existing(*groups))
        return [each for each in self.agents if isinstance(each, GridAgent) and each not in usual]

    def result(self) -> YearResult:
        tallies: Counter[str] = Counter()
        for agent in self.others:
            tallies.update(agent.tallies())
        return self.ledger.result(dict(tallies))

    def details(self) -> dict[str, Any]:
        """What optional agents have to tell, such as `transients` and `buses`."""
        return {key: value for agent in self.others for key, value in agent.details().items()}

    @property
    def events(self) -> list[Event]:
        return self.log.events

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
