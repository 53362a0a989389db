"""Tables that are used like record arrays, but lie in memory field by field.

A loop over a few fields then reads no others, and the processor takes several rows at once.
Compiled code has `len`, `table.field`, `table[row].field` and `for row in table`, but no row that
is counted from the end.
"""

import operator
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils
from numba.core.typing import templates
from numba.np.numpy_support import from_dtype
from numpy.typing import NDArray

from gridfall.networks.physics.compiled import intrinsic

_LINE_BYTES = 64
_BYTES = types.uint8[::1]


def aligned_bytes(count: int) -> NDArray[np.uint8]:
    """Zeros that begin with a line of the processor's cache."""
    spare = np.zeros(count + _LINE_BYTES, np.uint8)
    return spare[-spare.ctypes.data % _LINE_BYTES :][:count]


class ColumnTable:
    """Zeros, with the fields of `dtype`. `table["field"]` is a view, and `table[rows]` a part."""

    def __init__(self, count: int, dtype: np.dtype) -> None:
        room = -(-count // 8) * 8
        self.memory = aligned_bytes(room * dtype.itemsize)
        self.dtype, self._count = dtype, count
        self._columns = {
            name: np.ndarray(count, kind, self.memory.data, room * offset)
            for name, (kind, offset, *_) in (dtype.fields or {}).items()
        }

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, key: Any) -> Any:
        return self._columns[key] if isinstance(key, str) else _Rows(self._columns, key)

    def __setitem__(self, field: str, values: Any) -> None:
        self._columns[field][:] = values

    def span(self, first: str, last: str) -> NDArray[np.uint8]:
        """The memory of these two fields, and of those between them."""
        fields: Any = self.dtype.fields
        room, end = (
            len(self.memory) // self.dtype.itemsize,
            fields[last][1] + fields[last][0].itemsize,
        )
        return self.memory[room * fields[first][1] : room * end]

    def __iter__(self) -> Iterator[Any]:
        return (self[row] for row in range(self._count))

    if TYPE_CHECKING:  # in compiled code

        def __getattr__(self, field: str) -> NDArray[Any]: ...

    def __reduce__(self) -> tuple[Any, ...]:
        return ColumnTable, (self._count, self.dtype), self.memory

    def __setstate__(self, memory: NDArray[np.uint8]) -> None:
        self.memory[:] = memory


class _Rows:
    def __init__(self, columns: dict[str, NDArray[Any]], rows: Any) -> None:
        self._columns, self._rows = columns, rows

    def __getitem__(self, field: str) -> Any:
        return self._columns[field][self._rows]

    def __setitem__(self, field: str, values: Any) -> None:
        self._columns[field][self._rows] = values


# What Numba needs to know of them


class _RowType(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Row({record})")


class _CursorType(types.SimpleIteratorType):
    def __init__(self, record: Any) -> None:
        super().__init__(f"Cursor({record})", _RowType(record))


class TableType(types.SimpleIterableType):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"ColumnTable({record})", _CursorType(record))


def _lay_out(kind: type, **members: types.Type) -> None:
    @extending.register_model(kind)
    class Model(extending.models.StructModel):
        def __init__(self, manager: Any, own: Any) -> None:
            super().__init__(manager, own, list(members.items()))


_PLACE = {"data": types.CPointer(types.uint8), "room": types.intp}
_lay_out(TableType, memory=_BYTES, count=types.intp, room=types.intp)
_lay_out(_RowType, **_PLACE, index=types.intp)
_lay_out(_CursorType, **_PLACE, count=types.intp, index=types.EphemeralPointer(types.intp))
extending.make_attribute_wrapper(TableType, "memory", "memory")


def _made(context: Any, builder: Any, kind: types.Type, **members: Any) -> Any:
    made = context.make_helper(builder, kind)
    for name, value in members.items():
        setattr(made, name, value)
    return made._getvalue()


def _opened(context: Any, builder: Any, kind: TableType, value: Any) -> tuple[dict[str, Any], Any]:
    """Where a table lies, and how many rows it has."""
    table = context.make_helper(builder, kind, value)
    data = context.make_array(_BYTES)(context, builder, table.memory).data
    return {"data": data, "room": table.room}, table.count


@extending.typeof_impl.register(ColumnTable)
def _type_of(table: ColumnTable, _: Any) -> TableType:
    return TableType(from_dtype(table.dtype))


@extending.unbox(TableType)
def _unbox(kind: TableType, table: Any, c: Any) -> Any:
    members = {}
    for name, attribute, own in ("memory", "memory", _BYTES), ("count", "_count", types.intp):
        held = c.pyapi.object_getattr_string(table, attribute)
        members[name] = c.unbox(own, held).value
        c.pyapi.decref(held)
    size = c.context.make_array(_BYTES)(c.context, c.builder, members["memory"]).nitems
    members["room"] = c.builder.udiv(size, size.type(kind.record.size))
    return extending.NativeValue(_made(c.context, c.builder, kind, **members))


