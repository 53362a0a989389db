"""What every agent is, and what it sees of the model."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import mesa
import numpy as np

from gridfall.agents.events import Event
from gridfall.agents.vocabulary import LossCause, Vocabulary
from gridfall.networks.case import Case
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.arrays import Floats, Ints


class Timer(Protocol):
    time_h: float

    def cancel(self) -> None: ...


class Log(Protocol):
    def record(
        self,
        component_type: str,
        component: str,
        kind: str,
        what: str,
        why: str = "",
        causes: Sequence[Event] = (),
        value: float | None = None,
    ) -> Event: ...


class Disturbance(NamedTuple):
    """Changes that no load flow has answered yet. The islands are the new ones, while each unit's
    `output` and each load's `served` are still those from before."""

    events: list[Event]  # with the split or join that followed from them
    islands_before: Ints | None  # by bus; None if no line has switched


class Stage(IntEnum):
    """Where the main loop calls those who have subscribed, in this order.

    If a call at SOLUTION or MEASURES changes the grid, that is solved before the later stages.
    """

    DISTURBANCE = 0
    """Something has changed, and no load flow has answered it yet. Gets the `Disturbance`."""
    SOLUTION = 1
    """The grid is solved, and its losses have not been read yet."""
    MEASURES = 2
    """Measures stand although the plain schedule would raise no alarm."""
    EVERY_STATE = 3
    """After the ledger and the relays. It may give a `Claim`. No load step is skipped meanwhile."""
    SIGNAL = 4
    """The same, but only in the states that give the subscriber's signal."""
    RECORD = 5
    """All agents have seen the state, and no claim is granted yet. Gets the model."""
    PICKUP = 6
    """A restoration is about to pick load up. Gets the island, its waiting loads and the MW, and
    gives the MW that it allows."""


class World(Protocol):
    """The model, as far as agents may know it. `Engine` documents the members."""

    sim_time: float
    parameters: Any
    state: GridState
    signals: int
    in_charge: Any  # the `Operator` whose measures are in force, or None
    remedies: Any  # the control room's `Remedies`, or None
    substations: Any  # the `Substations` that clear faults, or None
    out: dict[Any, None]  # the components that have a reason to be out
    restorations: dict[int, Any]

    @property
    def log(self) -> Log: ...

    @property
    def lines(self) -> Sequence[Any]: ...

    @property
    def operators(self) -> Sequence[Any]: ...

    @property
    def relays(self) -> Sequence[Any]: ...

    def after(
        self, delay_h: float, action: Callable[[], object], together: bool = ...
    ) -> Timer: ...

    def subscribe(self, stage: Stage, callback: Callable[..., Any], signal: int = ...) -> None: ...

    def unsubscribe(self, stage: Stage, callback: Callable[..., Any]) -> None: ...

    def called_at(self, stage: Stage) -> Iterable[Callable[..., Any]]: ...

    def random_stream(self, name: str, purpose: str) -> Iterator[float]: ...

    def act(self, action: Any, *causes: Event, why: str = ...) -> Any: ...

    def apply(self, action: Any, event: Event) -> None: ...

    def changed(self, event: Event) -> None: ...

    def grid_changed(self, event: Event) -> None: ...

    def solve(self) -> None: ...

    def solve_changes(self) -> None: ...

    def solve_trial(self, trial: GridState) -> int: ...

    def triggers(self) -> list[Event]: ...

    def known_triggers(self) -> list[Event]: ...

    def standing_causes(self, line: Any) -> list[Event]: ...

    def overload_causes(self, line: Any) -> list[Event]: ...

    def alarmed_islands(self) -> set[int]: ...


class Assembly(World, Protocol):
    """The model as a mechanism sees it when it adds its agents, and as an action sees it."""

    case: Case
    scripted: bool
    notes: list[str]
    demand: Any
    load_step: int
    dispatch: Any
    plan: Any
    plans_each_year: bool
    run_seed: int
    year: int
    vocabulary: Vocabulary
    restoration_class: Any

    @property
    def generators(self) -> Sequence[Any]: ...

    @property
    def loads(self) -> Sequence[Any]: ...

    @property
    def others(self) -> Sequence[Any]: ...

    @property
    def agents(self) -> Any: ...

    def component(self, name: str) -> Any: ...

    def extra_factors(self) -> Floats: ...

    def add_series(self, shares: Floats) -> int: ...

    def random_generator(self, name: str, purpose: str) -> np.random.Generator: ...


class Claim(NamedTuple):
    """An agent's wish to act at once. The most urgent is granted; then all look again."""

    urgency: float
    action: Callable[[], object]


class GridAgent(mesa.Agent):
    """An agent acts when a timer of its own runs out, or on what it observes."""

    component_type = "agent"
    loss_causes: tuple[str | LossCause, ...] = ()
    """The causes of lost load that it adds to the model's."""
    model: World  # type: ignore[assignment, unused-ignore]

    def __init__(self, model: World, name: str) -> None:
        super().__init__(model)  # type: ignore[arg-type, unused-ignore]
        self.name = name

    def start(self) -> None:
        """Called once at time 0, when all agents exist."""

    def observe(self) -> Claim | None:
        """Called with each new state of the grid, while the agent is watching."""
        return None

    def start_watching(self) -> None:
        """See every state from now on. The model skips no load step while an agent does."""
        self.model.subscribe(Stage.EVERY_STATE, self.observe)

    def stop_watching(self) -> None:
        self.model.unsubscribe(Stage.EVERY_STATE, self.observe)

    def watch_for(self, signal: int) -> None:
        """See the states in which the load flow gives this signal. The model may skip the rest."""
        self.model.subscribe(Stage.SIGNAL, self.observe, signal)

    def act(self, action: Any, event: Event | None = None) -> Any:
        """Do one of `gridfall.actions` because of `event`. Gives the action that undoes it."""
        who = f"{self.component_type} {self.name}".strip()
        return self.model.act(action, *filter(None, [event]), why=f"on the order of {who}")

    def tell_of_load_step(self) -> Event | None:
        """A load step is cited as a cause. An agent that changed with it logs how."""
        return None

    def tallies(self) -> dict[str, float]:
        """Figures of the year so far, by names that carry their unit. The model adds them up."""
        return {}

    def details(self) -> dict[str, Any]:
        """What it adds to the result of a scripted disturbance, as plain data by name."""
        return {}

    def draws(self, purpose: str) -> Iterator[float]:
        """Uniform numbers in (0, 1), which depend on seed, year, agent and purpose alone."""
        return self.model.random_stream(f"{self.component_type} {self.name}", purpose)

    def record(
        self,
        kind: str,
        what: str,
        why: str = "",
        causes: Sequence[Event] = (),
        value: float | None = None,
    ) -> Event:
        return self.model.log.record(self.component_type, self.name, kind, what, why, causes, value)
