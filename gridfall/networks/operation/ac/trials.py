"""What the AC load flow must put back after a trial, and what it may take over from one."""

from gridfall.networks.operation.ac.system import AcSystem
from gridfall.networks.physics.ac_arrays import AcArrays
from gridfall.networks.physics.compiled import Direct
from gridfall.networks.physics.copies import Restoring, with_copies
from gridfall.networks.physics.jacobian import find_powers

SWITCHED, TURNED, PLAIN = range(1, 4)
"""What only some trials change: what is closed, taps and shifts, and the plain solution."""

_find_powers = Direct(find_powers)


def memory_of(own: AcSystem) -> Restoring:
    branches, sites = own.ac.branches, own.sites.span("shunt", "rise")
    return Restoring(
        (*own.ac.of_solution, own.progress, sites, own.machines, own.parts),
        (branches.span("closed", "to_end"), own.ac.admittances),
        (branches.span("start_end", "ratio"),),
        own.plain.lasting,
    )


class HeadStart:
    """An order is tried before it is given. Its solution and its factor then start the real search.

    That search accepts nothing that it would not accept from any other start.
    """

    def __init__(self, own: AcSystem, ac: AcArrays) -> None:
        self._ac, self._islands, self._rises = ac, own.ac.islands, own.sites["rise"]
        self._pairs = with_copies(
            (ac.search, ac.point, ac.held, ac.diagonal, ac.factor, ac.borders)
        )
        self._tried: object = None
        self._tried_islands, self.is_due = b"", False

    def note(self, tried: object) -> None:
        for each, kept in self._pairs:
            kept[:] = each
        self._tried, self._tried_islands, self.is_due = tried, self._islands.tobytes(), False

    def expect(self, tried: object) -> None:
        self.is_due = tried is not None and tried is self._tried

    def take(self) -> None:
        self._tried, self.is_due = None, False
        if self._islands.tobytes() == self._tried_islands:
            for each, kept in self._pairs:
                each[:] = kept
            self._rises.fill(0.0)  # this move is not one of the load's
            _find_powers.call(self._ac)
