"""The inner loops of complex sums, products and inverses, in the processor's vector registers.

The solver's matrices are so small that a call of BLAS or LAPACK costs several times its arithmetic.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from lightsail.base.arrays import Array
from lightsail.base.simd import DOUBLE, INDEX, load, pick, spread, store, times_plus, vectorized

WIDTH = 4  # Every row is padded to a multiple of so many entries.
DEPTH = 96  # A product takes so many of its terms at a time.
_MATRIX = types.Array(types.complex128, 2, "C")


def _row(builder: Any, array: Any, i: Any) -> Any:
    return builder.gep(array.data, [builder.mul(i, builder.extract_value(array.shape, 1))])


def _entry(builder: Any, array: Any, i: Any, j: Any) -> Any:
    return builder.bitcast(builder.gep(_row(builder, array, i), [j]), DOUBLE.as_pointer())


def _woven(builder: Any, x: Any, y: Any) -> list[Any]:
    """The even lanes of x and y in turn, and then their odd lanes. It is its own inverse."""
    lanes = x.type.count
    order = [n - n % 2 + n % 2 * lanes for n in range(lanes)]
    masks = (ir.VectorType(INDEX, lanes)([n + odd for n in order]) for odd in range(2))
    return [builder.shuffle_vector(x, y, mask) for mask in masks]


def _tile(builder: Any, out: list[Any], a: list[Any], b: Any, j: Any, lanes: int) -> None:
    """So many columns from j on, with Gauss's three real products in place of four.

    `out` and `a` list rows. Each row of `a` comes with the sums of its real and imaginary parts.
    """
    halves, zero = (j, builder.add(j, j.type(lanes // 2))), ir.VectorType(DOUBLE, lanes)(None)
    totals = [[cgutils.alloca_once_value(builder, zero) for _ in range(3)] for _ in out]
    matrix, first, end = b
    with cgutils.for_range_slice(builder, first, end, j.type(1)) as (k, n):
        right = [load(builder, _entry(builder, matrix, k, half), lanes) for half in halves]
        right.append(builder.fadd(*_woven(builder, *right)))
        for (row, sums), three in zip(a, totals, strict=True):
            pair = pick(builder, load(builder, builder.gep(row, [k]), 2), [0, 1] * (lanes // 2))
            left = pair, pair, spread(builder, builder.load(builder.gep(sums, [n])), lanes)
            for x, y, total in zip(left, right, three, strict=True):
                builder.store(times_plus(builder, x, y, builder.load(total)), total)
    for row, three in zip(out, totals, strict=True):
        *pairs, both = map(builder.load, three)
        alike = _woven(builder, *pairs)  # Re a Re b, and Im a Im b.
        real, imaginary = builder.fsub(*alike), builder.fsub(both, builder.fadd(*alike))
        for half, line in zip(halves, _woven(builder, real, imaginary), strict=True):
            place = builder.gep(row, [half])
            store(builder, place, builder.fadd(load(builder, place, lanes), line))


def _sums_of_parts(builder: Any, row: Any, first: Any, end: Any) -> Any:
    sums = cgutils.alloca_once(builder, DOUBLE, DEPTH)
    with cgutils.for_range_slice(builder, first, end, end.type(WIDTH)) as (k, _):
        line = load(builder, builder.gep(row, [k]), 2 * WIDTH)
        parts = (pick(builder, line, list(range(odd, 2 * WIDTH, 2))) for odd in range(2))
        store(builder, builder.gep(sums, [builder.sub(k, first)]), builder.fadd(*parts))
    return sums


def _rows_of_product(count: int) -> Any:
    """`add(out, a, b, i)`, which adds `count` rows of a @ b to those of `out`, from row i."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        matrix, index = context.make_array(signature.args[0]), arguments[3].type
        out, a, b = (matrix(context, builder, x) for x in arguments[:3])
        rows = [builder.add(arguments[3], index(i)) for i in range(count)]
        out, a = ([_row(builder, x, i) for i in rows] for x in (out, a))
        depth, width = cgutils.unpack_tuple(builder, b.shape)
        roomy = "+avx512f" in context.codegen().magic_tuple()[2]
        with cgutils.for_range_slice(builder, index(0), depth, index(DEPTH)) as (first, _):
            end = builder.add(first, index(DEPTH))
            end = builder.select(builder.icmp_signed("<", end, depth), end, depth)
            left, done = [(row, _sums_of_parts(builder, row, first, end)) for row in a], index(0)
            # As many sums at once as the registers hold, and then what is left of the row.
            for columns in (8, 4) if roomy or count == 1 else (4,):
                whole = builder.and_(width, index(-columns))
                with cgutils.for_range_slice(builder, done, whole, index(columns)) as (j, _):
                    _tile(builder, out, left, (b, first, end), j, columns)
                done = whole

    def typed(typing: Any, out: Any, a: Any, b: Any, i: Any) -> Any:
        return types.void(_MATRIX, _MATRIX, _MATRIX, types.intp), generate

    def in_python(out: Array, a: Array, b: Array, i: int) -> None:
        out[i : i + count] += a[i : i + count, : len(b)] @ b

    return vectorized(typed, in_python)


