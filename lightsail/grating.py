"""The geometry of a grating, as plain data. Lengths are in µm.

The grating is the right half of the sail, and its cell coordinate grows away from the sail's
centre. Layers are listed from the lit side, with vacuum on both sides of the stack. Fields vary
as exp(-iωt), so a permittivity with a positive imaginary part absorbs.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Bar:
    """A sharp-edged bar. It may wrap around the cell."""

    start_um: float
    width_um: float
    permittivity: complex


@dataclass(frozen=True, kw_only=True)
class Layer:
    """A slab of the background `permittivity`, holding bars that do not overlap."""

    thickness_um: float
    permittivity: complex = 1.0
    bars: tuple[Bar, ...] = ()


@dataclass(frozen=True, kw_only=True)
class TwoBox:
    """The paper's cell: two soft-edged boxes, sampled on `pixels` points, on a substrate."""

    thickness_um: float
    width1_um: float
    width2_um: float
    separation_um: float
    permittivity1: complex
    permittivity2: complex
    substrate_thickness_um: float
    substrate_permittivity: complex
    pixels: int = 1000
    edge_sharpness: float = 45.0


@dataclass(frozen=True, kw_only=True)
class Grating:
    """A periodic stack, given either as `layers` or as a `two_box` cell.

    The solver keeps Fourier orders -max_order..max_order. With `max_order` left out, it chooses
    them from the pitch, the permittivities and the wavelength.
    """

    pitch_um: float
    layers: tuple[Layer, ...] = ()
    two_box: TwoBox | None = None
    max_order: int | None = None
