"""Products of 2×2 blocks, with the processor's vector instructions, which Numba would not use.

An operand is given as an array and a row of it. A row of complex numbers is a pair, and a row of
`BLOCK` records is a block. A product and its sum may be rounded as one.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_FUSED = ("contract",)


def _place(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], kinds[1], types.intp)
    vector = ir.VectorType(ir.DoubleType(), 2 if kinds[0].dtype == types.complex128 else 4)
    return builder.bitcast(builder.gep(data, [row]), vector.as_pointer())


def _members(members: list[int]) -> Any:
    return ir.VectorType(ir.IntType(32), len(members))(members)


def _picked(builder: Any, vector: Any, members: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _members(members))


def _as_vector(builder: Any, number: Any) -> Any:
    vector = ir.VectorType(ir.DoubleType(), 2)(None)
    for place, part in enumerate(cgutils.unpack_tuple(builder, number, 2)):
        vector = builder.insert_element(vector, part, ir.IntType(32)(place))
    return vector


def _terms(builder: Any, left: Any, right: Any) -> list[Any]:
    """What each column of the left block adds to the product."""
    members = range(right.type.count)
    return [
        builder.fmul(
            _picked(builder, left, [2 * column + member % 2 for member in members]),
            _picked(builder, right, [column + member // 2 * 2 for member in members]),
            flags=_FUSED,
        )
        for column in (0, 1)
    ]


def _writer(subtracts: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, left, right = (
            _place(context, builder, signature.args[first:], values[first:]) for first in (0, 2, 4)
        )
        first, second = _terms(builder, builder.load(left, align=8), builder.load(right, align=8))
        if subtracts:
            first = builder.fsub(builder.load(target, align=8), first, flags=_FUSED)
        new = (builder.fsub if subtracts else builder.fadd)(first, second, flags=_FUSED)
        builder.store(new, target, align=8)

    def typed(_: Any, target: Any, row: Any, left: Any, one: Any, right: Any, other: Any) -> Any:
        return types.void(target, row, left, one, right, other), generate

    return intrinsic(typed)


put_product = _writer(subtracts=False)
"""target[row] = left[one] · right[other], where the left is a block."""
subtract_product = _writer(subtracts=True)
"""The same with -=."""


@intrinsic
def subtract_row(
    _: Any, target: Any, row: Any, blocks: Any, places: Any, first: Any, end: Any, pairs: Any
) -> Any:
    """target[row] -= blocks[n] · pairs[places[n] / 2], for n from `first` on. There is at least one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kinds = signature.args
        pair = _place(context, builder, kinds, values)
        places, numbers = (
            context.make_array(kinds[n])(context, builder, values[n]) for n in (3, 6)
        )
        old = builder.load(pair, align=8)
        wide = builder.shuffle_vector(old, old.type([0.0, 0.0]), _members([0, 1, 2, 3]))
        before, loop, after = (
            builder.block,
            builder.append_basic_block(),
            builder.append_basic_block(),
        )
        builder.branch(loop)

        builder.position_at_end(loop)
        here, total = builder.phi(values[4].type), builder.phi(wide.type)
        block = _place(context, builder, (kinds[2], kinds[4]), (values[2], here))
        place = builder.zext(builder.load(builder.gep(places.data, [here])), here.type)
        number = builder.gep(builder.bitcast(numbers.data, ir.DoubleType().as_pointer()), [place])
        right = _picked(
            builder, builder.load(builder.bitcast(number, pair.type), align=8), [0, 0, 1, 1]
        )
        term = builder.fmul(builder.load(block, align=8), right, flags=_FUSED)
        following, rest = builder.add(here, here.type(1)), builder.fsub(total, term, flags=_FUSED)
        for phi, start, then in (here, values[4], following), (total, wide, rest):
            phi.add_incoming(start, before)
            phi.add_incoming(then, loop)
        _keep_rolled(builder.cbranch(builder.icmp_unsigned("<", following, values[5]), loop, after))

        builder.position_at_end(after)
        new = builder.fadd(_picked(builder, rest, [0, 1]), _picked(builder, rest, [2, 3]))
        builder.store(new, pair, align=8)

    return types.void(target, row, blocks, places, types.uint64, types.uint64, pairs), generate


def _keep_rolled(branch: Any) -> None:
    """Most rows have a few blocks, and LLVM would unroll their loop for dozens."""
    module = branch.module
    hint = module.add_metadata(["llvm.loop.unroll.disable"])
    loop = ir.MDValue(module, [], name=str(len(module.metadata)))
    loop.operands = loop, hint
    branch.set_metadata("llvm.loop", loop)


@intrinsic
def times_conjugate(_: Any, one: Any, other: Any) -> Any:
    """One complex number times the conjugate of the other."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        left, right = (_as_vector(builder, each) for each in values)
        by_real = builder.fmul(left, _picked(builder, right, [0, 0]), flags=_FUSED)
        by_imag = builder.fmul(_picked(builder, left, [1, 0]), _picked(builder, right, [1, 1]))
        more = builder.fadd(by_real, by_imag, flags=_FUSED)
        less = builder.fsub(by_real, by_imag, flags=_FUSED)
        both = builder.shuffle_vector(more, less, _members([0, 3]))
        parts = [builder.extract_element(both, ir.IntType(32)(part)) for part in (0, 1)]
        return cgutils.make_anonymous_struct(builder, parts)

    return types.complex128(types.complex128, types.complex128), generate


@intrinsic
def add_slopes(_: Any, blocks: Any, row: Any, power: Any) -> Any:
    """To a block: those of a power that enters at one bus, by the voltage that drives it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = _place(context, builder, signature.args, values)
        parts = _picked(builder, _as_vector(builder, values[2]), [1, 0, 0, 1])
        more = builder.fmul(parts, parts.type([1.0, -1.0, 1.0, 1.0]), flags=_FUSED)
        builder.store(
            builder.fadd(builder.load(place, align=8), more, flags=_FUSED), place, align=8
        )

    return types.void(blocks, row, types.complex128), generate
