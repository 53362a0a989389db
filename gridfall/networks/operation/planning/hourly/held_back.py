"""The units whose headroom lies behind a line that the plan has filled."""

import numpy as np

from gridfall.networks.operation.planning.hourly.network import Network
from gridfall.networks.operation.planning.hourly.problem import Problem
from gridfall.networks.physics.arrays import Bools, Floats

FELT_SHARE = 0.5
"""A unit lies behind a line that takes more than this share of what it gives to its zone's load.

A small share would hold back half a zone, and overload the lines of the other half.
"""


class Bottlenecks:
    """Of one network. The same few lines are full in most hours, so it keeps what each feels."""

    def __init__(self, problem: Problem, network: Network) -> None:
        grid, self._network = problem.grid, network
        self._buses = grid.units["bus"]
        self._areas = network.island * len(grid.zones) + grid.buses["zone"]
        self._load_mw = problem.peaks_mw.sum(axis=1).clip(min=0)
        self._area_mw = np.maximum(np.bincount(self._areas, self._load_mw), 1e-9)
        self._felt: dict[int, Floats] = {}

    def units_behind(self, full: Bools, flow_mw: Floats) -> Bools:
        behind = np.zeros(len(self._buses), bool)
        for line in np.flatnonzero(full).tolist():
            behind |= np.sign(flow_mw[line]) * self._shares(line) > FELT_SHARE
        return behind

    def _shares(self, line: int) -> Floats:
        if line not in self._felt:
            ptdf = self._network.ptdf_of(line)
            of_load = np.bincount(self._areas, ptdf * self._load_mw) / self._area_mw
            has_load = self._area_mw[self._areas] > 1e-9
            self._felt[line] = (has_load * (ptdf - of_load[self._areas]))[self._buses]
        return self._felt[line]
