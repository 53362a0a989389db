"""Copies of record arrays, made as bytes. Numpy goes field by field, which takes far longer."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from gridfall.networks.physics.arrays import Records
from gridfall.networks.physics.columns import ColumnTable, aligned_bytes

Table = TypeVar("Table", Records, ColumnTable)
_Pairs = list[tuple[memoryview, memoryview]]  # memory, and its copy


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


def with_copies(arrays: Iterable[Records | ColumnTable]) -> _Pairs:
    """The copies are left to fill in."""
    memory = (each.data for each in map(as_bytes, arrays) if each.size)
    return [(each, memoryview(bytearray(len(each)))) for each in memory]


class Restoring:
    """A context after which the first group of arrays holds what it held before. It can be nested.

    To copy them is much of a trial's work, so the other groups are kept only when `keep` says so.
    """

    def __init__(self, *groups: Iterable[Records | ColumnTable]) -> None:
        self._groups = [tuple(own) for own in groups]
        self._copies: dict[tuple[int, int], _Pairs] = {}  # by depth and group; used again and again
        self._kept: list[dict[int, _Pairs]] = []  # by depth

    @property
    def is_open(self) -> bool:
        return bool(self._kept)

    def __enter__(self) -> None:
        self._kept.append({})
        self.keep(0)

    def keep(self, group: int) -> None:
        """Due before the group is changed. Outside the context it does nothing."""
        if not self._kept or group in self._kept[-1]:
            return
        if (key := (len(self._kept), group)) not in self._copies:
            self._copies[key] = with_copies(self._groups[group])
        pairs = self._kept[-1][group] = self._copies[key]
        for each, kept in pairs:
            kept[:] = each

    def __exit__(self, *_: object) -> None:
        for pairs in self._kept.pop().values():
            for each, kept in pairs:
                each[:] = kept
