"""The eight terms of the Jacobian, in SI units, for NumPy arrays and torch tensors alike."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import c
from scipy.special import gammainc

from lightsail.base.arrays import Array, Response
from lightsail.base.errors import InputError
from lightsail.files.design_file import DesignLike, load_design
from lightsail.sail.design import Mission

Model = Literal["covariant", "published"]
_INERTIA = 1 / 12  # Γ: a uniform rod has the moment of inertia Γ m L².


class Jacobian(NamedTuple):
    """Accelerations per unit offset. The first subscript is the force or torque."""

    k_yy: Any
    k_yphi: Any
    k_phiy: Any
    k_phiphi: Any
    mu_yy: Any
    mu_yphi: Any
    mu_phiy: Any
    mu_phiphi: Any

    def matrix(self) -> Array:
        """The matrices, of shape (..., 4, 4), that act on [y, φ, v_y, φ̇]."""
        matrix = np.zeros((*np.broadcast(*self).shape, 4, 4))
        matrix[..., 0, 2] = matrix[..., 1, 3] = 1
        for term, row, column in zip(self, [2, 2, 3, 3] * 2, [0, 1, 0, 1, 2, 3, 2, 3], strict=True):
            matrix[..., row, column] = term
        return matrix


UNITS = Jacobian("1/s²", "m/s²", "1/(m s²)", "1/s²", "1/s", "m/s", "1/(m s)", "1/s")


class WidthFactors(NamedTuple):
    """Moments of the Gaussian beam over half the sail."""

    w_inf: float
    slow_half: float
    fast_half: float
    slow_zero: float
    fast_zero: float


def width_factors(w_over_l: float) -> WidthFactors:
    """The five factors, as incomplete gamma functions, which do not cancel in a wide beam."""
    edge = 1 / (2 * w_over_l**2)
    w_inf = math.sqrt(2 / math.pi) / w_over_l * gammainc(1.0, edge)
    slow_half, fast_half = gammainc(0.5, edge) / 2, gammainc(1.5, edge) / 2
    arm = w_over_l**2 / 4
    return WidthFactors(w_inf, slow_half, fast_half, arm * w_inf, arm * fast_half)


def thrust_rate(mission: Mission) -> float:
    """The rate at which a sail on the axis gains rapidity, in 1/s and per unit of D²Q₁."""
    intercepted = 2 * width_factors(mission.beam_width_m / mission.sail_length_m).slow_half
    return intercepted * mission.power_gw * 1e9 / (mission.mass_g * 1e-3 * c**2)


def check_model(model: str) -> None:
    if model not in ("covariant", "published"):
        raise InputError(f"model: {model!r} is unknown; choose 'covariant' or 'published'")


def jacobian_from_response(
    response: Response[Any], wavelength_um: Any, mission: Mission, model: Model = "covariant"
) -> Jacobian:
    """The Jacobian from the response at normal incidence, at the wavelength that the sail sees.

    The `published` model has the paper's factor (D+1)/(D(γ+1)) in mu_yy and mu_phiy.
    """
    check_model(model)
    q1, q2, dq1_ddelta, dq2_ddelta, dq1_dlambda, dq2_dlambda = response
    length = mission.sail_length_m
    w = width_factors(mission.beam_width_m / length)
    doppler = mission.wavelength_um / wavelength_um
    gamma = (doppler + 1 / doppler) / 2
    tilt = (doppler + 1) / (doppler * (gamma + 1)) if model == "published" else 1.0
    push = doppler**2 * (2 * mission.power_gw * 1e9 / (mission.mass_g * 1e-3 * c))
    k_phiphi = push * (dq1_ddelta - q2) * (w.slow_zero / (_INERTIA * length))
    return Jacobian(
        k_yy=push * q2 * (-w.w_inf / length),
        k_yphi=push * dq2_ddelta * -w.slow_half,
        k_phiy=push * q1 * (w.fast_half / (_INERTIA * length**2)),
        k_phiphi=k_phiphi,
        mu_yy=push * tilt * (q1 + dq2_ddelta) * (-w.slow_half / c),
        mu_yphi=push * (2 * q2 - wavelength_um * dq2_dlambda) * (w.slow_zero * length / c),
        mu_phiy=k_phiphi * tilt / c,
        mu_phiphi=push * (2 * q1 - wavelength_um * dq1_dlambda) * (-w.fast_zero / (_INERTIA * c)),
    )


def jacobian(
    design: DesignLike, wavelength_um: ArrayLike, *, model: Model = "covariant"
) -> Jacobian:
    """The Jacobian at the speeds where the sail sees these wavelengths."""
    design = load_design(design)
    wavelength = np.asarray(wavelength_um, float)
    return jacobian_from_response(
        design.response(0.0, wavelength), wavelength, design.mission, model
    )
