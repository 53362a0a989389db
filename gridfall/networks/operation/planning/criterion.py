"""The limits that a plan keeps, and that an operator restores."""

from dataclasses import dataclass, field

import numpy as np

from gridfall.networks.physics.arrays import Floats
from gridfall.networks.physics.grid import Grid

LEAST_ROOM = 0.5  # of a limit is left to the MW, whatever the reactive current


@dataclass(frozen=True)
class Criterion:
    security: str = "n-1"
    plan_level: float = 0.9
    secure_level: float = 1.0
    emergency: bool = False  # after an outage, a line's emergency rating counts if it has one
    # By line, for a plan in MW whose relays will see the current; as Mvar at 1 p.u.
    reactive_mvar: tuple[float, ...] = field(default=(), repr=False)

    def limits_mw(self, grid: Grid) -> tuple[Floats, Floats]:
        """By line: in the grid as it stands, and after one more outage. Infinite for none."""
        rating_mw, none = grid.lines["rating"], np.full(len(grid.lines), np.inf)
        after_mw = self.secure_level * rating_mw
        if self.emergency:
            emergency_mw = grid.case.branches["emergency_rating_mw"].to_numpy(float)
            after_mw = np.where((emergency_mw > 0) & (rating_mw < np.inf), emergency_mw, after_mw)
        return (
            none if self.security == "none" else self._room_mw(self.plan_level * rating_mw),
            self._room_mw(after_mw) if self.security == "n-1" else none,
        )

    def _room_mw(self, limit_mw: Floats) -> Floats:
        if not self.reactive_mvar:
            return limit_mw
        left = limit_mw**2 - np.square(self.reactive_mvar)
        return np.sqrt(np.maximum(left, (LEAST_ROOM * limit_mw) ** 2))
