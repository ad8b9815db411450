"""Read Q₁ and Q₂ from a tree of polynomial tiles, in coordinates that follow the cutoffs.

With p = (1 - sin δ)Λ/λ and q = (1 + sin δ)Λ/λ, an order is cut off wherever p or q is a whole
number, and Q has a square-root branch point there. `unfold` stretches each unit interval so that
the square root becomes a straight line. In the unfolded plane Q is analytic on every unit square,
and polynomials converge on it geometrically, right up to the cutoffs.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lightsail.base.arrays import Array
from lightsail.flight.jit import compiled, kernel
from lightsail.flight.table.polynomial import evaluate

UNBUILT, LEAF = -2, -1  # A node that is split holds its axis, 0 or 1, instead.


class Tiles(NamedTuple):
    """A k-d tree over the unfolded plane. Each split halves a node."""

    pitch_um: float
    links: Array  # (nodes, 2): the node's kind, and its first child or its tile.
    boxes: Array  # (nodes, 2, 2): the centre, and the inverse half-width, along each axis.
    powers: Array  # (tiles, POINTS, POINTS, 2): the coefficients of uⁱvʲ in Q₁ and Q₂.
    missing: Array  # (1,): an unbuilt node that a look-up has reached, or -1.
    recent: Array  # (2,): the leaves found last, for negative and for positive δ.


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
def _place(tiles: Tiles, node: int, first: float, second: float) -> tuple[float, float]:
    """A point's coordinates within a node, which runs from -1 to 1."""
    boxes = tiles.boxes
    u = (first - boxes[node, 0, 0]) * boxes[node, 0, 1]
    return u, (second - boxes[node, 1, 0]) * boxes[node, 1, 1]


@compiled
def _locate(tiles: Tiles, first: float, second: float) -> int:
    """The leaf that holds a point, or -1."""
    links, boxes, half = tiles.links, tiles.boxes, int(first < second)
    node = tiles.recent[half]
    u, v = _place(tiles, node, first, second)
    if abs(u) < 1 and abs(v) < 1 and links[node, 0] == LEAF:
        return node
    if not (0 < first < 2 * boxes[0, 0, 0] and 0 < second < 2 * boxes[0, 1, 0]):
        return -1
    node = 0
    while links[node, 0] >= 0:
        axis = links[node, 0]
        node = links[node, 1] + ((second if axis else first) >= boxes[node, axis, 0])
    if links[node, 0] == UNBUILT:
        tiles.missing[0] = node
        return -1
    tiles.recent[half] = node
    return node


@compiled
def response(tiles: Tiles, sine: float, wavelength_um: float) -> tuple[Any, ...]:
    """The right half's `Response` at sin δ, or NaN where the table has no tile."""
    ratio = tiles.pitch_um / wavelength_um
    p, q = (1 - sine) * ratio, (1 + sine) * ratio
    (first, by_p), (second, by_q) = unfold(p), unfold(q)
    node = _locate(tiles, first, second)
    if node < 0:
        return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan
    u, v = _place(tiles, node, first, second)
    q1, q2, q1_u, q2_u, q1_v, q2_v = evaluate(tiles.powers, tiles.links[node, 1], u, v)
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


@compiled
def factors(tiles: Tiles, sine: float, wavelength_um: float) -> tuple[Any, ...]:
    """Q₁ and Q₂ alone."""
    return response(tiles, sine, wavelength_um)[:2]


@kernel
def read(tiles: Tiles, sine: float, wavelength_um: float) -> tuple[Any, ...]:
    """`response`, for a caller in Python."""
    return response(tiles, sine, wavelength_um)
