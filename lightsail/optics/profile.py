"""A grating's permittivity in real space, for drawing it."""

from typing import NamedTuple

import numpy as np

from lightsail.base.arrays import Array
from lightsail.optics.geometry import Geometry, medium_of, permittivity_of
from lightsail.optics.stack import two_box_profile


class Profile(NamedTuple):
    """The real part of the `permittivity`, of shape (layers, cells), between these edges in µm."""

    x_um: Array
    depth_um: Array
    permittivity: Array


def profile(grating: Geometry, wavelength_um: float = 1.0) -> Profile:
    """One period, with the depth measured from the lit side. Materials take this wavelength."""
    pitch = grating.pitch_um
    if box := grating.two_box:
        boxes = two_box_profile(box, pitch).astype(complex)
        rows = np.stack([boxes, np.full_like(boxes, box.substrate_permittivity)])
        depth = np.cumsum([0, box.thickness_um, box.substrate_thickness_um])
        return Profile(np.linspace(0, pitch, box.pixels + 1), depth, rows.real)
    bars = [bar for layer in grating.layers for bar in layer.bars]
    walls = [(bar.start_um + side * bar.width_um) % pitch for bar in bars for side in (0, 1)]
    x = np.union1d([0, pitch], walls)
    centres = (x[1:] + x[:-1]) / 2
    rows = np.empty((len(grating.layers), len(centres)))
    for row, layer in zip(rows, grating.layers, strict=True):
        row[:] = permittivity_of(medium_of(layer), wavelength_um).real
        for bar in layer.bars:
            inside = (centres - bar.start_um) % pitch < bar.width_um
            row[inside] = permittivity_of(medium_of(bar), wavelength_um).real
    return Profile(x, np.cumsum([0, *(layer.thickness_um for layer in grating.layers)]), rows)