add_one_row, add_four_rows = _rows_of_product(1), _rows_of_product(4)


def _combine(typing: Any, out: Any, keep: Any, a: Any, scale: Any) -> Any:
    """out = keep · out + scale · a, for real weights and padded rows."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, a = (context.make_array(_MATRIX)(context, builder, x) for x in arguments[::2])
        lanes, index = 2 * WIDTH, out.nitems.type
        keep, scale = (spread(builder, x, lanes) for x in arguments[1::2])
        with cgutils.for_range_slice(builder, index(0), out.nitems, index(WIDTH)) as (j, _):
            here, there = (builder.gep(x.data, [j]) for x in (out, a))
            kept = builder.fmul(keep, load(builder, here, lanes))
            store(builder, here, times_plus(builder, scale, load(builder, there, lanes), kept))

    return types.void(_MATRIX, types.float64, _MATRIX, types.float64), generate


def _combine_in_python(out: Array, keep: float, a: Array, scale: float) -> None:
    out[:] = keep * out + scale * a[: len(out)]


combine = vectorized(_combine, _combine_in_python)


def _eliminate_column(typing: Any, panel: Any, row: Any, column: Any) -> Any:
    """From each row of a `panel` one WIDTH wide, take its entry in a `column`, times `row`.

    That entry is first set to zero.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        matrix, column = context.make_array(signature.args[0]), arguments[2]
        panel, row = (matrix(context, builder, x) for x in arguments[:2])
        lanes, zero = 2 * WIDTH, column.type(0)
        vector, whole = ir.VectorType(DOUBLE, lanes), ir.VectorType(column.type, lanes)
        real = builder.fneg(load(builder, _entry(builder, row, zero, zero), lanes))
        swapped = pick(builder, real, [n ^ 1 for n in range(lanes)])
        imaginary = builder.fmul(swapped, vector([-1.0, 1.0] * WIDTH))
        chosen = pick(builder, builder.insert_element(whole(None), column, INDEX(0)), [0] * lanes)
        kept = builder.icmp_signed("!=", whole([n // 2 for n in range(lanes)]), chosen)
        with cgutils.for_range(builder, builder.extract_value(panel.shape, 0)) as i:
            line, entry = (_entry(builder, panel, i.index, j) for j in (zero, column))
            total = builder.select(kept, load(builder, line, lanes), vector(None))
            for part, factor in enumerate((real, imaginary)):
                x = spread(builder, builder.load(builder.gep(entry, [INDEX(part)])), lanes)
                total = times_plus(builder, x, factor, total)
            store(builder, line, total)

    return types.void(_MATRIX, _MATRIX, types.intp), generate


def _eliminate_in_python(panel: Array, row: Array, column: int) -> None:
    factors, panel[:, column] = panel[:, column, None].copy(), 0
    panel -= factors * row


eliminate_column = vectorized(_eliminate_column, _eliminate_in_python)
