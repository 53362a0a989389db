"""Products of 2×2 blocks, with the processor's vector instructions, which Numba would not use.

A row of complex numbers is a pair, and a row of `BLOCK` records is a block. Two blocks make one
value of `lanes`. A product and its sum may be rounded as one.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from gridfall.networks.physics.compiled import intrinsic
from gridfall.networks.physics.lanes import LANES_TYPE

_FUSED = ("contract",)
_INDEX, _PAIR = ir.IntType(32), types.complex128


def _vector(count: int) -> Any:
    return ir.VectorType(ir.DoubleType(), count)


def _picked(builder: Any, members: Sequence[int], one: Any, other: Any = None) -> Any:
    """Of one vector, or of two in a row."""
    return builder.shuffle_vector(
        one, other or one, ir.VectorType(_INDEX, len(members))([*members])
    )


def _as_vector(builder: Any, number: Any) -> Any:
    vector = _vector(2)(None)
    for place, part in enumerate(cgutils.unpack_tuple(builder, number, 2)):
        vector = builder.insert_element(vector, part, _INDEX(place))
    return vector


def _as_complex(builder: Any, vector: Any, first: int = 0) -> Any:
    parts = [builder.extract_element(vector, _INDEX(first + part)) for part in (0, 1)]
    return cgutils.make_anonymous_struct(builder, parts)


def _data(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if not isinstance(kind, types.Array):
        return value
    data = context.make_array(kind)(context, builder, value).data
    return builder.bitcast(data, ir.DoubleType().as_pointer())


def _at(builder: Any, data: Any, row: Any, width: int, count: int = 0) -> Any:
    """A pointer to `count` numbers, or to all, from a row on that is `width` wide."""
    row = builder.zext(row, ir.IntType(64))
    first = builder.gep(data, [builder.mul(row, row.type(width))])
    return builder.bitcast(first, _vector(count or width).as_pointer())


def _read(builder: Any, *place: Any) -> Any:
    return builder.load(_at(builder, *place), align=8)


def _change(builder: Any, place: Any, operation: Any, by: Any) -> None:
    builder.store(operation(builder.load(place, align=8), by, flags=_FUSED), place, align=8)


def _on_data(result: Any, build: Any, *kinds: Any) -> Any:
    """What an intrinsic gives Numba. `build` gets each array as a pointer to its numbers."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = zip(kinds, values, strict=True)
        return build(builder, *(_data(context, builder, *pair) for pair in pairs))

    return result(*kinds), generate


@intrinsic
def both_at(_: Any, blocks: Any, entry: Any) -> Any:
    """The two blocks from twice this row on."""
    return _on_data(LANES_TYPE, lambda builder, *place: _read(builder, *place, 8), blocks, entry)


@intrinsic
def twice(_: Any, blocks: Any, row: Any) -> Any:
    def build(builder: Any, *place: Any) -> Any:
        return _picked(builder, [0, 1, 2, 3] * 2, _read(builder, *place, 4))

    return _on_data(LANES_TYPE, build, blocks, row)


@intrinsic
def crossed(_: Any, one: Any, other: Any) -> Any:
    """Of the blocks (A, B) and (C, D), the products A·D and C·B."""

    def build(builder: Any, one: Any, other: Any) -> Any:
        terms = []
        for n in (0, 1):
            column, row = [2 * n, 2 * n + 1] * 2, [4 + n, 4 + n, 6 + n, 6 + n]
            factors = _picked(builder, column + row, one), _picked(builder, row + column, other)
            terms.append(builder.fmul(*factors, flags=_FUSED))
        return builder.fadd(*terms, flags=_FUSED)

    return _on_data(LANES_TYPE, build, one, other)


@intrinsic
def put_halves(_: Any, blocks: Any, one: Any, other: Any, both: Any) -> Any:
    def build(builder: Any, blocks: Any, one: Any, other: Any, both: Any) -> None:
        for row, members in (one, range(4)), (other, range(4, 8)):
            builder.store(_picked(builder, members, both), _at(builder, blocks, row, 4), align=8)

    return _on_data(types.void, build, blocks, one, other, both)


@intrinsic
def subtract_first(_: Any, blocks: Any, row: Any, both: Any) -> Any:
    def build(builder: Any, blocks: Any, row: Any, both: Any) -> None:
        _change(
            builder, _at(builder, blocks, row, 4), builder.fsub, _picked(builder, range(4), both)
        )

    return _on_data(types.void, build, blocks, row, both)


