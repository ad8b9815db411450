"""The loop over points, and the gradient of the fields and their slopes in the matrices.

The gradient comes from reciprocity. The transposed stack is solved with the outputs' gradients as
its sources, and the chains of the two solutions are multiplied in each slice.
"""

import numpy as np

from lightsail.base.arrays import Array
from lightsail.base.jit import allocating, kernel, routine
from lightsail.base.simd import keep_small
from lightsail.optics.kernel.fields import Layer, solve
from lightsail.optics.kernel.layer import PADE, fill_chain
from lightsail.optics.kernel.matrices import add_dense_product, add_product, clear, zeros


@routine
def _fill_bezoutian(out: Array, powers: int, kind: int, sign: float) -> None:
    """The weights of two chains' vectors, from [sinh(x) cosh(y) - cosh(x) sinh(y)]/(x - y)."""
    keep_small()
    clear(out)
    for i in range(len(out)):
        for j in range(len(out)):
            order = 2 * (i + j + kind) + 1
            for k in range(max(0, order - 4 * powers - 1), 2 * min(i, j) + kind + 1):
                out[i, j] += sign * (1 - 2 * (k % 2)) * PADE[powers, k] * PADE[powers, order - k]


@routine
def _add_outer(out: Array, left: Array, right: Array, scratch: Array) -> None:
    """out += leftᵀ @ right, or its diagonal."""
    keep_small()
    if len(out) == 1:
        for k in range(len(left)):
            add_product(out, left[k : k + 1], right[k : k + 1])
        return
    for i in range(len(out)):
        for k in range(len(left)):
            scratch[i, k] = left[k, i]
    add_dense_product(out, scratch, right)


@routine
def _pack(gradient: Array, place: Array, scale: Array, phase: complex, matrix: Array) -> None:
    """The transpose of `fields._unpack`."""
    keep_small()
    diagonal, first, down, across = place[0], place[1], place[2], place[3]
    for i in range(len(scale)):
        left = scale[i] * phase
        if first >= 0:
            for j in range(len(scale)):
                gradient[np.uintp(first + i * down + j * across)] += matrix[i, j] * left * scale[j]
        gradient[diagonal + i] += matrix[min(i, len(matrix) - 1), i] * left * scale[i]


@allocating
def _add_layer(
    gradient: Array, places: Array, scale: Array, ours: Layer, theirs: Layer, drives: Array
) -> None:
    """`theirs` is of the transposed stack, whose parts are in reverse order."""
    keep_small()
    parts, n, links = places.shape[1], scale.shape[1], 2 * ours.powers + 1
    rows = len(ours.parities[1].first[0]), len(ours.parities[0].first[0])
    sums = [zeros(rows[m], n) for m in range(2) for _ in range(parts)]
    value, chain, other = zeros(2 * links, n), zeros(2 * links, n), zeros(2 * links, n)
    scratch, columns, weights = zeros(2 * links, n), zeros(n, links), zeros(2 * links, links)
    for odd in range(2):
        for kind in range(2):
            _fill_bezoutian(weights[kind * links :][:links], ours.powers, kind, 1.0 - 2 * odd)
        for i in range(len(ours.starts)):
            starts, adjoint = ours.starts[i, odd], theirs.starts[i, odd]
            for part in range(parts):
                back, own = parts - 1 - part, chain if part else value
                if ours.powers:
                    fill_chain(own, scratch, ours.parities[odd], starts, part, drives[0])
                    fill_chain(other, scratch, theirs.parities[odd], adjoint, back, drives[1])
                else:
                    for j in range(n):
                        own[0, j], other[0, j] = starts[part, j], adjoint[back, j]
                for kind in range(2 if ours.powers else 1):
                    first, last = kind * links, (kind + 1) * links
                    right = scratch[:links]
                    clear(right)
                    add_dense_product(right, weights[first:last], other[first:last])
                    m = (1 if kind == odd else 0) if ours.powers else odd
                    _add_outer(sums[m * parts], own[first:last], right, columns)
                    if part:
                        _add_outer(sums[m * parts + part], value[first:last], right, columns)
    for m in range(2):
        phase = (1j - 2j * m) / len(ours.starts) if ours.powers else 1 + 0j
        for part in range(parts):
            factors = scale[m if ours.powers else 2]
            _pack(gradient, places[m, part], factors, phase, sums[m * parts + part])


@kernel
def _fields(entries: Array, layout: Array, scale: Array, drives: Array, faces: Array) -> None:
    for point in range(len(entries)):
        plan = np.zeros((len(layout), 2), np.intp)
        solve(entries[point], layout, scale[point], plan, drives, faces[point], len(drives) > 1)


@kernel
def _gradients(
    entries: Array, layouts: Array, scale: Array, drives: Array, faces: Array, out: Array
) -> None:
    """`layouts`, `drives` and `faces` are pairs, for the stack and for its transpose."""
    for point in range(len(entries)):
        plan, inside = np.zeros((layouts.shape[1], 2), np.intp), len(out) > 0
        row, factors = entries[point], scale[point]
        ours = solve(row, layouts[0], factors, plan, drives[0], faces[0, point], inside)
        theirs = solve(row, layouts[1], factors, plan, drives[1], faces[1, point], inside)
        for k in range(len(ours)):
            _add_layer(out[point], layouts[0, k], factors, ours[k], theirs[k], drives)


def _drives(parts: int) -> Array:
    """The value drives each slope. In the transpose, each slope drives the value, which is last."""
    drives = np.zeros((2, parts, parts), np.intp)
    drives[0, :, 0], drives[1, -1] = np.arange(parts), np.arange(parts)[::-1]
    return drives


def solved(entries: Array, sources: Array, layout: Array, scale: Array) -> Array:
    """The fields that `solve` finds at each point."""
    faces, drives = np.array(sources, order="C"), _drives(sources.shape[1])[0]
    _fields(np.ascontiguousarray(entries), layout, np.ascontiguousarray(scale), drives, faces)
    return faces


def gradients(
    entries: Array, sources: Array, layout: Array, scale: Array, weights: Array
) -> tuple[Array, Array]:
    """The derivatives of Σ weights · fields by the entries and by the sources."""
    layouts, out = np.array([layout, layout[..., [0, 1, 3, 2]]]), np.zeros_like(entries)
    faces = np.array([sources, weights[:, ::-1]])
    _gradients(entries, layouts, scale, _drives(sources.shape[1]), faces, out)
    return out, faces[1, :, ::-1]
