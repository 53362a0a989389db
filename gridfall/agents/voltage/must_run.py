"""Units that the voltage plan keeps running, against the hourly plan."""

import numpy as np

from gridfall.agents.base import Assembly, GridAgent
from gridfall.networks.operation.ac.must_run import keep_running
from gridfall.networks.operation.planning.hourly.problem import units_of
from gridfall.networks.physics.grid import grid_of


class KeptRunning(GridAgent):
    """Writes them into the model's plan, and counts the starts that this adds or saves."""

    component_type = "accounts"
    model: Assembly

    def __init__(self, model: Assembly, unit_hours: list[tuple[int, int]]) -> None:
        super().__init__(model, "")
        given, state = model.parameters, model.state
        state.copy_plan()
        keep_running(state, unit_hours)
        assert model.plan is not None
        planned = model.plan.schedule.unit_mw > 0
        running, (units, hours) = planned.copy(), np.transpose(unit_hours)
        running[hours, units] = True
        costs = units_of(grid_of(model.case), given.stress, given.commitment).start
        before, after = ((each[1:] & ~each[:-1]) @ costs for each in (planned, running))
        self._spent = np.r_[0.0, after - before].cumsum()

    def tallies(self) -> dict[str, float]:
        hour = min(int(self.model.sim_time), len(self._spent) - 1)
        return {"operating_cost": self._spent.item(hour)}
