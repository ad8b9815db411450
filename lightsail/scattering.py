"""Where a grating sends the light, at one wavelength and one angle."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import torch

from lightsail.base import checks
from lightsail.base.arrays import Array
from lightsail.base.errors import InputError
from lightsail.base.progress import progress_line
from lightsail.base.tables import Table, Tabular
from lightsail.files.design_file import DesignLike, load_design
from lightsail.optics import batch
from lightsail.optics.jet import Jet
from lightsail.optics.solver import Rays, pressure
from lightsail.sail.design import Design
from lightsail.sail.grating import grating_of
from lightsail.sail.truncation import (
    POINT_BUDGET,
    Truncated,
    by_resolution,
    converge,
    errors,
    verdict,
)

TOLERANCE, ABSORPTION_TOLERANCE = 0.005, 0.1  # Of the incident power, and of the absorbed.


@dataclass(frozen=True)
class Scattering(Truncated, Tabular):
    """The propagating `orders`, ascending, with their directions and their shares of the power.

    `truncation_error` estimates the largest error in any share.
    """

    name: str
    wavelength_um: float
    angle_deg: float
    orders: tuple[int, ...]
    order_angles_deg: tuple[float, ...]
    R: tuple[float, ...]
    T: tuple[float, ...]
    Q1: float
    Q2: float
    absorbed: float = 0.0

    def table(self) -> Table:
        return Table(
            ["order", "angle (°)", "R", "T"],
            [
                *(
                    (m, f"{angle:.3f}", f"{r:.7f}", f"{t:.7f}")
                    for m, angle, r, t in zip(*self.curves().values(), strict=True)
                ),
                ("sum", "", f"{sum(self.R):.7f}", f"{sum(self.T):.7f}"),
                ("absorbed", "", f"{self.absorbed:.7g}", ""),
                *((what, "", value, "") for what, value, _ in self.truncation_rows("")),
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
    check_convergence: bool = True,
    progress: bool | None = None,
) -> Scattering:
    """Solve Maxwell's equations for the sail's right half, by default at the laser's wavelength.

    The result has converged if more Fourier orders would move no share of the power by more than
    0.005, nor the absorbed power by 10%. The last two options are those of `stability`.
    """
    design = load_design(design)
    wavelength = design.mission.wavelength_um if wavelength_um is None else float(wavelength_um)
    checks.positive("wavelength_um", wavelength)
    for material in design.sail.materials:
        material.check(wavelength, wavelength)
    if solver not in ("native", "torcwa"):
        raise InputError(f"solver: {solver!r} is unknown; choose 'native' or 'torcwa'")
    if not abs(angle_deg) < 90:
        raise InputError(f"angle_deg: {angle_deg} misses the lit side; give an angle within ±90°")

    solve = by_resolution(
        partial(_solve, wavelength=wavelength, angle_deg=angle_deg, solver=solver)
    )
    start = replace(design, sail=design.sail.settled(design.mission.polarization, wavelength))

    def distance(a: Scattering, b: Scattering) -> Array:
        shares = np.abs(np.subtract(a.R + a.T, b.R + b.T)).max()
        absorbed = abs(a.absorbed - b.absorbed) / (max(a.absorbed, b.absorbed) or 1.0)
        return np.array([shares / TOLERANCE, absorbed / ABSORPTION_TOLERANCE])

    def estimate(trial: Design, enough: float) -> Array:
        return errors(trial, solve, distance, POINT_BUDGET, enough)

    with progress_line("scatter", progress):
        if not check_convergence:
            return solve(start)
        used, found = converge(design, estimate, POINT_BUDGET, start)
    error = min(float(TOLERANCE * found[0]), 1.0)
    doubt = f"the shares of the power may be off by {error:.1g}"
    if found[1] > 1:
        doubt += f", and the absorbed one by {min(ABSORPTION_TOLERANCE * found[1], 1):.0%}"
    return replace(solve(used), **verdict(design, used, found, error, doubt))


def _solve(design: Design, wavelength: float, angle_deg: float, solver: str) -> Scattering:
    grating = grating_of(design.sail, "diffraction orders; call design.factors for its Q")
    polarization, angle = design.mission.polarization, math.radians(angle_deg)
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
    absorbed = 1 - powers.sum() if grating.lossy else 0.0
    if grating.lossy and absorbed < 1e-6 and solver == "native":
        absorbed = batch.weak_absorption(grating, polarization, angle, wavelength)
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
        absorbed=float(absorbed),
        max_order=stack.max_order,
    )
