"""Where a disc's sectors lie, and the pressure of light on each."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lightsail.base import checks
from lightsail.base.arrays import Array
from lightsail.base.errors import InputError
from lightsail.base.light import unit_vectors
from lightsail.files.design_file import DesignLike, load_design
from lightsail.sail.design import Design
from lightsail.sail.disc import Disc, within

_QUARTER_TURN = np.array([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])


def disc_of(design: Design) -> Disc:
    if not isinstance(design.sail, Disc):
        raise InputError("this sail is not a disc; give a design with a [disc] table")
    return design.sail


def sector_axes(sector: int) -> Array:
    """Columns that are outwards across its bars, along them and normal, in the sail's axes."""
    return np.linalg.matrix_power(_QUARTER_TURN, sector)


def sector_edges(disc: Disc) -> Array:
    """Five azimuths in radians from the sail's x axis. Sector i lies between edges i and i + 1."""
    return np.cumsum([0, *disc.spans_rad * 2]) - math.radians(disc.te_span_deg) / 2


def pressure(
    design: DesignLike,
    sector: int,
    ray: ArrayLike,
    wavelength_um: ArrayLike,
    field: ArrayLike = (0.0, 1.0, 0.0),
) -> Array:
    """The force per unit area on an element of a `sector`, 0 to 3, in units of I/c.

    Everything is measured in the element's rest frame, the intensity I too, and vectors have the
    sail's axes along a last axis of length 3. The light travels along `ray`, and its electric
    field is the part of `field` at right angles to that; the length of neither matters. The
    arguments broadcast. The slant of the light is included, so a black surface gives ray_z × ray
    for a unit ray. What is absorbed is radiated again with no recoil.

    All calls use the orders of `design.settled()`, and their truncation error is not estimated.
    """
    sector = checks.integer("sector", sector, low=0, high=3)
    key, surface = list(disc_of(load_design(design).settled()).surfaces.items())[sector % 2]
    axes = sector_axes(sector)
    ray, field = unit_vectors("ray", ray) @ axes, unit_vectors("field", field) @ axes
    with within(key):
        return surface.pressure(ray, field, wavelength_um) @ axes.T
