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
_MATRIX = types.Array(types.complex128, 2, "C")


def _entry(builder: Any, array: Any, i: Any, j: Any) -> Any:
    first = builder.mul(i, builder.extract_value(array.shape, 1))
    return builder.bitcast(builder.gep(array.data, [builder.add(first, j)]), DOUBLE.as_pointer())


def _tile(builder: Any, out: Any, a: Any, b: Any, rows: list[Any], j: Any, lanes: int) -> None:
    """From column j on. The real and the imaginary parts of `a` have sums of their own."""
    vector = ir.VectorType(DOUBLE, lanes)
    sums = [[cgutils.alloca_once(builder, vector) for _ in range(2)] for _ in rows]
    for i, (real, imaginary) in zip(rows, sums, strict=True):
        builder.store(load(builder, _entry(builder, out, i, j), lanes), real)
        builder.store(vector(None), imaginary)
    with cgutils.for_range(builder, builder.extract_value(b.shape, 0)) as k:
        entries = load(builder, _entry(builder, b, k.index, j), lanes)
        for i, pair in zip(rows, sums, strict=True):
            for part, total in enumerate(pair):
                x = builder.load(builder.gep(_entry(builder, a, i, k.index), [INDEX(part)]))
                x = spread(builder, x, lanes)
                builder.store(times_plus(builder, x, entries, builder.load(total)), total)
    signs = vector([-1.0, 1.0] * (lanes // 2))
    for i, (real, imaginary) in zip(rows, sums, strict=True):
        swapped = pick(builder, builder.load(imaginary), [n ^ 1 for n in range(lanes)])
        result = times_plus(builder, swapped, signs, builder.load(real))
        store(builder, _entry(builder, out, i, j), result)


def _rows_of_product(count: int) -> Any:
    """`add(out, a, b, i)`, which adds `count` rows of a @ b to those of `out`, from row i."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        matrix, index = context.make_array(signature.args[0]), arguments[3].type
        out, a, b = (matrix(context, builder, x) for x in arguments[:3])
        rows = [builder.add(arguments[3], index(i)) for i in range(count)]
        # As many sums at once as the registers hold, and then what is left of the row.
        roomy = "+avx512f" in context.codegen().magic_tuple()[2]
        done, width = index(0), builder.extract_value(b.shape, 1)
        for columns in (8, 4) if roomy or count == 1 else (2,):
            end = builder.and_(width, index(-columns))
            with cgutils.for_range_slice(builder, done, end, index(columns)) as (j, _):
                _tile(builder, out, a, b, rows, j, 2 * columns)
            done = end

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
