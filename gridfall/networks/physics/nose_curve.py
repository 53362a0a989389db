"""The AC solutions along one direction of growing load: up to the nose, and down behind it."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gridfall.networks.physics import block_factor, continuation, jacobian, newton
from gridfall.networks.physics.ac_arrays import HOLDING, SOLVED, AcArrays
from gridfall.networks.physics.arrays import Records
from gridfall.networks.physics.columns import ColumnTable
from gridfall.networks.physics.copies import copy_of

_PRECISION = 1e-9  # of the load


class NoseCurve:
    """`growth` is what each bus takes more for each p.u. of `load`, which is 0 in the given state.

    The islands' slack, spread by the nodes' shares, covers it.
    """

    def __init__(self, ac: AcArrays, handle: Any, growth: Records) -> None:
        self.ac, self._handle, self._growth = ac, handle, growth
        self.load = 0.0

    def start_at(self, load: float) -> bool:
        """Search from the present point, which need not be a solution."""
        nodes, start = self.ac.nodes, copy_of(self.ac.point)
        nodes["power"] -= load * self._growth
        solved = continuation.search_from_here(self._handle) == SOLVED
        nodes["power"] += load * self._growth
        nodes["prop"], nodes["prop_pu"], self.load = -self._growth, 0.0, load
        if not solved:
            continuation.go_back(self._handle, start)
        return solved

    def move_to(self, load: float, good: Callable[[], bool] | None = None) -> bool:
        """Go as far towards this load as there are solutions, and good ones. True if it arrives."""
        step = load - self.load
        while abs(step) > _PRECISION * max(abs(self.load), 1e-3):
            before, next_load = copy_of(self.ac.point), self.load + step
            if abs(step) >= abs(load - self.load):
                step, next_load = load - self.load, load
            if newton.newton(self._handle, next_load) and (not good or good()):
                self.load = next_load
                if next_load == load:
                    return True
            else:
                continuation.go_back(self._handle, before)
                step /= 2
        return abs(load - self.load) <= _PRECISION * max(abs(self.load), 1e-3)

    def mark(self) -> tuple[float, ColumnTable]:
        return self.load, copy_of(self.ac.point)

    def return_to(self, mark: tuple[float, ColumnTable]) -> None:
        """Newton's method cannot leave a nose, where its matrix is singular."""
        self.load = mark[0]
        continuation.go_back(self._handle, mark[1])

    def find_currents(self) -> Records:
        jacobian.find_branch_flows(self._handle)
        return self.ac.branches["current"]

    def descend(self, bus: int, step_pu: float = 0.01) -> Iterator[float]:
        """From the nose, lower this bus's voltage step by step, and give the load each time."""
        self.ac.search["inductive"] = False  # the states behind the nose are unstable
        while self.ac.point["mode"][bus] < HOLDING and self.ac.point["size"][bus] > 2 * step_pu:
            if not self._hold(bus, self.ac.point["size"][bus] - step_pu):
                return
            yield self.load

    def _hold(self, bus: int, size: float) -> bool:
        """Newton's method with this bus's voltage given, and the load unknown in its place."""
        handle, point, value = self._handle, self.ac.point, self.ac.values
        for _ in range(60):
            _, met = newton.find_mismatch(handle, self.load)
            arrived = met and abs(point["size"][bus] - size) < 1e-9
            if arrived and not newton.follow_limits(handle, self.load, 0.0, True):
                return True
            if point["mode"][bus] >= HOLDING or not jacobian.factorise(handle):
                return False
            rises = []
            for load in (self.load, self.load + 1):
                newton.find_mismatch(handle, load)
                block_factor.substitute(handle)
                rises.append(value[bus].imag)
            if not abs(rises[1] - rises[0]) > 1e-12:
                return False
            self.load += float(
                (size / point["size"][bus] - 1 - rises[0]) / np.subtract(*rises[::-1])
            )
            newton.find_mismatch(handle, self.load)
            block_factor.substitute(handle)
            newton.take_step(handle)
        return False
