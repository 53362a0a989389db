"""A fault opens the breakers round it. Where one sticks, the next ones open."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from gridfall.agents.base import Assembly, GridAgent
from gridfall.agents.equipment.component import Component
from gridfall.agents.equipment.line import Line
from gridfall.agents.equipment.load import Load
from gridfall.agents.events import Event
from gridfall.networks.case.switchyards import BUSBAR, LOAD, Breaker, Yard, switchyards_of
from gridfall.text import count, some_and_more
from gridfall.units import HOURS_PER_YEAR

Place = tuple[str, str]
"""A bus, and a node of its yard."""


@dataclass
class Cleared:
    """What an isolation has taken, from one place in the log to another."""

    nodes: set[str]
    stuck: list[Breaker]
    circuits: list[str]
    start: int
    end: float = math.inf


class Substations(GridAgent):
    component_type = "busbar"
    model: Assembly

    def __init__(self, model: Assembly) -> None:
        super().__init__(model, "")
        self.yards = switchyards_of(model.case, model.parameters.bus_scheme)
        self.isolations: list[Isolation] = []
        self.cleared: dict[str, list[Cleared]] = defaultdict(list)  # by bus, all that have been
        self._streams: dict[tuple[str, str], Iterator[float]] = {}
        self._scripted = False
        self._stuck = self._busbar_faults = 0
        model.substations = self

    def start(self) -> None:
        model, grid = self.model, self.model.state.grid
        if model.parameters.busbar_failures_per_year and model.parameters.line_failures:
            for bus, inside in zip(self.yards.scheme_of, grid.inside.tolist(), strict=False):
                for node in self.yards[bus].busbars if inside else ():
                    self._wait(bus, node, model.random_stream(f"{bus}/{node}", "faults"))

    def tallies(self) -> dict[str, float]:
        return {"busbar_faults": self._busbar_faults, "stuck_breakers": self._stuck}

    def hear_of_fault(self, line: Line, fault: Event) -> None:
        """What is out as the year begins was cleared long ago."""
        model = self.model
        drawn = model.parameters.stuck_breaker and not self._scripted
        if drawn and (model.sim_time or model.scripted) and line.index < len(model.case.branches):
            self._clear(self.ends_of(line), fault, partial(self._sticks, line.name), line)

    def stage(self, where: Line | Place, stuck: str, fault: Event, fail: Callable[[], Any]) -> None:
        """A fault of a script, in which only the breaker of this id sticks."""
        self._scripted = True
        try:
            fail()
        finally:
            self._scripted = False
        line, places = (where, self.ends_of(where)) if isinstance(where, Line) else (None, [where])
        self._clear(places, fault, lambda breaker: breaker.id == stuck, line)

    def ends_of(self, line: Line) -> list[Place]:
        return self.terminals(f"line:{line.name}")

    def terminals(self, circuit: str) -> list[Place]:
        return [(bus, self.yards[bus].node_of[circuit]) for bus in self.yards.buses_of[circuit]]

    def breakers_round(self, places: list[Place]) -> list[Breaker]:
        """Those that must open if none sticks."""
        asked: list[Breaker] = []

        def opens(breaker: Breaker) -> bool:
            asked.append(breaker)
            return False

        self._dead_nodes(places, opens)
        return asked

    def _wait(self, bus: str, node: str, draws: Iterator[float]) -> None:
        rate = self.model.parameters.busbar_failures_per_year
        wait_h = -HOURS_PER_YEAR / rate * math.log(next(draws))
        if self.model.sim_time + wait_h < self.model.demand.end_h:
            self.model.after(wait_h, partial(self._fail, bus, node, draws))

    def _fail(self, bus: str, node: str, draws: Iterator[float]) -> None:
        self._wait(bus, node, draws)
        name = self.yards[bus].busbar_id(node).removeprefix(BUSBAR)
        fault = self.model.log.record("busbar", name, "failure", "fails", "a random fault")
        self._busbar_faults += 1
        self._clear([(bus, node)], fault, partial(self._sticks, f"{bus}/{node}"))

    def _sticks(self, faulted: str, breaker: Breaker) -> bool:
        """Each line and busbar has its own draws, so that two schemes meet the same luck."""
        if (key := (faulted, breaker.id)) not in self._streams:
            self._streams[key] = self.model.random_stream(*key)
        return bool(next(self._streams[key]) < self.model.parameters.stuck_breaker)

    def _dead_nodes(
        self, places: list[Place], sticks: Callable[[Breaker], bool]
    ) -> tuple[list[Place], list[Breaker]]:
        """All that the fault current reaches, and the breakers that have stuck."""
        dead, stuck, grid = list(places), [], self.model.state.grid
        for bus, node in dead:
            yard = self.yards[bus]
            for circuit in yard.circuits_at[node]:
                if circuit.startswith("line:") and self._is_connected(circuit):
                    dead += [each for each in self.terminals(circuit) if each not in dead]
            for breaker in yard.around[node] if grid.inside[grid.bus_row[bus]] else ():
                beyond = bus, breaker.beyond(node)
                must_open = beyond not in dead and self._is_closed(yard, breaker, beyond[1])
                if must_open and sticks(breaker):
                    dead.append(beyond)
                    stuck.append(breaker)
        return dead, stuck

    def _is_closed(self, yard: Yard, breaker: Breaker, beyond: str) -> bool:
        """A ring or a bay is closed again round a circuit that is out. A feeder stays open."""
        if any((yard.bus, beyond) in each.dead for each in self.isolations):
            return False
        state = self.model.state
        if (row := state.grid.line_row.get(breaker.id, -1)) >= len(self.model.case.branches):
            return bool(state.closed[row])
        circuits = yard.circuits_at[beyond]
        if len(yard.around[beyond]) > 1 or not circuits:
            return True
        return any(map(self._is_connected, circuits))

    def _is_connected(self, circuit: str) -> bool:
        if circuit == LOAD:
            return True
        component = self.component_of(circuit)
        return not component.outages and getattr(component, "in_service", True)

    def component_of(self, circuit: str) -> Any:
        return self.model.component(circuit.removeprefix("line:"))

    def _clear(
        self,
        places: list[Place],
        fault: Event,
        sticks: Callable[[Breaker], bool],
        line: Line | None = None,
    ) -> None:
        dead, stuck = self._dead_nodes(places, sticks)
        if line and not stuck:
            return
        self._stuck += len(stuck)
        log, why = self.model.log, "the next breakers must clear the fault"
        causes = [log.record("breaker", each.id, "stuck", "sticks", why, [fault]) for each in stuck]
        for bus in dict.fromkeys(bus for bus, _ in dead):
            nodes = {node for its_bus, node in dead if its_bus == bus}
            own = [each for each in stuck if each in self.yards[bus].breakers]
            if own or (not line and bus == places[0][0]):
                Isolation(self, self.yards[bus], nodes, own, [fault, *causes])


class Isolation(GridAgent):
    """What one fault has taken at one bus, until it is closed again."""

    component_type = "bus"
    cause = "substation"
    model: Assembly

    def __init__(
        self, keeper: Substations, yard: Yard, nodes: set[str], stuck: list[Breaker], causes: Any
    ) -> None:
        super().__init__(keeper.model, yard.bus)
        model, self._keeper = self.model, keeper
        self.dead = {(yard.bus, node) for node in nodes}
        keeper.isolations.append(self)
        gone = {node for each in keeper.isolations for bus, node in each.dead if bus == yard.bus}
        lost = nodes | self._stranded(yard, gone)
        circuits = [name for name, node in yard.node_of.items() if node in lost]
        self._out: list[Component] = [keeper.component_of(c) for c in circuits if c != LOAD]
        grid, own = model.state.grid, len(model.case.branches)
        rows = (grid.line_row.get(each.id, -1) for node in nodes for each in yard.around[node])
        couplers = [model.lines[row] for row in sorted(set(rows)) if row >= own]
        names = [f"{each.component_type} {each.name}" for each in self._out if not each.outages]
        names += ["its load"] * (LOAD in circuits)
        what = f"loses {count(len(names), 'circuit')}" if names else "loses no circuit"
        why = f"its breakers clear the fault{', with ' if names else ''}{some_and_more(names, 6)}"
        self.split = self.record("cleared", what, why, causes)
        self._cleared = Cleared(nodes, stuck, circuits, self.split.id)
        keeper.cleared[yard.bus].append(self._cleared)
        self.cuts, self._reason = [self.split], f"cut off by a fault at bus {yard.bus}"
        while any(each._reason == self._reason for each in keeper.isolations[:-1]):
            self._reason += ", and another"
        self._out += couplers
        for component in self._out:
            component.take_out(self._reason, self.split)
        self._load: Load | None = None
        if LOAD in circuits and (row := grid.load_row.get(grid.bus_row[yard.bus])) is not None:
            self._load = load = model.loads[row]
            load.isolations += 1
            model.restorations[self.unique_id] = self
            load.cut_off(1.0, self)
        model.changed(self.split)
        model.after(model.parameters.isolation_min / 60, self.end, together=True)

    @property
    def buses_cut_off(self) -> list[int]:
        return [self._load.bus] if self._load else []

    def _stranded(self, yard: Yard, dead: set[str]) -> set[str]:
        """One bus of the load flow cannot be in two parts, so only its largest part stays."""
        grid, kept, stranded = self.model.state.grid, set[str](), set[str]()
        bus_of, couplers = yard.sections
        laid_out = bool(couplers) and couplers[0].id in grid.line_row
        for part in yard.parts(dead, couplers if laid_out else ()):
            if (
                len(part) == 1
                and len(yard.circuits_at[min(part)]) < 2
                and part.isdisjoint(yard.busbars)
            ):
                stranded |= part
                continue
            bus = bus_of[next(iter(part))] if laid_out else yard.bus
            stranded |= part if bus in kept else set()
            kept.add(bus)
        return stranded

    def release(self, load: Load) -> None:
        """A split has taken the load over, whose restoration would not wait for the breakers."""
        self.model.after(0, self._take_back)

    def _take_back(self) -> None:
        load = self._load
        if load and load.restoration and not isinstance(load.restoration, Isolation):
            load.cut_off(1.0, self)
            self.model.changed(self.split)

    def end(self) -> None:
        model, load, self._load = self.model, self._load, None
        self._keeper.isolations.remove(self)
        why = "the fault is isolated"
        event = self.record("cleared_end", "has its breakers closed again", why, [self.split])
        self._cleared.end = event.id
        for component in self._out:
            component.put_back(self._reason, event)
        if load:
            load.isolations -= 1
            del model.restorations[self.unique_id]
            if isinstance(load.restoration, Isolation) and not load.isolations:
                model.restoration_class(model, [load], 0.0, self.split, self.cause)
        model.changed(event)
        self.remove()


def substations_of(model: Assembly) -> Substations:
    """A script may stage a fault in a model that has none by itself."""
    return model.substations or Substations(model)
