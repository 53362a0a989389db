"""Choices and maxima in a form that lets a compiled loop take several rows at once."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from gridfall.networks.physics.compiled import compiled_inline


@compiled_inline
def rank_of(number: float) -> int:
    """The bits of its size, to find the largest by. They rise with it, and NaN comes last."""
    return int(np.float64(abs(number)).view(np.int64))


@compiled_inline
def size_at(rank: int) -> float:
    return float(np.int64(rank).view(np.float64))


@intrinsic
def either(_: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """`then if condition else otherwise`, with both worked out."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.select(*values)

    return types.float64(types.boolean, types.float64, types.float64), generate
