"""What follows when the AC load flow has no solution."""

from typing import Any

import numpy as np

from gridfall.agents.base import GridAgent, Stage
from gridfall.agents.equipment.load import Load
from gridfall.agents.voltage.causes import causes_of_collapse
from gridfall.networks.operation.ac.collapse import steps_against_collapse
from gridfall.networks.operation.ac.flow import AcFlow
from gridfall.networks.operation.load_flow import UNSOLVED
from gridfall.networks.physics.arrays import Floats
from gridfall.text import all_or_some, listed


class OtherLoad(Load):
    """An exchange or a plant. It needs an agent only once a collapse has cut it off."""

    def __init__(self, model: Any, index: int) -> None:
        self.index, self.bus = index, model.state.loads["bus"].item(index)
        self.restoration = None
        GridAgent.__init__(self, model, model.state.grid.bus_ids[self.bus])


class Collapse(GridAgent):
    """At a nose, the weakest buses shed until a solution exists. Any other failure is only told."""

    component_type = "bus"
    model: Any

    def __init__(self, model: Any) -> None:
        super().__init__(model, "")
        self.collapses = self.unsolved_states = 0
        self._told = False  # of the failure of the numerics that still lasts
        self._others: dict[int, Load] = {}
        model.subscribe(Stage.SOLUTION, self.look)

    def look(self) -> None:
        if not self.model.signals & UNSOLVED:
            self._told = False
            return
        flow: AcFlow = self.model.state.load_flow
        if flow.at_nose:
            relief = flow.relief_per_mw()
            if (shed_mw := self._find_shedding(flow)).any():
                self._shed(shed_mw, relief)
                return
        self.unsolved_states += 1
        if not self._told:
            self._told, name = True, self.model.state.grid.bus_ids[flow.weakest_bus]
            what = "is where the AC load flow fails"
            why = "the numerics are at fault, so no load is shed and DC flows stand in"
            self.model.log.record("bus", name, "unsolved", what, why, self.model.triggers())

    def tallies(self) -> dict[str, float]:
        return {"collapses": self.collapses, "unsolved_states": self.unsolved_states}

    def _find_shedding(self, flow: AcFlow) -> Floats:
        loads = self.model.state.loads
        demand_mw, shed_mw = np.abs(loads["demand"] - loads["withheld"]), np.zeros(len(loads))
        able = loads["customer"] | loads["exchange"] | loads["curtailable"]
        step_mw = self.model.parameters.uvls_step * demand_mw * able
        with flow.trying():
            while (more_mw := steps_against_collapse(flow, step_mw, abs(loads["connected"]))).any():
                shed_mw += more_mw
                rows = np.flatnonzero(more_mw)
                shares = loads["cut_share"][rows] + more_mw[rows] / demand_mw[rows]
                loads["cut_share"][rows] = np.where(shares > 1 - 1e-9, 1.0, shares)
                if flow.settle() or not flow.at_nose:
                    break
        return shed_mw

    def _shed(self, shed_mw: Floats, relief: Floats) -> None:
        model, loads = self.model, self.model.state.loads
        rows = np.flatnonzero(shed_mw)
        rows = rows[np.lexsort((rows + loads["tie_shift"][rows], -relief[rows].round(12)))]
        names = list(dict.fromkeys(model.state.grid.bus_ids[bus] for bus in loads["bus"][rows]))
        gives, customer = loads["connected"][rows] < 0, loads["customer"][rows]
        groups = {
            "{:,.1f} MW of load": rows[customer & ~gives],
            "{:,.1f} MW of exchange": rows[~customer & ~gives],
            "{:,.1f} MW of infeed": rows[gives],
        }
        cuts = [text.format(shed_mw[some].sum()) for text, some in groups.items() if len(some)]
        who = all_or_some(names)
        who = "it sheds" if len(names) == 1 else f"the weakest buses, {who}, shed"
        why = f"the load flow has no solution until {who} {listed(cuts)}"
        load_mw = float(shed_mw[rows[customer & ~gives]].sum())
        event = model.log.record(
            "bus", names[0], "collapse", "has a voltage collapse", why, causes_of_collapse(model),
            load_mw,
        )  # fmt: skip
        for some in filter(len, groups.values()):
            shares = shed_mw[some] / np.abs(loads["connected"][some])
            agents = [self._load(row) for row in some.tolist()]
            model.restoration_class(
                model, agents, np.where(shares > 1 - 1e-9, 1.0, shares), event, "voltage"
            )
        self.collapses += 1
        model.changed(event)

    def _load(self, row: int) -> Load:
        if row < len(self.model.loads):
            return self.model.loads[row]
        if row not in self._others:
            self._others[row] = OtherLoad(self.model, row)
        return self._others[row]
