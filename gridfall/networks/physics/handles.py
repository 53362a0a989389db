"""A named tuple of arrays behind one pointer: to unpack it at each call costs more than a load flow.

Compiled code borrows the arrays, and so does not count references to them. It must give none of
them back to Python, nor a view of one.
"""

from functools import cache
from typing import Any, TypeVar, cast

from numba import types
from numba.experimental import structref
from numba.extending import intrinsic

from gridfall.networks.physics.columns import TableType
from gridfall.networks.physics.compiled import Direct, compiled

T = TypeVar("T", bound=tuple[Any, ...])


@structref.register
class _HandleType(types.StructRef):
    pass


class _Handle(structref.StructRefProxy):
    """It keeps the arrays alive."""

    arrays: tuple[Any, ...]


structref.define_boxing(_HandleType, _Handle)


def handle_of(arrays: T) -> T:
    """For compiled code only. All tuples of one class must have fields of the same types."""
    handle = _maker(type(arrays)).call(arrays)
    handle.arrays = arrays
    return cast(T, handle)


@cache
def _maker(_: type) -> Direct:
    return Direct(_made)


@compiled
def _made(arrays: Any) -> Any:
    return _filled(arrays)


@intrinsic
def _filled(_: Any, arrays: Any) -> Any:
    kind = _HandleType([*zip(arrays.fields, arrays.types, strict=True)])

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        handle = context.compile_internal(builder, lambda: structref.new(kind), kind(), [])
        for place, (field, own) in enumerate(kind.field_dict.items()):
            value = _borrowed(context, builder, own, builder.extract_value(values[0], place))
            context.get_setattr(field, types.none(kind, own))(builder, (handle, value))
        return handle

    return kind(arrays), generate


def _borrowed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if not isinstance(kind, types.Array | TableType):
        return value
    parts = context.make_helper(builder, kind, value)
    if isinstance(kind, TableType):
        parts.memory = _borrowed(context, builder, types.uint8[::1], parts.memory)
    else:
        parts.meminfo = parts.meminfo.type(None)
    return parts._getvalue()
