"""A sail and the mission it flies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike

from lightsail.grating import Grating
from lightsail.sail import Array, CustomSail, Response

Polarization = Literal["TE", "TM"]


@dataclass(frozen=True, kw_only=True)
class Mission:
    """The laser, the sail's size and the target speed. The defaults are the paper's."""

    wavelength_um: float = 1.0
    polarization: Polarization = "TE"
    power_gw: float = 50.0
    beam_width_m: float = 20.0
    sail_length_m: float = 10.0
    mass_g: float = 1.0
    final_beta: float = 0.2

    @property
    def final_wavelength_um(self) -> float:
        """The laser's wavelength as the sail sees it at the final speed."""
        return self.wavelength_um * math.sqrt((1 + self.final_beta) / (1 - self.final_beta))


@dataclass(frozen=True, kw_only=True)
class Design:
    """A named sail on a mission. `search` records how an optimized design was found."""

    sail: Grating | CustomSail
    mission: Mission = Mission()
    name: str = "Unnamed sail"
    search: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def factors(self, angle_rad: ArrayLike, wavelength_um: ArrayLike) -> tuple[Array, Array]:
        """Q₁ and Q₂ of the right half. The arguments broadcast."""
        if isinstance(self.sail, CustomSail):
            return self.sail.factors(angle_rad, wavelength_um)
        from lightsail.optics import batch  # Imports torch, which takes a second.

        return batch.factors(self.sail, self.mission.polarization, angle_rad, wavelength_um)

    def response(self, angle_rad: ArrayLike, wavelength_um: ArrayLike) -> Response[Array]:
        """Q₁ and Q₂ of the right half, with their derivatives. The arguments broadcast."""
        if isinstance(self.sail, CustomSail):
            return self.sail.response(angle_rad, wavelength_um)
        from lightsail.optics import batch

        return batch.response(self.sail, self.mission.polarization, angle_rad, wavelength_um)
