"""Evaluate the polynomials of two patches side by side, with vector instructions.

Numba does not vectorize Horner's rule across a row of coefficients, so this module states the same
arithmetic on LLVM's vector types. One patch alone would leave the processor waiting for each sum.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from lightsail.base.simd import INDEX, join, load, pick, spread, times_plus, vectorized

POINTS, PATCH_POINTS = 12, 6  # Coefficients along each side of a tile, and of a patch of it.
_ROW = 2 * PATCH_POINTS


def _cut(builder: Any, vector: Any, pieces: int) -> list[Any]:
    """Cut the vector's two halves into pieces, and join each piece with its like."""
    lanes = np.arange(vector.type.count).reshape(2, pieces, -1)
    return [pick(builder, vector, lanes[:, i].ravel().tolist()) for i in range(pieces)]


def _horner(builder: Any, coefficients: list[Any], x: list[Any]) -> tuple[Any, Any]:
    """The value and the derivative, for coefficients from x⁰ up. Each half has its own x."""
    x = join(builder, *(spread(builder, each, coefficients[0].type.count // 2) for each in x))
    value, slope = times_plus(builder, coefficients[-1], x, coefficients[-2]), coefficients[-1]
    for coefficient in coefficients[-3::-1]:
        slope = times_plus(builder, slope, x, value)
        value = times_plus(builder, value, x, coefficient)
    return value, slope


def _estrin(builder: Any, line: Any, x: list[Any]) -> tuple[Any, Any]:
    """The same for a `line` of coefficients, from its even and its odd powers side by side."""
    sums = _horner(builder, _cut(builder, line, 3), [builder.fmul(each, each) for each in x])
    (value, odd), (by_square, _) = (_horner(builder, _cut(builder, s, 2), x) for s in sums)
    return value, _horner(builder, [odd, by_square], [builder.fadd(each, each) for each in x])[0]


def _evaluate(typing: Any, powers: Any, patches: Any, u: Any, v: Any) -> Any:
    """Two polynomials at (u, v), then their derivatives by u, then those by v.

    `powers[patch, i, j]` holds their two coefficients of uⁱvʲ, in a contiguous array of floats.
    The other arguments are pairs, and so is the result. The compiler drops whatever is not used.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        patches, u, v = (cgutils.unpack_tuple(builder, pair) for pair in arguments[1:])
        starts = [builder.gep(data, [builder.mul(p, p.type(_ROW * PATCH_POINTS))]) for p in patches]
        rows = [
            join(builder, *(load(builder, builder.gep(s, [INDEX(i)]), _ROW) for s in starts))
            for i in range(0, _ROW * PATCH_POINTS, _ROW)
        ]
        (value, by_v), (by_u, _) = (_estrin(builder, line, v) for line in _horner(builder, rows, u))
        results = (
            [builder.extract_element(x, INDEX(k)) for x in (value, by_u, by_v) for k in lanes]
            for lanes in ((0, 1), (2, 3))
        )
        return cgutils.pack_array(builder, [cgutils.pack_array(builder, six) for six in results])

    array, pair = types.Array(types.float64, 4, "C"), types.UniTuple(types.float64, 2)
    result = types.UniTuple(types.UniTuple(types.float64, 6), 2)
    return result(array, types.UniTuple(types.intp, 2), pair, pair), generate


def _in_python(powers: Any, *pairs: Any) -> list[tuple[float, ...]]:
    """The same values, for a run under NUMBA_DISABLE_JIT."""
    n, results = np.arange(PATCH_POINTS), []
    for patch, u, v in zip(*pairs, strict=True):
        by_u, by_v = (np.array([x**n, n * x ** abs(n - 1)]) for x in (u, v))
        (value, along_v), (along_u, _) = np.einsum("ai,bj,ijk->abk", by_u, by_v, powers[patch])
        results.append((*value, *along_u, *along_v))
    return results


evaluate = vectorized(_evaluate, _in_python)
