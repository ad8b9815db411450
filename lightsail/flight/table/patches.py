"""Cut the tiles into patches, whose shorter polynomials take a quarter of the arithmetic.

A patch interpolates its tile at points that include its own edges, so it joins its neighbours
without a jump, and is much closer to the tile than that is to Q. It depends on the tile alone. The
patches that were made last are kept, which suffices because the wavelength drifts slowly.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts2
from numpy.polynomial.polynomial import polyvander

from lightsail.base.arrays import Array
from lightsail.base.jit import compiled, routine
from lightsail.flight.lanes import Lanes, floor
from lightsail.flight.table.polynomial import PATCH_POINTS, POINTS

CUTS = 16  # Along each side of a tile. A patch's own coordinates run from -1/2 to 1/2.
_KEPT, _INDEX = 1 << 14, 1 << 17
_SPARE = 3  # So many places are freed early, since a force finds four patches before it reads any.

_NODES = chebpts2(PATCH_POINTS) / 2
# For each cut, the matrix that turns a tile's coefficients along one side into a patch's.
_RESTRICT = np.linalg.solve(
    polyvander(_NODES, PATCH_POINTS - 1),
    polyvander(np.add.outer(np.arange(CUTS) + 0.5, _NODES) * (2 / CUTS) - 1, POINTS - 1),
)


class Patches(NamedTuple):
    """A ring of patches. Each has a number, counted from 1 through all the tiles."""

    powers: Array  # (_KEPT, PATCH_POINTS, PATCH_POINTS, 2)
    numbers: Array  # (_KEPT + 1,): what each place holds, and then the place that was filled last.
    places: Array  # (_INDEX,): where a patch was put, by the remainder of its number.


def no_patches() -> Patches:
    """Each patch starts on a line of the processor's cache."""
    room = np.zeros(_KEPT * PATCH_POINTS**2 * 2 + 8)
    powers = room[-room.ctypes.data % 64 // 8 :][: len(room) - 8]
    powers = powers.reshape(_KEPT, PATCH_POINTS, PATCH_POINTS, 2)
    return Patches(powers, np.zeros(_KEPT + 1, np.intp), np.zeros(_INDEX, np.int16))


@routine
def _restrict(patch: Array, tiles: Array, index: int) -> None:
    tile, i, j = tiles[index // CUTS**2], index // CUTS % CUTS, index % CUTS
    for a in range(PATCH_POINTS):
        for b in range(PATCH_POINTS):
            patch[a, b, 0] = patch[a, b, 1] = 0.0
        for m in range(POINTS):
            q1 = q2 = 0.0
            for k in range(POINTS):
                q1 += _RESTRICT[i, a, k] * tile[k, m, 0]
                q2 += _RESTRICT[i, a, k] * tile[k, m, 1]
            for b in range(PATCH_POINTS):
                patch[a, b, 0] += _RESTRICT[j, b, m] * q1
                patch[a, b, 1] += _RESTRICT[j, b, m] * q2


@compiled
def cut(tile: Lanes, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The number of the patch that holds each point of a tile, and the point's place within it."""
    inside = CUTS / 2 * (1 - 1e-15)  # The tile's far edge belongs to its last patch.
    i, j = floor(inside * u + inside), floor(inside * v + inside)
    middle = (CUTS - 1) / 2
    number = (tile * CUTS**2 + 1.0) + i * CUTS + j
    return number, (CUTS / 2 * u + middle) - i, (CUTS / 2 * v + middle) - j


@compiled
def find(patches: Patches, tiles: Array, number: int) -> int:
    """Where a patch is kept. It is made, if need be, from the powers of the `tiles`."""
    place = patches.places[number & (_INDEX - 1)]
    if patches.numbers[place] != number:
        place = patches.numbers[_KEPT] = (patches.numbers[_KEPT] + 1) & (_KEPT - 1)
        patches.places[number & (_INDEX - 1)], patches.numbers[place] = place, number
        patches.numbers[(place + _SPARE) & (_KEPT - 1)] = 0
        _restrict(patches.powers[place], tiles, number - 1)
    return place
