"""Where a grating sends the light, at one wavelength and one angle."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import torch

from lightsail.base.arrays import Array
from lightsail.base.errors import InputError
from lightsail.base.tables import Table, Tabular
from lightsail.files.design_file import DesignLike, load_design
from lightsail.optics import batch
from lightsail.optics.jet import Jet
from lightsail.optics.solver import Rays, pressure
from lightsail.sail.grating import grating_of


@dataclass(frozen=True)
class Scattering(Tabular):
    """The propagating `orders`, ascending, with their directions and their shares of the power."""

    name: str
    wavelength_um: float
    angle_deg: float
    orders: tuple[int, ...]
    order_angles_deg: tuple[float, ...]
    R: tuple[float, ...]
    T: tuple[float, ...]
    Q1: float
    Q2: float

    def table(self) -> Table:
        return Table(
            ["order", "angle (°)", "R", "T"],
            [
                *(
                    (m, f"{angle:.3f}", f"{r:.7f}", f"{t:.7f}")
                    for m, angle, r, t in zip(*self.curves().values(), strict=True)
                ),
                ("sum", "", f"{sum(self.R):.7f}", f"{sum(self.T):.7f}"),
            ],
            title=f"{self.name} at {self.wavelength_um:.10g} µm and {self.angle_deg:g}°: "
            f"Q1 = {self.Q1:.7f}, Q2 = {self.Q2:.7f}",
        )

    def to_dict(self) -> dict[str, Any]:
        return {k: list(v) if isinstance(v, tuple) else v for k, v in vars(self).items()}

    def curves(self) -> dict[str, Array]:
        columns = {
            "order": self.orders,
            "angle_deg": self.order_angles_deg,
            "R": self.R,
            "T": self.T,
        }
        return {name: np.array(column) for name, column in columns.items()}


def scatter(
    design: DesignLike,
    *,
    wavelength_um: float | None = None,
    angle_deg: float = 0.0,
    solver: Literal["native", "torcwa"] = "native",
) -> Scattering:
    """Solve Maxwell's equations for the sail's right half, by default at the laser's wavelength."""
    design = load_design(design)
    grating = grating_of(design.sail, "diffraction orders; call design.factors for its Q")
    polarization = design.mission.polarization
    wavelength = design.mission.wavelength_um if wavelength_um is None else float(wavelength_um)
    if solver not in ("native", "torcwa"):
        raise InputError(f"solver: {solver!r} is unknown; choose 'native' or 'torcwa'")
    if not abs(angle_deg) < 90:
        raise InputError(f"angle_deg: {angle_deg} misses the lit side; give an angle within ±90°")

    angle = math.radians(angle_deg)
    stack, _, _ = batch.prepare(grating, polarization, angle, wavelength)
    orders = np.arange(-stack.max_order, stack.max_order + 1)
    shift = orders * wavelength / grating.pitch_um
    sin = math.sin(angle) + shift
    cos = np.sqrt(np.maximum(math.cos(angle) ** 2 - shift * (sin + math.sin(angle)), 0))
    leaving = cos > 0
    if solver == "native":
        powers = np.array(batch.efficiencies(grating, polarization, angle, wavelength)[1:])
    else:
        from lightsail.optics import torcwa_backend

        if (np.abs(np.abs(sin) - 1) < 1e-12).any():
            raise InputError(
                "solver: torcwa fails where an order is exactly at its cutoff; "
                "use the native solver, or change the wavelength or the angle a little"
            )
        powers = np.zeros((2, len(orders)))
        powers[:, leaving] = torcwa_backend.efficiencies(
            stack, polarization, angle, wavelength, orders[leaving].tolist()
        )
    q1, q2 = pressure(Rays(*(Jet(torch.tensor(row)[None], []) for row in (sin, cos, *powers))))
    return Scattering(
        name=design.name,
        wavelength_um=wavelength,
        angle_deg=float(angle_deg),
        orders=tuple(orders[leaving].tolist()),
        order_angles_deg=tuple(np.degrees(np.arctan2(sin, cos))[leaving].tolist()),
        R=tuple(powers[0, leaving].tolist()),
        T=tuple(powers[1, leaving].tolist()),
        Q1=float(q1.value),
        Q2=float(q2.value),
    )
