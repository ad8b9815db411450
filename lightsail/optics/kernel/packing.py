"""How a stack's matrices lie in a row of numbers.

`entries` has such a row for each point. `layout[layer, matrix, part]` says where a matrix lies in
it: its diagonal, then the first of its other entries and their two strides, if it has any. Layers
are listed from the bottom, and the first and last are the surroundings. The two matrices are P and
Q, or if both are diagonal, the even and the odd mirror.

P and Q are scaled from both sides, to make the reference admittance ρ equal 1. The rows of `scale`
are √ρ for P, its inverse for Q, and ones for a mirror.
"""

import numpy as np

from lightsail.base.arrays import Array
from lightsail.base.jit import allocating, routine, shared
from lightsail.base.simd import keep_small
from lightsail.optics.kernel.storage import zeros


@shared
def has_mirrors(places: Array) -> bool:
    """`places` is the layout of one layer."""
    return places[1, 0, 1] < 0


@routine
def _scaling(places: Array, matrix: int, share: float) -> tuple[int, complex]:
    return (2, complex(1)) if has_mirrors(places) else (matrix, (1j - 2j * matrix) * share)


@allocating
def unpack(entries: Array, places: Array, scale: Array, matrix: int, share: float) -> Array:
    """One of a layer's matrices and its slopes, for this `share` of its thickness."""
    parts, n = places.shape[1], scale.shape[1]
    row, phase = _scaling(places, matrix, share)
    rows, factors = n if places[matrix, 0, 1] >= 0 else 1, scale[row]
    out = zeros((parts, rows, n))
    for part in range(parts):
        diagonal, first, down, across = places[matrix, part]
        for i in range(n):
            left = factors[i] * phase
            if first >= 0:
                for j in range(n):
                    z = entries[np.uintp(first + i * down + j * across)] * left
                    out[part, i, j] = complex(z.real * factors[j], z.imag * factors[j])
            out[part, min(i, rows - 1), i] += entries[diagonal + i] * left * factors[i]
    return out


@routine
def pack(out: Array, places: Array, scale: Array, matrix: int, share: float, parts: Array) -> None:
    """The transpose of `unpack`, added to `out`."""
    keep_small()
    row, phase = _scaling(places, matrix, share)
    factors = scale[row]
    for part in range(len(parts)):
        diagonal, first, down, across = places[matrix, part]
        for i in range(len(factors)):
            left, line = factors[i] * phase, parts[part, min(i, parts.shape[1] - 1)]
            if first >= 0:
                for j in range(len(factors)):
                    z = line[j] * left
                    z = complex(z.real * factors[j], z.imag * factors[j])
                    out[np.uintp(first + i * down + j * across)] += z
            out[diagonal + i] += line[i] * left * factors[i]
