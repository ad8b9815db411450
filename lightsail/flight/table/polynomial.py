"""Evaluate one tile's polynomials with vector instructions.

A flight spends most of its time here. Numba does not vectorize Horner's rule across a row of
coefficients, so this module states the same arithmetic on LLVM's vector types.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic

POINTS = 12  # Coefficients along each side of a tile.
_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(lanes))(lanes))


def _horner(builder: Any, coefficients: list[Any], x: Any) -> tuple[Any, Any]:
    """The value and the derivative at the scalar x, for vectors of coefficients from x⁰ up."""
    kind = coefficients[0].type
    x = _pick(builder, builder.insert_element(kind(None), x, _INDEX(0)), [0] * kind.count)

    def times_x_plus(a: Any, b: Any) -> Any:
        return builder.fadd(builder.fmul(a, x, flags=["contract"]), b, flags=["contract"])

    value, slope = coefficients[-1], kind(None)
    for coefficient in coefficients[-2::-1]:
        value, slope = times_x_plus(value, coefficient), times_x_plus(slope, value)
    return value, slope


def _evaluate(typing: Any, powers: Any, tile: Any, u: Any, v: Any) -> Any:
    """Two polynomials at (u, v), then their derivatives by u, then those by v.

    `powers[tile, i, j]` holds their two coefficients of uⁱvʲ, in a contiguous array of floats.
    The compiler drops whatever the caller does not use.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, tile, u, v = arguments
        data = context.make_array(signature.args[0])(context, builder, array).data
        first = builder.mul(tile, tile.type(2 * POINTS**2))
        row = ir.VectorType(_DOUBLE, 2 * POINTS)
        rows = []
        for i in range(POINTS):
            address = builder.gep(data, [builder.add(first, tile.type(2 * POINTS * i))])
            rows.append(builder.load(builder.bitcast(address, row.as_pointer()), align=8))
        (value, by_v), (by_u, _) = (
            _horner(builder, [_pick(builder, line, [2 * j, 2 * j + 1]) for j in range(POINTS)], v)
            for line in _horner(builder, rows, u)
        )
        results = [
            builder.extract_element(pair, _INDEX(k)) for pair in (value, by_u, by_v) for k in (0, 1)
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


evaluate: Any = _in_python if vars(config)["DISABLE_JIT"] else intrinsic(_evaluate)
