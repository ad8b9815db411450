"""Small complex matrices, with padded rows. A square matrix that has one row is diagonal.

Vectors are rows, and matrices act on them from the right.
"""

import numpy as np

from lightsail.base.arrays import Array
from lightsail.base.jit import allocating, routine
from lightsail.base.simd import keep_small
from lightsail.optics.kernel.tile import (
    WIDTH,
    add_four_rows,
    add_one_row,
    combine,
    eliminate_column,
)


@allocating
def zeros(rows: int, columns: int) -> Array:
    """Each row starts on a line of the cache."""
    keep_small()
    width = -(-columns // WIDTH) * WIDTH
    room = np.zeros(rows * width + WIDTH, np.complex128)
    first = (64 - np.intp(room.ctypes.data) % 64) // 16
    return room[first : first + rows * width].reshape(rows, width)


@allocating
def stacked_zeros(count: int, rows: int, columns: int) -> Array:
    keep_small()
    return zeros(count * rows, columns).reshape(count, rows, -1)


@routine
def clear(a: Array) -> None:
    for i in range(len(a)):
        for j in range(a.shape[1]):
            a[i, j] = 0


@routine
def shrink(a: Array, scale: float) -> None:
    combine(a, scale, a, 0.0)


@routine
def add(out: Array, scale: float, a: Array) -> None:
    """out += scale · a, for as many rows as `out` has."""
    combine(out, 1.0, a, scale)


@routine
def add_dense_product(out: Array, rows: Array, b: Array) -> None:
    keep_small()
    whole = len(out) - len(out) % 4
    for i in range(0, whole, 4):
        add_four_rows(out, rows, b, i)
    for i in range(whole, len(out)):
        add_one_row(out, rows, b, i)


@routine
def add_product(out: Array, rows: Array, b: Array) -> None:
    """out += rows @ b, for a square b."""
    if len(b) > 1:
        add_dense_product(out, rows, b)
        return
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] += rows[i, j] * b[0, j]


@allocating
def product(a: Array, b: Array) -> Array:
    out = zeros(max(len(a), len(b)), b.shape[1])
    if len(a) >= len(b):
        add_product(out, a, b)
    else:
        for i in range(len(b)):
            factor = a[0, i]
            for j in range(b.shape[1]):
                out[i, j] = factor * b[i, j]
    return out


@routine
def shift(a: Array, amount: float) -> None:
    """Add a multiple of the identity."""
    keep_small()
    for j in range(len(a) if len(a) > 1 else a.shape[1]):
        a[min(j, len(a) - 1), j] += amount


@routine
def _reciprocal(z: complex) -> complex:
    """Unlike 1 / z, it does not raise at zero."""
    size = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * size, -z.imag * size)


@routine
def _eliminate(a: Array, panel: Array, row: Array, first: int, k: int) -> int:
    """One step on the `panel`, whose columns are those of `a` from `first`. Returns the pivot."""
    c, pivot, largest = k - first, k, 0.0
    for i in range(k, len(a)):
        size = abs(panel[i, c].real) + abs(panel[i, c].imag)
        if size > largest:
            pivot, largest = i, size
    if pivot != k:
        for j in range(len(a)):
            a[k, j], a[pivot, j] = a[pivot, j], a[k, j]
        for j in range(WIDTH):
            panel[k, j], panel[pivot, j] = panel[pivot, j], panel[k, j]
    scale, panel[k, c] = _reciprocal(panel[k, c]), 1
    for j in range(WIDTH):
        row[0, j] = panel[k, j] * scale
    eliminate_column(panel, row, c)
    for j in range(WIDTH):
        panel[k, j] = row[0, j]
    return pivot


@allocating
def invert(a: Array) -> Array:
    """In place, by Gauss-Jordan elimination with partial pivoting, four columns at a time."""
    n = len(a)
    if n == 1:
        for j in range(a.shape[1]):
            a[0, j] = _reciprocal(a[0, j])
        return a
    panel, pivots, rows = zeros(n, WIDTH), np.empty(n, np.intp), zeros(WIDTH, n)
    row = zeros(1, WIDTH)
    for first in range(0, n, WIDTH):
        count = min(WIDTH, n - first)
        for i in range(n):
            for c in range(WIDTH):
                panel[i, c] = a[i, np.uintp(first + c)]
        for k in range(first, first + count):
            pivots[k] = _eliminate(a, panel, row, first, k)
        for c in range(count):
            for j in range(a.shape[1]):
                rows[c, j], a[first + c, j] = a[first + c, j], 0
        add_dense_product(a, panel, rows[:count])
        for i in range(n):
            for c in range(WIDTH):
                a[i, np.uintp(first + c)] = panel[i, c]
    for k in range(n - 1, -1, -1):
        pivot = pivots[k]
        if pivot != k:
            for i in range(n):
                a[i, k], a[i, pivot] = a[i, pivot], a[i, k]
    return a
