"""Read Q₁ and Q₂ from a tree of polynomial tiles, in coordinates that follow the cutoffs.

With p = (1 - sin δ)Λ/λ and q = (1 + sin δ)Λ/λ, an order is cut off wherever p or q is a whole
number, and Q has a square-root branch point there. `unfold` stretches each unit interval so that
the square root becomes a straight line. In the unfolded plane Q is analytic on every unit square,
and polynomials converge on it geometrically, right up to the cutoffs.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lightsail.flight.jit import compiled, kernel
from lightsail.sail import Array

POINTS = 12  # Coefficients along each side of a tile.
UNBUILT, LEAF = -2, -1  # A node that is split holds its axis, 0 or 1, instead.


class Tiles(NamedTuple):
    """A k-d tree over the unfolded plane. Each split halves a node."""

    pitch_um: float
    links: Array  # (nodes, 2): the node's kind, and its first child or its tile.
    boxes: Array  # (nodes, 2, 2): the centre, and the inverse half-width, along each axis.
    powers: Array  # (tiles, POINTS, 2 * POINTS): coefficients of uⁱvʲ, Q₁ and Q₂ interleaved.
    missing: Array  # (1,): an unbuilt node that a look-up has reached, or -1.


@compiled
def unfold(p: float) -> tuple[float, float]:
    """The unfolded coordinate of p, and its derivative, which is kept finite at a cutoff."""
    whole = np.floor(p)
    after, before = math.sqrt(p - whole), math.sqrt(whole + 1 - p)
    return whole + (1 + after - before) / 2, (after + before) / max(4 * after * before, 1e-6)


def fold(unfolded: Array) -> Array:
    """The inverse of `unfold`."""
    whole = np.floor(unfolded)
    u = 2 * (unfolded - whole) - 1
    return whole + (1 + u * np.sqrt(2 - u * u)) / 2


@compiled
def _locate(tiles: Tiles, first: float, second: float) -> tuple[int, float, float]:
    """The leaf that holds a point and the point's place in it, from -1 to 1, or leaf -1."""
    links, boxes = tiles.links, tiles.boxes
    if not (0 < first < 2 * boxes[0, 0, 0] and 0 < second < 2 * boxes[0, 1, 0]):
        return -1, 0.0, 0.0
    node = 0
    while links[node, 0] >= 0:
        axis = links[node, 0]
        if (second if axis else first) < boxes[node, axis, 0]:
            node = links[node, 1]
        else:
            node = links[node, 1] + 1
    if links[node, 0] == UNBUILT:
        tiles.missing[0] = node
        return -1, 0.0, 0.0
    u = (first - boxes[node, 0, 0]) * boxes[node, 0, 1]
    return node, u, (second - boxes[node, 1, 0]) * boxes[node, 1, 1]


@compiled
def factors(tiles: Tiles, sine: float, wavelength_um: float) -> tuple[float, float]:
    """Q₁ and Q₂ of the right half at sin δ. They are NaN where the table has no tile."""
    ratio = tiles.pitch_um / wavelength_um
    node, u, v = _locate(tiles, unfold((1 - sine) * ratio)[0], unfold((1 + sine) * ratio)[0])
    if node < 0:
        return math.nan, math.nan
    tile, powers = tiles.links[node, 1], tiles.powers
    q1 = q2 = 0.0
    for i in range(POINTS - 1, -1, -1):
        row1 = row2 = 0.0
        for j in range(POINTS - 1, -1, -1):
            row1 = row1 * v + powers[tile, i, 2 * j]
            row2 = row2 * v + powers[tile, i, 2 * j + 1]
        q1, q2 = q1 * u + row1, q2 * u + row2
    return q1, q2


@compiled
def response(tiles: Tiles, sine: float, wavelength_um: float) -> tuple[Any, ...]:
    """As `factors`, followed by the derivatives of the same polynomials, as in a `Response`."""
    ratio = tiles.pitch_um / wavelength_um
    p, q = (1 - sine) * ratio, (1 + sine) * ratio
    (first, by_p), (second, by_q) = unfold(p), unfold(q)
    node, u, v = _locate(tiles, first, second)
    if node < 0:
        return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan
    tile, powers = tiles.links[node, 1], tiles.powers
    q1 = q2 = q1_u = q2_u = q1_v = q2_v = 0.0
    for i in range(POINTS - 1, -1, -1):
        row1 = row2 = row1_v = row2_v = 0.0
        for j in range(POINTS - 1, -1, -1):
            row1_v, row2_v = row1_v * v + row1, row2_v * v + row2
            row1 = row1 * v + powers[tile, i, 2 * j]
            row2 = row2 * v + powers[tile, i, 2 * j + 1]
        q1_u, q2_u = q1_u * u + q1, q2_u * u + q2
        q1_v, q2_v = q1_v * u + row1_v, q2_v * u + row2_v
        q1, q2 = q1 * u + row1, q2 * u + row2
    by_p, by_q = by_p * tiles.boxes[node, 0, 1], by_q * tiles.boxes[node, 1, 1]
    turn = math.sqrt(1 - sine * sine) * ratio
    return (
        q1,
        q2,
        turn * (by_q * q1_v - by_p * q1_u),
        turn * (by_q * q2_v - by_p * q2_u),
        -(p * by_p * q1_u + q * by_q * q1_v) / wavelength_um,
        -(p * by_p * q2_u + q * by_q * q2_v) / wavelength_um,
    )


@kernel
def read(tiles: Tiles, sine: float, wavelength_um: float) -> tuple[Any, ...]:
    """`response`, for a caller in Python."""
    return response(tiles, sine, wavelength_um)
