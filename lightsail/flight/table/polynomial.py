"""Evaluate one tile's polynomials with vector instructions.

A flight spends most of its time here. Numba does not vectorize Horner's rule across a row of
coefficients, so this module states the same arithmetic on LLVM's vector types.
"""

from typing import Any

import numpy as np
from numba import types

from lightsail.base.simd import INDEX, load, pick, spread, times_plus, vectorized

POINTS = 12  # Coefficients along each side of a tile.


def _horner(builder: Any, coefficients: list[Any], x: Any) -> tuple[Any, Any]:
    """The value and the derivative at the scalar x, for vectors of coefficients from x⁰ up."""
    kind = coefficients[0].type
    x = spread(builder, x, kind.count)
    value, slope = times_plus(builder, coefficients[-1], x, coefficients[-2]), coefficients[-1]
    for coefficient in coefficients[-3::-1]:
        slope = times_plus(builder, slope, x, value)
        value = times_plus(builder, value, x, coefficient)
    return value, slope


def _halves(builder: Any, coefficients: list[Any], x: Any) -> tuple[Any, Any]:
    """The same from the even and the odd powers, which need not wait for each other."""
    square, lanes = builder.fmul(x, x), coefficients[0].type.count
    (even, by_even), (odd, by_odd) = (_horner(builder, coefficients[i::2], square) for i in (0, 1))
    x, twice = spread(builder, x, lanes), spread(builder, builder.fadd(x, x), lanes)
    by_square = times_plus(builder, by_odd, x, by_even)
    return times_plus(builder, odd, x, even), times_plus(builder, by_square, twice, odd)


def _estrin(builder: Any, line: Any, x: Any) -> tuple[Any, Any]:
    """The same for one vector of twelve pairs, which is folded in three, in two and in two."""
    square = builder.fmul(x, x)
    fourth = builder.fmul(square, square)
    by_fourth = builder.fmul(builder.fmul(square, x), x.type(4))
    folds = (fourth, by_fourth, 3), (square, builder.fadd(x, x), 2), (x, x.type(1), 2)
    slope = None
    for power, rate, pieces in folds:
        size = line.type.count // pieces
        cuts = [list(range(i * size, (i + 1) * size)) for i in range(pieces)]
        line, by_power = _horner(builder, [pick(builder, line, cut) for cut in cuts], power)
        rate = spread(builder, rate, size)
        if slope is None:
            slope = builder.fmul(by_power, rate)
        else:
            slope, _ = _horner(builder, [pick(builder, slope, cut) for cut in cuts], power)
            slope = times_plus(builder, by_power, rate, slope)
    return line, slope


def _evaluate(typing: Any, powers: Any, tile: Any, u: Any, v: Any) -> Any:
    """Two polynomials at (u, v), then their derivatives by u, then those by v.

    `powers[tile, i, j]` holds their two coefficients of uⁱvʲ, in a contiguous array of floats.
    The compiler drops whatever the caller does not use.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, tile, u, v = arguments
        data = context.make_array(signature.args[0])(context, builder, array).data
        first = builder.mul(tile, tile.type(2 * POINTS**2))
        starts = [builder.add(first, tile.type(2 * POINTS * i)) for i in range(POINTS)]
        rows = [load(builder, builder.gep(data, [start]), 2 * POINTS) for start in starts]
        (value, by_v), (by_u, _) = (_estrin(builder, line, v) for line in _halves(builder, rows, u))
        results = [
            builder.extract_element(pair, INDEX(k)) for pair in (value, by_u, by_v) for k in (0, 1)
        ]
        return context.make_tuple(builder, signature.return_type, results)

    real = types.float64
    return types.UniTuple(real, 6)(types.Array(real, 4, "C"), types.intp, real, real), generate


def _in_python(powers: Any, tile: int, u: float, v: float) -> tuple[float, ...]:
    """The same values, for a run under NUMBA_DISABLE_JIT."""
    n = np.arange(POINTS)
    by_u, by_v = (np.array([x**n, n * x ** abs(n - 1)]) for x in (u, v))
    (value, along_v), (along_u, _) = np.einsum("ai,bj,ijk->abk", by_u, by_v, powers[tile])
    return *value, *along_u, *along_v


evaluate = vectorized(_evaluate, _in_python)
