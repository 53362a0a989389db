"""Sums by island or by area, for loops over many loads or units.

To add to a number in memory, the processor must wait until the last sum has been stored. A tally
holds the sum in a register for as long as the row stays the same. No bit of it changes.
"""

import numpy as np

from gridfall.networks.physics.arrays import Floats
from gridfall.networks.physics.compiled import compiled

Tally = tuple[np.uint32, float]
"""A row, and its sum so far."""


@compiled
def tally_of(sums: Floats) -> Tally:
    return np.uint32(0), sums[0]


@compiled
def add(sums: Floats, tally: Tally, row: np.uint32, value: float) -> Tally:
    last, total = tally
    if row != last:
        sums[last], total = total, sums[row]
    return row, total + value


@compiled
def write(sums: Floats, tally: Tally) -> None:
    sums[tally[0]] = tally[1]