extending.type_callable(len)(lambda _: lambda a: types.intp if isinstance(a, TableType) else None)
extending.type_callable(operator.getitem)(
    lambda _: lambda a, row: _RowType(a.record) if isinstance(a, TableType) else None
)


@extending.lower_builtin(len, TableType)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _opened(context, builder, signature.args[0], values[0])[1]


@extending.lower_builtin(operator.getitem, TableType, types.Integer)
def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    place, _ = _opened(context, builder, signature.args[0], values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return _made(context, builder, signature.return_type, **place, index=index)


@extending.lower_builtin("getiter", TableType)
def _cursor(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    place, count = _opened(context, builder, signature.args[0], values[0])
    index = cgutils.alloca_once_value(builder, count.type(0))
    return _made(context, builder, signature.return_type, **place, count=count, index=index)


@extending.lower_builtin("iternext", _CursorType)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _next_row(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    cursor = context.make_helper(builder, signature.args[0], values[0])
    index, row = builder.load(cursor.index), signature.args[0].yield_type
    result.set_valid(builder.icmp_signed("<", index, cursor.count))
    result.yield_(_made(context, builder, row, data=cursor.data, room=cursor.room, index=index))
    builder.store(builder.add(index, index.type(1), flags=["nsw"]), cursor.index)


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = _RowType

    def generic_resolve(self, row: _RowType, field: str) -> Any:  # type: ignore[override]
        return row.record.typeof(field) if field in row.record.fields else None


@templates.infer_getattr
class _WholeFields(templates.AttributeTemplate):
    key = TableType

    def generic_resolve(self, table: TableType, field: str) -> Any:  # type: ignore[override]
        return table.record.typeof(field)[::1] if field in table.record.fields else None


@extending.lower_getattr_generic(TableType)
def _whole(context: Any, builder: Any, kind: TableType, table: Any, field: str) -> Any:
    (place, count), own = _opened(context, builder, kind, table), kind.record.typeof(field)
    array, size = context.make_array(own[::1])(context, builder), count.type(own.bitwidth // 8)
    data = builder.bitcast(_column(builder, kind, field, **place), array.data.type)
    context.populate_array(
        array, data=data, shape=[count], strides=[size], itemsize=size, meminfo=None
    )
    return array._getvalue()


def _column(builder: Any, kind: _RowType | TableType, field: str, data: Any, room: Any) -> Any:
    return builder.gep(data, [builder.mul(room, room.type(kind.record.offset(field)))])


def _cells(context: Any, builder: Any, kind: _RowType, value: Any, field: str) -> list[Any]:
    """Pointers to a field's number, or to both parts of a complex one."""
    row, own = context.make_helper(builder, kind, value), kind.record.typeof(field)
    part = context.get_data_type(getattr(own, "underlying_float", own))
    column = builder.bitcast(_column(builder, kind, field, row.data, row.room), part.as_pointer())
    parts, whole = 1 + isinstance(own, types.Complex), row.index.type
    first = builder.gep(column, [builder.mul(row.index, whole(parts), flags=["nsw"])], True)
    return [builder.gep(first, [whole(each)], True) for each in range(parts)]


def _apart(access: Any, kind: _RowType, field: str) -> Any:
    """Tell LLVM that no other field shares this memory, so that it may reorder their accesses."""
    module, zero = access.module, ir.IntType(64)(0)
    name = f"{field} of {' '.join(kind.record.fields)}"
    own = module.add_metadata([name, module.add_metadata(["columns"]), zero])
    access.set_metadata("tbaa", module.add_metadata([own, own, zero]))
    return access


@extending.lower_getattr_generic(_RowType)
def _read(context: Any, builder: Any, kind: _RowType, row: Any, field: str) -> Any:
    own, cells = kind.record.typeof(field), _cells(context, builder, kind, row, field)
    parts = [_apart(builder.load(cell), kind, field) for cell in cells]
    if isinstance(own, types.Complex):
        return _made(context, builder, own, real=parts[0], imag=parts[1])
    return context.data_model_manager[own].from_data(builder, parts[0])


@extending.lower_setattr_generic(_RowType)
def _write(context: Any, builder: Any, signature: Any, values: Any, field: str) -> None:
    kind = signature.args[0]
    own = kind.record.typeof(field)
    value = context.cast(builder, values[1], signature.args[1], own)
    if isinstance(own, types.Complex):
        parts = cgutils.unpack_tuple(builder, value, 2)
    else:
        parts = [context.data_model_manager[own].as_data(builder, value)]
    for part, cell in zip(parts, _cells(context, builder, kind, values[0], field), strict=True):
        _apart(builder.store(part, cell), kind, field)


@intrinsic
def copy_bytes(_: Any, source: Any, target: Any) -> Any:
    """From the `memory` of one table to that of another like it."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        one, other = (context.make_array(_BYTES)(context, builder, each) for each in values)
        cgutils.raw_memmove(builder, other.data, one.data, other.nitems, 1)

    return types.void(_BYTES, _BYTES), generate
