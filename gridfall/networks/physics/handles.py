"""A named tuple of arrays behind one pointer: to unpack it costs more than a small load flow.

Compiled code borrows the arrays, and so does not count references to them. It must give none of
them back to Python, nor a view of one.
"""

from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import extending, types
from numba.core import cgutils
from numba.core.typing import templates

from gridfall.networks.physics.columns import TableType
from gridfall.networks.physics.compiled import Direct, compiled, intrinsic

T = TypeVar("T", bound=tuple[Any, ...])


def handle_of(arrays: T) -> T:
    """It has the same fields. All tuples of one class must have fields of the same types."""
    return cast(T, _class_of(type(arrays))(arrays))


@cache
def _class_of(_: type) -> type:
    write = Direct(_written)

    class Handle:
        _numba_type_: "_HandleType"

        def __init__(self, arrays: tuple[Any, ...]) -> None:
            if not hasattr(Handle, "_numba_type_"):
                Handle._numba_type_ = _HandleType(numba.typeof(arrays))
            self._arrays, self._memory = arrays, write.call(arrays)
            self.address = self._memory.ctypes.data

        def __getattr__(self, field: str) -> Any:
            return getattr(self._arrays, field)

        def __reduce__(self) -> tuple[Any, ...]:
            return handle_of, (self._arrays,)

    return Handle


class _HandleType(types.Type):
    def __init__(self, arrays: Any) -> None:
        self.arrays = arrays
        super().__init__(f"Handle({arrays})")


extending.register_model(_HandleType)(extending.models.OpaqueModel)


@extending.unbox(_HandleType)
def _unbox(_: _HandleType, handle: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(handle, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return extending.NativeValue(pointer)


@compiled
def _written(arrays: Any) -> Any:
    memory = np.empty(_size_of(arrays), np.uint8)
    _write(arrays, memory.ctypes.data)
    return memory


@intrinsic
def _size_of(_: Any, arrays: Any) -> Any:
    def generate(context: Any, _: Any, __: Any, values: Any) -> Any:
        return context.get_constant(types.intp, context.get_abi_sizeof(values[0].type))

    return types.intp(arrays), generate


@intrinsic
def _write(_: Any, arrays: Any, address: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, values: Any) -> None:
        builder.store(values[0], builder.inttoptr(values[1], values[0].type.as_pointer()))

    return types.void(arrays, address), generate


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = _HandleType

    def generic_resolve(self, handle: _HandleType, field: str) -> Any:  # type: ignore[override]
        return dict(zip(handle.arrays.fields, handle.arrays, strict=True)).get(field)


@extending.lower_getattr_generic(_HandleType)
def _read(context: Any, builder: Any, kind: _HandleType, handle: Any, field: str) -> Any:
    whole = builder.bitcast(handle, context.get_value_type(kind.arrays).as_pointer())
    place = kind.arrays.fields.index(field)
    value = builder.load(cgutils.gep_inbounds(builder, whole, 0, place))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return _borrowed(context, builder, kind.arrays[place], value)


def _borrowed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        pairs = zip(cast(Any, kind), cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(builder, kind, [_borrowed(context, builder, *p) for p in pairs])
    if not isinstance(kind, types.Array | TableType):
        return value
    parts = context.make_helper(builder, kind, value)
    if isinstance(kind, TableType):
        parts.memory = _borrowed(context, builder, types.uint8[::1], parts.memory)
    else:
        parts.meminfo = parts.meminfo.type(None)
    return parts._getvalue()
