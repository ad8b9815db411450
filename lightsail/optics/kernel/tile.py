"""A few rows of a complex matrix product, summed in the processor's vector registers.

The solver's matrices are so small that a call of BLAS or LAPACK costs several times its arithmetic.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from lightsail.base.arrays import Array
from lightsail.base.simd import DOUBLE, load, pick, spread, times_plus, vectorized

WIDTH = 4  # Every row is padded to a multiple of so many entries.


def _rows_of_product(count: int) -> Any:
    """`add(out, a, b, i)`, which adds `count` rows of a @ b to those of `out`, from row i."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        # Eight sums at once keep a processor busy, and fit its registers.
        lanes = 8 if "+avx512f" in context.codegen().magic_tuple()[2] else 4
        vector, index = ir.VectorType(DOUBLE, lanes), arguments[3].type
        matrix = context.make_array(signature.args[0])
        out, a, b = (matrix(context, builder, x) for x in arguments[:3])

        def entry(array: Any, i: Any, j: Any) -> Any:
            first = builder.mul(i, builder.extract_value(array.shape, 1))
            address = builder.gep(array.data, [builder.add(first, j)])
            return builder.bitcast(address, DOUBLE.as_pointer())

        rows = [builder.add(arguments[3], index(i)) for i in range(count)]
        sums = [[cgutils.alloca_once(builder, vector) for _ in range(2)] for _ in rows]
        depth, width = cgutils.unpack_tuple(builder, b.shape)
        with cgutils.for_range_slice(builder, index(0), width, index(lanes // 2)) as (j, _):
            for i, (real, imaginary) in zip(rows, sums, strict=True):
                builder.store(load(builder, entry(out, i, j), lanes), real)
                builder.store(vector(None), imaginary)
            with cgutils.for_range(builder, depth) as k:
                entries = load(builder, entry(b, k.index, j), lanes)
                for i, pair in zip(rows, sums, strict=True):
                    for part, total in enumerate(pair):
                        x = builder.load(builder.gep(entry(a, i, k.index), [index(part)]))
                        x = spread(builder, x, lanes)
                        builder.store(times_plus(builder, x, entries, builder.load(total)), total)
            for i, (real, imaginary) in zip(rows, sums, strict=True):
                swapped = pick(builder, builder.load(imaginary), [n ^ 1 for n in range(lanes)])
                signs = vector([-1.0, 1.0] * (lanes // 2))
                result = times_plus(builder, swapped, signs, builder.load(real))
                builder.store(result, builder.bitcast(entry(out, i, j), vector.as_pointer()), 8)

    def typed(typing: Any, out: Any, a: Any, b: Any, i: Any) -> Any:
        matrix = types.Array(types.complex128, 2, "C")
        return types.void(matrix, matrix, matrix, types.intp), generate

    def in_python(out: Array, a: Array, b: Array, i: int) -> None:
        out[i : i + count] += a[i : i + count, : len(b)] @ b

    return vectorized(typed, in_python)


add_one_row, add_four_rows = _rows_of_product(1), _rows_of_product(4)
