"""A spinning disc of TE and TM sectors, in three dimensions.

The sail's axes are right-handed and turn with it. Its normal z points away from the laser, so the
light arrives along +z, and a positive spin is right-handed about z. The disc is flat and rigid,
with the inertia of a uniform one: mR²/4 about a diameter, and mR²/2 about z.

    sector   centred on   spans                 grating   bars along   cell coordinate along
    0        +x           te_span_deg           te        y            +x
    1        +y           180° - te_span_deg    tm        x            +y
    2        -x           te_span_deg           te        y            -x
    3        -y           180° - te_span_deg    tm        x            -y

The bars of a sector are straight, and its cell coordinate grows outwards. The laser's polarization
turns with the sail: the electric field is the sail's y axis, projected at right angles to the ray.
The beam is I₀ exp(-2r²/w²), with I₀ = 2P/(πw²) and w the mission's `beam_width_m`.
"""

from lightsail.disc.band import analyse, stability
from lightsail.disc.expansion import Expansion, expand, fit_band
from lightsail.disc.flight import fly, measure_modes
from lightsail.disc.flight_result import DiscFlight
from lightsail.disc.modes import eigenvalues
from lightsail.disc.result import DiscStability
from lightsail.disc.sectors import pressure, sector_edges
from lightsail.disc.terms import jacobian
from lightsail.sail.disc import Disc
from lightsail.sail.ideal import BLACK, MIRROR

__all__ = [
    "BLACK",
    "MIRROR",
    "Disc",
    "DiscFlight",
    "DiscStability",
    "Expansion",
    "analyse",
    "eigenvalues",
    "expand",
    "fit_band",
    "fly",
    "jacobian",
    "measure_modes",
    "pressure",
    "sector_edges",
    "stability",
]
