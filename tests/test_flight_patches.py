"""The patches that a flight reads, against the tiles that they are cut from."""

import numba
import numpy as np
from numpy.polynomial.polynomial import polyder, polyval2d
from numpy.testing import assert_allclose

from lightsail import load_design
from lightsail.flight.table import ResponseTable, patches, polynomial, tiles


def test_patches_have_the_same_values_without_numba():
    powers = np.random.default_rng(0).normal(size=(3, *[polynomial.PATCH_POINTS] * 2, 2))
    point = powers, (2, 1), (-0.4, 0.1), (0.3, -0.2)
    compiled = numba.njit(lambda *point: polynomial.evaluate(*point))
    assert_allclose(polynomial._in_python(*point), compiled(*point), rtol=1e-13)


def square(powers):
    """One tile, from 1 to 2 in both coordinates, under a root that is not a leaf."""
    return tiles.Tiles(
        1.5,
        links=np.array([[0, 1], [tiles.LEAF, len(powers) - 1], [tiles.UNBUILT, 0]]),
        boxes=np.array([[[2.0, 0.5]] * 2, [[1.5, 2.0]] * 2, [[2.5, 2.0]] * 2]),
        powers=powers,
        missing=np.array([-1]),
        recent=np.zeros(2, np.intp),
    )


def test_a_tile_of_low_degree_is_read_exactly():
    powers = np.zeros((2, polynomial.POINTS, polynomial.POINTS, 2))
    powers[1, :6, :6] = np.random.default_rng(0).normal(size=(6, 6, 2))
    for u, v in [*np.random.default_rng(1).uniform(-0.95, 0.95, (20, 2)), (0.125, -0.5)]:
        p, q = tiles.fold(1.5 + np.array([u, v]) / 2)
        sine, wavelength = (q - p) / (q + p), 3 / (p + q)
        found = tiles.read(square(powers), sine, wavelength)
        assert_allclose(found[:2], polyval2d(u, v, powers[1]), rtol=0, atol=1e-12)
        by_u, by_v = (polyval2d(u, v, polyder(powers[1], axis=axis)) for axis in (0, 1))
        # dp/du, from `fold`.
        rate_u, rate_v = ((1 - x * x) / np.sqrt(2 - x * x) for x in (u, v))
        by_wavelength = -(p * by_u / rate_u + q * by_v / rate_v) / wavelength
        assert_allclose(found[4:], by_wavelength, rtol=0, atol=1e-9)


def test_patches_add_a_hundredth_of_the_tolerance_at_most():
    table, rng = ResponseTable(load_design("paper-broadband")), np.random.default_rng(0)
    for wavelength in np.linspace(1, 1.22, 12):
        table.response(0.0, wavelength)
    links, boxes, powers = table.tiles[1:4]
    for node in np.flatnonzero(links[:, 0] == tiles.LEAF):
        for place in rng.uniform(-1, 1, (20, 2)):
            p, q = tiles.fold(boxes[node, :, 0] + place / boxes[node, :, 1])
            found = tiles.read(table.tiles, (q - p) / (q + p), 2 * table.tiles.pitch_um / (p + q))
            expected = polyval2d(*place, powers[links[node, 1]])
            assert_allclose(found[:2], expected, rtol=0, atol=table.tolerance / 100)
    assert table.leaves >= 5


def test_a_patch_that_was_pushed_out_is_made_again():
    """There are more patches than the ring and its index hold. Four are found, and then read."""

    @numba.njit
    def constants(kept, powers, numbers):
        found = np.empty(numbers.shape)
        for i, four in enumerate(numbers):
            places = [patches.find(kept, powers, number) for number in four]
            for j, place in enumerate(places):
                found[i, j] = kept.powers[place, 0, 0, 0]
        return found

    powers = np.zeros((600, polynomial.POINTS, polynomial.POINTS, 2))
    powers[:, 0, 0, 0] = np.arange(600)
    order = np.random.default_rng(0).integers(600 * patches.CUTS**2, size=(100_000, 4))
    found = constants(patches.no_patches(), powers, order + 1)
    assert_allclose(found, order // patches.CUTS**2, rtol=0, atol=1e-9)
