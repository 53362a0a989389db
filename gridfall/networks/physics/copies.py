"""Copies of record arrays, made as bytes. Numpy goes field by field, which takes far longer."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from gridfall.networks.physics.arrays import Records
from gridfall.networks.physics.columns import ColumnTable, aligned_bytes

Table = TypeVar("Table", Records, ColumnTable)


def as_bytes(array: Records | ColumnTable) -> Records:
    return array.memory if isinstance(array, ColumnTable) else array.reshape(-1).view(np.uint8)


def copy_of(array: Table) -> Table:
    """It owns its memory, so it is the `base` of its views."""
    twin = (
        ColumnTable(len(array), array.dtype)
        if isinstance(array, ColumnTable)
        else np.empty_like(array)
    )
    as_bytes(twin)[:] = as_bytes(array)
    return twin


def aligned_copy_of(array: Table) -> Table:
    """For one whose rows the processor takes several at a time."""
    if isinstance(array, ColumnTable):
        return copy_of(array)
    twin = aligned_bytes(array.nbytes)
    twin[:] = as_bytes(array)
    return twin.view(array.dtype)


class Restoring:
    """A context after which these arrays hold what they held before. It can be nested."""

    def __init__(self, arrays: Iterable[Records | ColumnTable]) -> None:
        self._memory = [each.data for each in map(as_bytes, arrays) if each.size]
        self._copies: list[list[memoryview]] = []  # one for each depth, used again and again
        self._depth = 0

    def __enter__(self) -> None:
        if self._depth == len(self._copies):
            self._copies.append([memoryview(bytearray(len(each))) for each in self._memory])
        for each, kept in zip(self._memory, self._copies[self._depth], strict=True):
            kept[:] = each
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        for each, kept in zip(self._memory, self._copies[self._depth], strict=True):
            each[:] = kept
