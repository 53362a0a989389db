"""Copies of record arrays, made as bytes. Numpy goes field by field, which takes far longer."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from gridfall.networks.physics.arrays import Records
from gridfall.networks.physics.columns import Columns

Table = TypeVar("Table", Records, Columns)


def as_bytes(array: Records | Columns) -> Records:
    return array.memory if isinstance(array, Columns) else array.reshape(-1).view(np.uint8)


def copy_of(array: Table) -> Table:
    """It owns its memory, so it is the `base` of its views."""
    twin = Columns(len(array), array.dtype) if isinstance(array, Columns) else np.empty_like(array)
    as_bytes(twin)[:] = as_bytes(array)
    return twin


def memory_of(arrays: Iterable[Records | Columns]) -> list[memoryview]:
    return [each.data for each in map(as_bytes, arrays) if each.size]


class Restoring:
    """A context after which this memory holds what it held before."""

    def __init__(self, memory: list[memoryview]) -> None:
        self._memory = memory

    def __enter__(self) -> None:
        self._before = [each.tobytes() for each in self._memory]

    def __exit__(self, *_: object) -> None:
        for each, before in zip(self._memory, self._before, strict=True):
            each[:] = before
