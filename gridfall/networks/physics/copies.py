"""Copies of record arrays, made as bytes. Numpy goes field by field, which takes far longer."""

from collections.abc import Iterable

import numpy as np

from gridfall.networks.physics.arrays import Records


def as_bytes(array: Records) -> Records:
    return array.view(np.uint8)


def copy_of(array: Records) -> Records:
    """It owns its memory, so it is the `base` of its views."""
    twin = np.empty_like(array)
    as_bytes(twin)[:] = as_bytes(array)
    return twin


def memory_of(arrays: Iterable[Records]) -> list[memoryview]:
    return [as_bytes(array.reshape(-1)).data for array in arrays if array.size]


class Restoring:
    """A context after which this memory holds what it held before."""

    def __init__(self, memory: list[memoryview]) -> None:
        self._memory = memory

    def __enter__(self) -> None:
        self._before = [each.tobytes() for each in self._memory]

    def __exit__(self, *_: object) -> None:
        for each, before in zip(self._memory, self._before, strict=True):
            each[:] = before
