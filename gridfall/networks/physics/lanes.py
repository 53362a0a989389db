"""Eight numbers that compiled code treats as one, with the processor's vector instructions.

They take `+`, `-`, `*` and `/`, also with a plain number, which stands in every lane. A table
has a row of `LANES` for each of its members. Numba vectorises only long loops by itself.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gridfall.networks.physics.arrays import Floats
from gridfall.networks.physics.compiled import compiled

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDICES = ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


LANES_TYPE = _LanesType()


@compiled
def table_of(rows: int) -> Floats:
    """Zeros, with each row in one line of the processor's cache."""
    room = np.zeros((rows + 1) * LANES)
    first = -np.int64(room.ctypes.data) % (8 * LANES) // 8
    return room[first : first + rows * LANES].reshape(rows, LANES)


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == LANES_TYPE:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _typed(result: Any, kinds: tuple[Any, ...], build: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = zip(kinds, values, strict=True)
        return build(builder, *(_as_lanes(context, builder, *pair) for pair in pairs))

    return result(*kinds), generate


def _of_two(build: Callable[..., Any], result: Any = LANES_TYPE) -> Any:
    return intrinsic(lambda _, one, other: _typed(result, (one, other), build))


def _row(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], kinds[1], types.intp)
    return builder.bitcast(
        builder.gep(data, [builder.mul(row, row.type(LANES))]), _VECTOR.as_pointer()
    )


def _get(_: Any, table: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature.args, values), align=8)

    return LANES_TYPE(table, row), generate


def _writer(adds: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = _row(context, builder, signature.args, values)
        new = _as_lanes(context, builder, signature.args[2], values[2])
        if adds:
            new = builder.fadd(builder.load(place, align=8), new)
        builder.store(new, place, align=8)

    return intrinsic(lambda _, table, row, value: (types.void(table, row, value), generate))


def _select(builder: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), then, otherwise)


def _size(builder: Any, value: Any) -> Any:
    negative = builder.fsub(_VECTOR(None), value)
    return _select(builder, value, negative, value, negative)


def _any_above(builder: Any, one: Any, other: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", one, other), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _total(builder: Any, value: Any) -> Any:
    for half in (4, 2, 1):
        swapped = builder.shuffle_vector(value, value, _INDICES([n ^ half for n in range(LANES)]))
        value = builder.fadd(value, swapped)
    return builder.extract_element(value, ir.IntType(32)(0))


get: Any = intrinsic(_get)
"""A table's row."""
put, add = _writer(adds=False), _writer(adds=True)
"""Into a table's row."""
if_above: Any = intrinsic(
    lambda _, a, b, then, other: _typed(LANES_TYPE, (a, b, then, other), _select)
)
"""Lane by lane: the third argument if the first is above the second, and else the fourth."""
larger = _of_two(lambda builder, one, other: _select(builder, one, other, one, other))
smaller = _of_two(lambda builder, one, other: _select(builder, one, other, other, one))
any_above = _of_two(_any_above, types.boolean)
size_of: Any = intrinsic(lambda _, lanes: _typed(LANES_TYPE, (lanes,), _size))
all_of: Any = intrinsic(lambda _, number: _typed(LANES_TYPE, (number,), lambda _, lanes: lanes))
total: Any = intrinsic(lambda _, lanes: _typed(types.float64, (lanes,), _total))


def _define(symbols: tuple[Any, Any], instruction: str) -> None:
    """As one instruction. An overload would be a function of its own, and slow to compile."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return getattr(builder, instruction)(
            *(_as_lanes(context, builder, *each) for each in pairs)
        )

    for symbol in symbols:
        type_callable(symbol)(lambda _: lambda a, b: LANES_TYPE if LANES_TYPE in (a, b) else None)
        for kinds in (
            (LANES_TYPE, LANES_TYPE),
            (LANES_TYPE, types.Number),
            (types.Number, LANES_TYPE),
        ):
            lower_builtin(symbol, *kinds)(generate)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv, operator.itruediv), "fdiv")
