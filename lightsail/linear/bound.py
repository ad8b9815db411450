"""The limit that a sum rule sets on the rotational damping of any passive flat sail."""

import math

from lightsail.base.arrays import Response
from lightsail.linear.terms import jacobian_from_response
from lightsail.sail.design import Mission


def rotational_damping_bound(mission: Mission) -> float:
    """The most negative band average of μ_φφ that any sail can have on this mission, in 1/s.

    The average depends on Q₁ and not on its derivative, and 0 ≤ Q₁ ≤ 2. It is most negative for a
    perfect mirror that turns transparent at the very end of the band. A mission at one wavelength
    has no such limit, and gives minus infinity.
    """
    stretch = mission.final_wavelength_um / mission.wavelength_um
    if stretch == 1:
        return -math.inf
    black = Response(1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    at_launch = jacobian_from_response(black, mission.wavelength_um, mission).mu_phiphi
    return float(at_launch * (2 - 1 / stretch) / (stretch - 1))
