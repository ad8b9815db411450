"""The options of `fly`, checked and put in the form that the driver takes."""

import math
import reprlib
from typing import NamedTuple

import numpy as np
from scipy.constants import c as C

from lightsail.base import checks
from lightsail.base.arrays import Array
from lightsail.base.errors import InputError
from lightsail.base.transverse import TO_SI
from lightsail.flight.integrators.stepping import Limits
from lightsail.sail.design import Mission

MAX_DURATION_S = 1e6
RETUNED_DURATION_S = 100.0
_STEP_TOLERANCE = 1e-5  # On the error estimate of one step. Only sharp features of Q reach it.


class Offsets(NamedTuple):
    """The initial coordinates, as the caller gave them."""

    y0_m: float | None
    phi0_deg: float | None
    vy0_mps: float | None
    omega0_rps: float | None


def choice(key: str, value: object, choices: tuple[object, ...]) -> None:
    if not isinstance(value, str | bool | np.bool_) or value not in choices:
        raise InputError(
            f"{key} is {reprlib.repr(value)}; choose {' or '.join(map(repr, choices))}"
        )


def between(key: str, value: object, low: float, high: float) -> float:
    number = checks.real(key, value)
    if not low <= number <= high:
        raise InputError(f"{key} is {number:g}; give a number from {low:.3g} to {high:.3g}")
    return number


def launch_state(mission: Mission, offsets: Offsets) -> Array:
    """The offsets in SI units. The model needs a sail whose centre and tips stay below 0.01c."""
    if all(value is None for value in offsets):
        return TO_SI * [0.001 * mission.beam_width_m, 0.01, -0.5, -0.005]
    bounds = (1e15, 89.0, 0.01 * C, 0.01 * C / (math.pi * mission.sail_length_m))
    return TO_SI * [
        0.0 if value is None else between(key, value, -bound, bound)
        for key, value, bound in zip(offsets._fields, offsets, bounds, strict=True)
    ]


def limits_of(
    mission: Mission,
    *,
    duration_s: float | None,
    max_angle_deg: float,
    window_s: float,
    step_scale: float,
    step_s: float | None,
) -> Limits:
    """When the flight ends and how long its steps may be. A fixed step has no tolerance."""
    if duration_s is None:
        duration_s = MAX_DURATION_S if mission.final_beta else RETUNED_DURATION_S
    step_scale = between("step_scale", step_scale, 0.01, 4)
    window_s = between("window_s", window_s, 1e-6, MAX_DURATION_S)
    if step_s is None:
        step, tolerance = step_scale * window_s / 16, _STEP_TOLERANCE * step_scale**5
    elif step_scale == 1:
        step, tolerance = between("step_s", step_s, 1e-9, window_s), math.inf
    else:
        raise InputError("step_s and step_scale are both given; give only one")
    return Limits(
        beta=mission.final_beta or 0.999,
        y=mission.sail_length_m / 2 + 2 * mission.beam_width_m,
        phi=math.radians(between("max_angle_deg", max_angle_deg, 1e-6, 89)),
        tau=between("duration_s", duration_s, 1e-9, MAX_DURATION_S),
        step=step,
        tolerance=tolerance,
    )
