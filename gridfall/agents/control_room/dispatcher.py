"""The ideal control centre of adequacy studies, in the place of relays and operators."""

import numpy as np

from gridfall.agents.base import GridAgent, Stage, World
from gridfall.agents.events import Event
from gridfall.networks.operation.load_flow import OUTSIDE_LIMITS, SHORT, UNSOLVED, WATCHED
from gridfall.networks.physics.arrays import TOLERANCE_MW


class Dispatcher(GridAgent):
    """In each state it curtails the least load that keeps all ratings, and keeps nothing of it."""

    component_type = "dispatcher"

    def __init__(self, model: World) -> None:
        super().__init__(model, "")
        self.order: Event | None = None  # while it curtails more than generation calls for
        loads = model.state.loads
        by_cost = len(np.unique(loads["shed_cost"][loads["customer"] & (loads["peak"] > 0)])) > 1
        self._calls = WATCHED | OUTSIDE_LIMITS | UNSOLVED | (SHORT if by_cost else 0)
        model.subscribe(Stage.SOLUTION, self.look)

    def start(self) -> None:
        state = self.model.state
        state.status["least_curtailment"] = True
        if self.model.parameters.line_limits:
            state.watch_all(state.lines["rating"] + 10 * TOLERANCE_MW)

    def look(self) -> None:
        model, state = self.model, self.model.state
        if not model.signals & self._calls:
            model.in_charge = self.order = None
            return
        overloaded = [model.lines[index] for index in state.woken_lines()]
        is_news = not self.order or model.known_triggers()  # more than demand has moved
        causes = [event for line in overloaded if is_news for event in model.standing_causes(line)]
        state.set_measures(state.load_flow.best_measures(1.0))
        model.solve()
        state.clear_measures()
        loads = state.loads[: len(state.grid.load_buses)]
        shed_mw = float(np.maximum(loads["scheduled"] - loads["served"], 0).sum())
        if not shed_mw:
            model.in_charge = self.order = None
        elif is_news:
            worst = max(overloaded, key=lambda line: line.loading, default=None)
            why = f"line {worst.name} is at its rating" if worst else "the grid is at its limits"
            what, causes = f"sheds {shed_mw:,.1f} MW of load", [*model.triggers(), *causes]
            model.in_charge, self.order = self, self.record("measures", what, why, causes, shed_mw)