@intrinsic
def subtract_both(_: Any, blocks: Any, entry: Any, both: Any) -> Any:
    def build(builder: Any, blocks: Any, entry: Any, both: Any) -> None:
        _change(builder, _at(builder, blocks, entry, 8), builder.fsub, both)

    return _on_data(types.void, build, blocks, entry, both)


@intrinsic
def subtract_pair(_: Any, pairs: Any, row: Any, pair: Any) -> Any:
    def build(builder: Any, pairs: Any, row: Any, pair: Any) -> None:
        _change(builder, _at(builder, pairs, row, 2), builder.fsub, _as_vector(builder, pair))

    return _on_data(types.void, build, pairs, row, _PAIR)


@intrinsic
def subtract_product(_: Any, pairs: Any, row: Any, blocks: Any, block: Any, column: Any) -> Any:
    """pairs[row] -= blocks[block] · pairs[column]"""

    def build(builder: Any, pairs: Any, row: Any, blocks: Any, block: Any, column: Any) -> None:
        left, right = _read(builder, blocks, block, 4), _read(builder, pairs, column, 2)
        for n in (0, 1):
            factors = _picked(builder, [2 * n, 2 * n + 1], left), _picked(builder, [n, n], right)
            term = builder.fmul(*factors, flags=_FUSED)
            _change(builder, _at(builder, pairs, row, 2), builder.fsub, term)

    return _on_data(types.void, build, pairs, row, blocks, block, column)


@intrinsic
def sums_of_rows(_: Any, blocks: Any, places: Any, pairs: Any, first: Any, end: Any) -> Any:
    """The sums of blocks[n] · pairs[places[n] / 2] over the even n and the odd n, and `end`.

    See `Rows`. There must be some blocks between `first` and `end`.
    """

    def build(builder: Any, blocks: Any, places: Any, pairs: Any, first: Any, end: Any) -> Any:
        places = builder.bitcast(places, _INDEX.as_pointer())
        before, loop, after = builder.block, *(builder.append_basic_block() for _ in range(2))
        builder.branch(loop)

        builder.position_at_end(loop)
        here, total = builder.phi(first.type), builder.phi(_vector(8))
        sides = (builder.gep(builder.gep(places, [here]), [here.type(n)]) for n in (0, 1))
        rights = [_read(builder, pairs, builder.load(side), 1, 2) for side in sides]
        right = _picked(builder, [0, 0, 1, 1, 2, 2, 3, 3], *rights)
        term = builder.fmul(_read(builder, blocks, here, 4, 8), right, flags=_FUSED)
        following, more = builder.add(here, here.type(2)), builder.fadd(total, term, flags=_FUSED)
        for phi, start, then in (here, first, following), (total, total.type(None), more):
            phi.add_incoming(start, before)
            phi.add_incoming(then, loop)
        _keep_rolled(builder.cbranch(builder.icmp_unsigned("!=", following, end), loop, after))

        builder.position_at_end(after)
        both = builder.fadd(*(_picked(builder, [n, n + 1, n + 4, n + 5], more) for n in (0, 2)))
        sums = [_as_complex(builder, both, n) for n in (0, 2)]
        return cgutils.make_anonymous_struct(builder, [*sums, following])

    result = types.Tuple([_PAIR, _PAIR, types.uint64])
    return _on_data(result, build, blocks, places, pairs, types.uint64, types.uint64)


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

    def build(builder: Any, *numbers: Any) -> Any:
        left, right = (_as_vector(builder, each) for each in numbers)
        by_real = builder.fmul(left, _picked(builder, [0, 0], right), flags=_FUSED)
        by_imag = builder.fmul(_picked(builder, [1, 0], left), _picked(builder, [1, 1], right))
        both = (each(by_real, by_imag, flags=_FUSED) for each in (builder.fadd, builder.fsub))
        return _as_complex(builder, _picked(builder, [0, 3], *both))

    return _on_data(_PAIR, build, _PAIR, _PAIR)


@intrinsic
def add_slopes(_: Any, blocks: Any, row: Any, power: Any) -> Any:
    """To a block: those of a power that enters at one bus, by the voltage that drives it."""

    def build(builder: Any, blocks: Any, row: Any, power: Any) -> None:
        parts = _picked(builder, [1, 0, 0, 1], _as_vector(builder, power))
        slopes = builder.fmul(parts, parts.type([1.0, -1.0, 1.0, 1.0]), flags=_FUSED)
        _change(builder, _at(builder, blocks, row, 4), builder.fadd, slopes)

    return _on_data(types.void, build, blocks, row, _PAIR)
