"""To find the largest of many sizes. Numba takes several whole numbers at once, but no floats."""

import numpy as np

from gridfall.networks.physics.compiled import compiled_inline


@compiled_inline
def rank_of(number: float) -> int:
    """The bits of its size. They rise with it, and NaN comes last."""
    return int(np.float64(abs(number)).view(np.int64))


@compiled_inline
def size_at(rank: int) -> float:
    return float(np.int64(rank).view(np.float64))
