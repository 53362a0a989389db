"""The grid that a plan sees in an hour, and the limits that a set of flows breaks."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from gridfall.networks.operation.planning.criterion import Criterion
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.arrays import Floats, Ints
from gridfall.networks.physics.factor import transfer_angles
from gridfall.networks.physics.grid import Grid
from gridfall.networks.physics.outage_table import OutageTable

_LEAST_SHARE = 0.005


class Network:
    """The grid without the lines that are in maintenance."""

    def __init__(self, grid: Grid, opened: tuple[int, ...], criterion: Criterion) -> None:
        state = self._state = GridState(grid)
        for line in opened:
            state.switch(line, False)
        state.factorise()
        self._criterion, lines = criterion, state.lines
        self.island: Ints = state.island_of_bus.astype(np.int64)
        self.limit_mw, self.limit_after_mw = criterion.limits_mw(grid)
        self.susceptance: Floats = lines["susceptance"] * lines["closed"]
        self.shift_mw: Floats = self.susceptance * lines["shift"]
        rows = np.tile(np.arange(len(lines)), 2)
        signs, ends = np.repeat([1.0, -1.0], len(lines)), np.r_[lines["start"], lines["end"]]
        self.incidence = sparse.csr_array((signs, (rows, ends)), (len(lines), len(grid.buses)))

    @cached_property
    def outages(self) -> OutageTable:
        """A line that keeps its limit is safe from outages that add less than its margin."""
        rated = np.isfinite(self.limit_after_mw)
        rating_mw = self._state.lines["rating"][rated]
        margin = ((self.limit_after_mw[rated] - self.limit_mw[rated]) / rating_mw).min(initial=1.0)
        least_share = max(margin / max(self._criterion.plan_level, 1.0), _LEAST_SHARE)
        largest_mw = self._state.capacity_mw.sum()
        return OutageTable(self._state.net, self._state.lines, least_share, largest_mw)

    @cached_property
    def idle_mw(self) -> Floats:
        """What the phase shifters drive."""
        return self.flows_mw(np.zeros(len(self.island)))

    @cached_property
    def ptdf(self) -> sparse.csr_array:
        """Lines x buses, against a bus in each island."""
        factors = np.transpose(
            [self.flows_mw(mw) - self.idle_mw for mw in np.eye(len(self.island))]
        )
        return sparse.csr_array(factors * (abs(factors) > 1e-11))

    def ptdf_of(self, line: int) -> Floats:
        """One row of that. The matrix is symmetric, so one solution gives it."""
        return np.asarray(transfer_angles(self._state.net, line) * self.susceptance[line])

    def flows_mw(self, injections_mw: Floats) -> Floats:
        return self._state.flows_for(injections_mw)


@lru_cache(maxsize=16)
def network_of(grid: Grid, opened: tuple[int, ...], criterion: Criterion) -> Network:
    return Network(grid, opened, criterion)
