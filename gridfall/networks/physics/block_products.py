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


def _vector(count: int) -> Any:
    return ir.VectorType(ir.DoubleType(), count)


def _place(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], kinds[1], types.intp)
    vector = _vector(2 if kinds[0].dtype == types.complex128 else 4)
    return builder.bitcast(builder.gep(data, [row]), vector.as_pointer())


def _members(members: list[int]) -> Any:
    return ir.VectorType(ir.IntType(32), len(members))(members)


def _picked(builder: Any, vector: Any, members: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _members(members))


def _as_vector(builder: Any, number: Any) -> Any:
    vector = _vector(2)(None)
    for place, part in enumerate(cgutils.unpack_tuple(builder, number, 2)):
        vector = builder.insert_element(vector, part, ir.IntType(32)(place))
    return vector


def _as_complex(builder: Any, vector: Any) -> Any:
    parts = [builder.extract_element(vector, ir.IntType(32)(part)) for part in (0, 1)]
    return cgutils.make_anonymous_struct(builder, parts)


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
def subtract_pair(_: Any, target: Any, row: Any, pair: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = _place(context, builder, signature.args, values)
        new = builder.fsub(builder.load(place, align=8), _as_vector(builder, values[2]))
        builder.store(new, place, align=8)

    return types.void(target, row, types.complex128), generate


@intrinsic
def sums_of_rows(_: Any, blocks: Any, places: Any, pairs: Any, first: Any, end: Any) -> Any:
    """The sums of blocks[n] · pairs[places[n] / 2] over the even n and the odd n, and `end`.

    See `Rows`. There must be some blocks between `first` and `end`.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arrays = zip(signature.args[:3], values, strict=False)
        blocks, places, pairs = (context.make_array(k)(context, builder, v).data for k, v in arrays)
        first, end, before, loop = *values[3:], builder.block, builder.append_basic_block()
        builder.branch(loop)

        builder.position_at_end(loop)
        here, total = builder.phi(first.type), builder.phi(_vector(8))
        numbers, rights = builder.bitcast(pairs, ir.DoubleType().as_pointer()), []
        for side in (0, 1):
            place = builder.load(builder.gep(builder.gep(places, [here]), [here.type(side)]))
            rights.append(_read(builder, numbers, builder.zext(place, here.type), 2))
        right = builder.shuffle_vector(*rights, _members([0, 0, 1, 1, 2, 2, 3, 3]))
        term = builder.fmul(_read(builder, blocks, here, 8), right, flags=_FUSED)
        following, more = builder.add(here, here.type(2)), builder.fadd(total, term, flags=_FUSED)
        for phi, start, then in (here, first, following), (total, total.type(None), more):
            phi.add_incoming(start, before)
            phi.add_incoming(then, loop)
        after = builder.append_basic_block()
        _keep_rolled(builder.cbranch(builder.icmp_unsigned("!=", following, end), loop, after))

        builder.position_at_end(after)
        both = builder.fadd(*(_picked(builder, more, [n, n + 1, n + 4, n + 5]) for n in (0, 2)))
        sums = [_as_complex(builder, _picked(builder, both, [n, n + 1])) for n in (0, 2)]
        return context.make_tuple(builder, signature.return_type, [*sums, following])

    result = types.Tuple([types.complex128, types.complex128, types.uint64])
    return result(blocks, places, pairs, types.uint64, types.uint64), generate


def _read(builder: Any, data: Any, row: Any, count: int) -> Any:
    return builder.load(
        builder.bitcast(builder.gep(data, [row]), _vector(count).as_pointer()), align=8
    )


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
        return _as_complex(builder, builder.shuffle_vector(more, less, _members([0, 3])))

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
