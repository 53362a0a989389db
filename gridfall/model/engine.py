"""The main loop, and what agents ask of it. `GridModel` builds the grid that it runs."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, cast

import mesa
import numpy as np

from gridfall.agents import Event, Generator, GridAgent, Line, Load, Operator, Relay, Restoration
from gridfall.agents.actions.base import Action
from gridfall.agents.actions.text import as_action
from gridfall.agents.base import Assembly, Claim, Disturbance
from gridfall.agents.equipment.component import Component
from gridfall.agents.vocabulary import Vocabulary
from gridfall.errors import InputError
from gridfall.model import causes, randomness
from gridfall.model.demand import Demand
from gridfall.model.islanding import follow_switching
from gridfall.model.ledger import Ledger
from gridfall.model.log import EventLog
from gridfall.model.parameters import Parameters
from gridfall.model.scheduler import TIME, Scheduler, Timer, on_clock
from gridfall.model.subscriptions import Subscriptions
from gridfall.networks.operation.load_flow import NEEDLESS, SHORT, Prover
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.arrays import Ints


def _is_plain(changes: list[Event]) -> bool:
    """Whether they are a random failure or a repair, and no more."""
    return len(changes) == 1 and changes[0].kind in (
        "failure",
        "repair",
        "derating",
        "derating_end",
    )


class Engine(Subscriptions, mesa.Model):
    """Take the next event, solve the grid, let the agents answer; and again."""

    restoration_class = Restoration
    vocabulary: Vocabulary
    scripted: bool
    demand: Demand
    lines: list[Line]
    generators: list[Generator]
    loads: list[Load]
    relays: list[Relay]  # by line; none without line limits
    operators: list[Operator]  # by zone; none without line limits
    others: list[GridAgent]  # all further agents that the year starts with

    def __init__(self, state: GridState, parameters: Parameters, run_seed: int, year: int) -> None:
        self._year_key = randomness.year_key(run_seed, year)
        super().__init__(rng=self._year_key % 2**64)
        self.state, self.parameters, self.run_seed, self.year = state, parameters, run_seed, year
        self.sim_time = 0.0
        self.load_step = 0
        self.notes: list[str] = []  # what the mechanisms had to assume
        self.signals = 0  # of the last load flow
        self.log = EventLog(self)
        self.ledger = Ledger(self, self._loss_causes)
        self._open_stages()
        self.in_charge: Operator | None = None  # whose measures are in force
        self.remedies: Any = None  # the control room's, if it may do more than redispatch
        self.substations: Any = None  # those that clear faults, if any breaker or busbar fails
        self.restorations: dict[int, Any] = {}  # those under way, by their unique_id
        self.out: dict[Component, None] = {}
        self._untold: list[Event] = []  # the changes that Stage.DISTURBANCE has yet to hear of
        self._scheduler = Scheduler()
        self._changes: list[Event] = []  # since the last load flow
        self._triggers: list[Event] | None = []  # what that one answered; None for a load step
        self._agents_made = 0
        self._unsettled = True
        self._only_dead_loads = False  # all that is short lies in islands without any supply
        self._prove: Prover | None = None  # while outages are passed unsolved

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_prove": None}

    # The loop

    def run_to(self, time_h: float) -> None:
        """Simulate all that happens up to and at this time."""
        until_h = on_clock(time_h)
        while self._unsettled or self._take_next(until_h):
            if not self._take_next_unsolved(until_h):
                while self._unsettled:
                    self._settle()

    def advance(self, until_h: float = math.inf) -> bool:
        """Take the next load step or timer, with all that follows from it in the same instant.

        If none is due by `until_h`, move the clock there and give False.
        """
        taken = self._unsettled or self._take_next(on_clock(until_h))
        while self._unsettled:
            self._settle()
        return taken

    def _take_next(self, until_h: float) -> bool:
        """At equal times the load step comes first, then the timers."""
        end_h = self.demand.end_h
        timer_h = self._scheduler.peek()[TIME]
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
        """Solve the grid and go through the stages. What an agent changes is settled next."""
        self._follow_changes()  # Stage.DISTURBANCE
        self._changes, self._unsettled, self._prove = [], False, None
        self.solve()
        for look in self._at_solution and [*self._at_solution]:
            look()
            if self._unsettled:
                return
        for look in [*self._at_measures] if self.signals & NEEDLESS else ():
            look()
            if self._unsettled:
                return
        if self.signals & SHORT or self.ledger.active:
            self._take_reading()
        claims = [claim for observe in self._observers() if (claim := observe())]
        for record in self._at_record and [*self._at_record]:
            record(self)
        if claims:
            # Rounded, so that the order of the case decides between twins, not the last bit.
            max(claims, key=lambda claim: round(claim.urgency, 9)).action()

    def _take_reading(self) -> None:
        """Load that is short only in dead islands need not end the skipping: it is a plain sum."""
        self.ledger.take_reading(disturbed=self._triggers is not None)
        status = self.state.status
        dead_loads = status["booked_dead_loads"] = max(status["dead_loads"], 0)
        awaited = any(signal & SHORT for signal in self._at_signal.values())
        self._only_dead_loads = dead_loads > 0 and not awaited

    def _follow_changes(self, for_bounds: bool = False) -> None:
        self._triggers = self._changes or self._triggers
        if self.state.switched or self.state.reshaped:
            follow_switching(self, for_bounds)
        elif self._untold:
            self.tell_of_disturbance()

    def tell_of_disturbance(self, islands_before: Ints | None = None) -> None:
        """What the subscribers change in answer is part of the same disturbance."""
        if self._untold:
            disturbance = Disturbance(self._untold.copy(), islands_before)
            for hear in [*self._at_disturbance]:
                hear(disturbance)
            self._untold.clear()

    def _observers(self) -> Sequence[Callable[[], Claim | None]]:
        """The relays whose level is passed, then Stage.EVERY_STATE, then Stage.SIGNAL."""
        if not (self.signals or self._at_every_state):
            return ()
        relays = [self.relays[line].observe for line in self.state.woken_lines() if self.relays]
        if not (self._at_every_state or self._at_signal):
            return relays
        signalled = [each for each, signal in self._at_signal.items() if signal & self.signals]
        return [*relays, *dict.fromkeys([*self._at_every_state, *signalled])]

    def solve(self) -> None:
        self.signals = self.solve_trial(self.state)

    def solve_trial(self, trial: GridState) -> int:
        """At the present load, for no agent to see. Gives the signals."""
        return trial.solve(self.demand.factors[self.load_step], self.sim_time)

    def solve_changes(self) -> None:
        """For an agent that has switched, and must see the flows before it goes on."""
        self._follow_changes()
        self.solve()

    def _may_skip(self) -> bool:
        if self.ledger.active and (self._at_record or not self._only_dead_loads):
            return False
        return self.parameters.look_ahead and not self._at_every_state

    def _load_step_is_due(self, until_h: float) -> bool:
        times_h, factors, _ = self.demand
        if times_h.item(self.load_step + 1) > until_h:
            return False
        if self._may_skip():
            flow, step = self.state.load_flow, self.load_step
            self._skip_to(flow.skip_quiet_steps(factors, times_h, step, until_h))
        return times_h.item(self.load_step + 1) <= until_h

    def _skip_to(self, step: int) -> None:
        if step > self.load_step:
            times_h = self.demand.times_h
            if self.ledger.active:
                self._move_clock(times_h.item(self.load_step + 1))
                self.ledger.pass_steps(self.demand, self.load_step + 1, step)
            self.load_step, self.sim_time = step, times_h.item(step)

    def _take_next_unsolved(self, until_h: float) -> bool:
        """Go on to the next failure or repair with no load flow, if bounds prove that harmless.

        The grid is solved before any other timer, and after a split, a join or a transient.
        """
        state, (times_h, factors, end_h) = self.state, self.demand
        if self._prove is None and self._changes and self._may_leave_unsolved():
            self._prove = state.load_flow.prover(factors, times_h)
        if self._prove is None or self._at_every_state:
            return False
        if state.switched or self._untold or state.reshaped:
            logged = len(self.log.events)
            self._follow_changes(for_bounds=True)
            if len(self.log.events) > logged or self._prove is None:
                return False
        changes = self._changes
        self._triggers = changes or self._triggers
        timer_h, alone, _, action = self._scheduler.peek()
        due = timer_h <= until_h and timer_h < end_h
        next_h = timer_h if due else min(until_h, end_h)
        step = self._prove(self.load_step, next_h, self.sim_time if changes else -1.0)
        if step < 0:
            return False
        owner: Any = getattr(action, "__self__", None)
        if not (due and alone) or getattr(owner, "reads_flows", True) or owner.listeners:
            self._skip_to(step)
            return False
        if self.ledger.active:
            self._skip_to(step)
            self._move_clock(timer_h)
        self.load_step, self.sim_time = step, timer_h
        if self._at_disturbance and not owner.broken and self._dispatch_is_read():
            state.load_flow.find_outputs(factors[step])
        self._changes, self._triggers = [], []
        self._scheduler.run_next()
        return True

    def _may_leave_unsolved(self) -> bool:
        if not self._may_skip() or self._at_record or self.scripted:
            return False
        return not self.ledger.active or _is_plain(self._changes)

    def _move_clock(self, time_h: float) -> None:
        if time_h > self.sim_time:
            if self.ledger.active:
                self.ledger.let_time_pass(self.sim_time, time_h)
            self.sim_time = time_h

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

    def act(self, action: Action | str, *causes: Event, why: str = "") -> Action:
        """Do one of `gridfall.actions`, or its text, and log it. Gives the action that undoes it.

        One that cannot be done raises an `InputError`, and changes nothing. From outside, `advance`
        or `run_to` then works out what follows.
        """
        action, model = as_action(action), cast(Assembly, self)
        if strangers := [cause for cause in causes if not isinstance(cause, Event)]:
            raise InputError(f"{strangers[0]!r} is no event. Give what `record` has returned.")
        undoing, (*subject, kind, what, value) = action.undoing(model), action.wording(model)
        event = self.log.record(subject[0], subject[1], kind, what, why, causes, value)
        if kind != "no_effect":
            self.apply(action, event)
        return undoing

    def apply(self, action: Action, event: Event) -> None:
        """As `act`, for an agent whose own `event` tells of the action."""
        action.apply(cast(Assembly, self), event)
        if action.voids_bounds:
            self.grid_changed(event)
        elif not (self._changes and self._changes[-1] is event):
            self.changed(event)

    def changed(self, event: Event) -> None:
        """The state's methods have changed it: solve it again, and name `event` as the cause."""
        self._changes.append(event)
        if self._at_disturbance:
            self._untold.append(event)
        self._unsettled = True

    def grid_changed(self, event: Event) -> None:
        """The same after a write to the state's arrays, which voids all bounds."""
        self.state.forget()
        self._prove = None
        self.changed(event)

    def triggers(self) -> list[Event]:
        """The events that led to the present state. A load step is logged once it is cited."""
        if self._triggers is None:
            demand_mw = self.demand_mw
            what = f"moves to {demand_mw:,.0f} MW"
            self._triggers = [self.log.record("demand", "", "demand", what, value=demand_mw)]
            self._triggers += filter(None, [agent.tell_of_load_step() for agent in self.others])
        return self._triggers

    def known_triggers(self) -> list[Event]:
        """Those that are in the log already."""
        return self._triggers or []

    def overload_causes(self, line: Line) -> list[Event]:
        return [*self.triggers(), *self.standing_causes(line)]

    def standing_causes(self, line: Line) -> list[Event]:
        """The outages without which a line would carry markedly less."""
        return causes.of_overload(self.state, self.lines, line)

    def alarmed_islands(self) -> set[int]:
        woken = (self.relays[index] for index in self.state.woken_lines() if self.relays)
        return {relay.line.islands[0] for relay in woken if relay.alarm}

    def _loss_causes(self, cause: str) -> list[Event]:
        """The events to blame for a loss that begins or grows now."""
        state, events = self.state, self.log.events
        if cause == "generation":
            return [*self.triggers(), *causes.of_shortfall(state, self.lines, self.generators)]
        found = [self.in_charge.order] if cause == "operator" and self.in_charge else []
        if cause not in ("", "splitting"):
            waiting = (each for each in self.restorations.values() if each.cause == cause)
            found += [cut for each in waiting for cut in each.cuts if cut.time_h == self.sim_time]
            held = state.loads[state.loads["withheld"] > 0][["held_cause", "held_by"]].tolist()
            found += [events[order] for its, order in held if state.loss_causes[its] == cause]
        return [*filter(None, found)] or self.triggers()

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        # Mesa 3.3 counts agents in a global table that would keep every model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self._agents_made += 1
        agent.unique_id = self._agents_made

    @property
    def timers_set(self) -> int:
        return self._scheduler.count

    def outages(self) -> tuple[Event, ...]:
        """Why each line and unit that is out now is out."""
        return tuple(sorted({event for each in self.out for event in each.outages.values()}))

    @property
    def demand_mw(self) -> float:
        return float(np.add.reduce(np.maximum(self.state.demand_mw[: len(self.loads)], 0.0)))
