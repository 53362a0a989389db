"""A generating unit: up or down. The dispatch decides what it gives."""

from gridfall.agents.base import World
from gridfall.agents.component import Component


class Generator(Component):
    component_type = "generator"

    def __init__(self, model: World, index: int) -> None:
        grid = model.state.grid
        super().__init__(model, grid.unit_ids[index], index, *grid.unit_outages[index])
        self.capacity_mw: float = model.state.capacity_mw.item(index)

    def start(self) -> None:
        if self.model.parameters.generator_failures and self.capacity_mw > 0:
            self.start_failing()

    def set_available(self, available: bool) -> None:
        self.model.state.capacity_mw[self.index] = self.capacity_mw if available else 0.0

    @property
    def bus(self) -> int:
        return self.model.state.units["bus"].item(self.index)

    @property
    def output_mw(self) -> float:
        return self.model.state.units["output"].item(self.index)
