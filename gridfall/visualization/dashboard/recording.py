"""Every state that the grid goes through in a scenario, kept so that it can be played."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridfall.agents import Event, Generator, Relay
from gridfall.agents.component import Component
from gridfall.agents.operator import Phase
from gridfall.model.grid_model import GridModel
from gridfall.visualization.dashboard.scenario import Run, Scenario

# What one recording may hold. It ends early if it needs more.
MOST_FRAMES, MOST_BYTES = 10_000, 100_000_000
# The model skips quiet load steps; the charts need a point now and then.
_LEAST_SAMPLE_H, _MOST_SAMPLES = 0.25, 1000


class Race(NamedTuple):
    """An alarmed line: when its relay will trip, and where its operator stands."""

    line: int
    loading: float
    trip_level: float
    trips_at_h: float | None  # None if it never would at this flow
    zone: str | None = None  # of the operator who has the alarm
    phase: str | None = None
    measures_at_h: float | None = None


@dataclass(frozen=True)
class Frame:
    time_h: float
    events: int  # how many of the recording's events have happened
    demand_mw: float
    unserved_mw: float
    lost_mwh: float
    highest_loading: float
    races: tuple[Race, ...]
    lines_out: dict[int, tuple[str, ...]]  # with the reasons
    sources_out: dict[int, tuple[str, ...]]
    flow_mw: np.ndarray
    trip_level: np.ndarray
    output_mw: np.ndarray  # by source
    bus_demand_mw: np.ndarray
    bus_unserved_mw: np.ndarray
    island: np.ndarray


class Recording:
    """The first frame is the grid before the disturbance, and the last is at the end."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.frames: list[Frame] = []
        run = Run(scenario)
        model = self.model = run.model
        self._extras = [a for a in model.agents if _gives_power(a) and not isinstance(a, Generator)]
        self.sources: list[Any] = [*model.generators, *self._extras]
        """Generators, and whatever else gives power at a bus, such as plants and stores."""
        self.source_bus = np.array([source.bus for source in self.sources], int)
        self.installed_mw = np.array([_size_mw(source) for source in self.sources], float)
        self._bytes, self._lost_before_mwh = 0, np.inf
        if scenario.year is not None:
            run.to(max(scenario.start_h - scenario.lead_h, 0.0))
        self._first_event = len(model.events)
        self._capture(model)
        model.on_state.append(self._capture)
        self._follow(run, scenario.start_h)
        self._lost_before_mwh = model.eens_mwh
        self._follow(run, scenario.end_h)
        model.on_state.clear()
        self.cut_short = self._full
        if self.cut_short:
            self._add_frame(model)
        self.events: list[Event] = model.events[self._first_event :]
        self.acted_at_event = run.acted_at_event - self._first_event

    @property
    def lost_mwh(self) -> float:
        return self.frames[-1].lost_mwh

    @property
    def tripped(self) -> list[str]:
        return list(dict.fromkeys(event.component for event in self.events if event.kind == "trip"))

    def events_of(self, frame: int) -> list[Event]:
        """What has happened since the frame before."""
        return self.events[self.frames[max(frame - 1, 0)].events : self.frames[frame].events]

    @property
    def _full(self) -> bool:
        return len(self.frames) >= MOST_FRAMES or self._bytes > MOST_BYTES

    def _follow(self, run: Run, until_h: float) -> None:
        model, span_h = run.model, until_h - run.model.sim_time
        samples = 1 if self.scenario.year is None else int(span_h / _LEAST_SAMPLE_H)
        for time_h in np.linspace(model.sim_time, until_h, np.clip(samples, 1, _MOST_SAMPLES) + 1):
            if self._full:
                return
            for _ in run.steps(float(time_h)):
                if self._full:
                    return
                self._capture_news(model)
            if model.sim_time > self.frames[-1].time_h:
                self._capture(model)

    def _capture_news(self, model: GridModel) -> None:
        """Some events, such as a contact between operators, need no load flow."""
        if len(model.events) - self._first_event > self.frames[-1].events:
            self._capture(model)

    def _capture(self, model: GridModel) -> None:
        if not self._full:
            self._add_frame(model)

    def _add_frame(self, model: GridModel) -> None:
        state = model.state
        loads = state.loads[state.loads["customer"]]
        output_mw = state.units["output"][: len(model.generators)]
        arrays = {
            "flow_mw": state.flow_mw,
            "trip_level": [relay.trip_level for relay in model.relays],
            "output_mw": np.append(output_mw, [extra.output_mw for extra in self._extras]),
            "bus_demand_mw": np.bincount(loads["bus"], loads["demand"], len(state.buses)),
            "bus_unserved_mw": model.ledger.unserved_by_bus_mw,
            "island": state.island_of_bus,
        }
        open_lines = (model.lines[index] for index in np.flatnonzero(~state.lines["closed"]))
        self.frames.append(
            Frame(
                model.sim_time,
                len(model.events) - self._first_event,
                model.demand_mw,
                model.unserved_mw,
                max(model.eens_mwh - self._lost_before_mwh, 0.0),
                float(np.max(np.abs(state.flow_mw) / state.lines["rating"], initial=0.0)),
                tuple(_race(model, relay) for relay in model.relays if relay.alarm),
                {line.index: tuple(map(str, line.outages)) for line in open_lines},
                {n: tuple(map(str, s.outages)) for n, s in enumerate(self.sources) if s.outages},
                **{name: self._kept(name, values) for name, values in arrays.items()},
            )
        )
        # Roughly, what Python takes for each row.
        self._bytes += 150 * (len(self.frames[-1].races) + len(self.frames[-1].lines_out))

    def _kept(self, name: str, values: Any) -> np.ndarray:
        """A small copy, or the last frame's array if nothing has changed."""
        array = np.array(values, np.float32)
        if self.frames and np.array_equal(before := getattr(self.frames[-1], name), array):
            return before
        self._bytes += array.nbytes
        return array


def _gives_power(agent: Any) -> bool:
    return isinstance(agent, Component) and hasattr(agent, "bus") and hasattr(agent, "output_mw")


def _size_mw(source: Any) -> float:
    return max(getattr(source, name, 0.0) for name in ("capacity_mw", "pmax_mw", "power_mw"))


def _race(model: GridModel, relay: Relay) -> Race:
    line, operator = relay.line, relay.operator
    at_once_h = model.sim_time if relay.trip_delay_h() <= 0 else None
    reading = (line.index, line.loading, relay.trip_level)
    trips_at_h = relay.timer.time_h if relay.timer else at_once_h
    if not (operator and (task := operator.tasks.get(line))):
        return Race(*reading, trips_at_h, operator.name if operator else None)
    still_to_prepare_h = operator.response_min / 60 if task.phase is not Phase.PREPARING else 0.0
    measures_at_h = task.timer.time_h + still_to_prepare_h
    return Race(*reading, trips_at_h, operator.name, str(task.phase), measures_at_h)
