"""Products of 2×2 blocks, with the processor's vector instructions, which Numba would not use.

Each operand is given as an array and a row of it. A row of complex numbers is a pair, and a row of
`BLOCK` records is a block.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _place(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], kinds[1], types.intp)
    vector = ir.VectorType(ir.DoubleType(), 2 if kinds[0].dtype == types.complex128 else 4)
    return builder.bitcast(builder.gep(data, [row]), vector.as_pointer())


def _picked(builder: Any, vector: Any, members: list[int]) -> Any:
    return builder.shuffle_vector(
        vector, vector, ir.VectorType(ir.IntType(32), len(members))(members)
    )


def _product(builder: Any, left: Any, right: Any) -> Any:
    members = range(right.type.count)
    by_first, by_second = (
        builder.fmul(
            _picked(builder, left, [2 * column + member % 2 for member in members]),
            _picked(builder, right, [column + member // 2 * 2 for member in members]),
        )
        for column in (0, 1)
    )
    return builder.fadd(by_first, by_second)


def _writer(subtracts: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, left, right = (
            _place(context, builder, signature.args[first:], values[first:]) for first in (0, 2, 4)
        )
        new = _product(builder, builder.load(left, align=8), builder.load(right, align=8))
        if subtracts:
            new = builder.fsub(builder.load(target, align=8), new)
        builder.store(new, target, align=8)

    def typed(_: Any, target: Any, row: Any, left: Any, one: Any, right: Any, other: Any) -> Any:
        return types.void(target, row, left, one, right, other), generate

    return intrinsic(typed)


put_product = _writer(subtracts=False)
"""target[row] = left[one] · right[other], where the left is a block."""
subtract_product = _writer(subtracts=True)
"""The same with -=."""
