"""`fly`: check the options, choose the parts, and collect the result."""

import math
import sys
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.constants import c as C
from tqdm import tqdm

from lightsail import checks
from lightsail.design import Design, Mission
from lightsail.design_file import DesignLike, load_design
from lightsail.errors import InputError
from lightsail.flight import comoving, covariant, linearized
from lightsail.flight.driver import Driver
from lightsail.flight.forces import craft_of
from lightsail.flight.jitter import Jitter
from lightsail.flight.record import Recorder
from lightsail.flight.result import Flight, Track, Transverse
from lightsail.flight.sources import Linearized, Tabulated
from lightsail.flight.stepping import BETA, PHI, SCHEMES, TAU, TIME, Limits, X, Y
from lightsail.grating import Grating
from lightsail.linear import Model
from lightsail.optics.stack import choose_order
from lightsail.sail import Array

MAX_DURATION_S = 1e6
RETUNED_DURATION_S = 100.0
_INTEGRATORS = {"covariant": covariant, "comoving": comoving, "linear": linearized}
_TO_SI = np.array([1.0, math.pi / 180, 1.0, 2 * math.pi])
_TOLERANCE = 1e-5  # On the error estimate of one step. Only sharp features of Q reach it.


def _choice(key: str, value: object, choices: tuple[object, ...]) -> None:
    if not isinstance(value, str | bool) or value not in choices:
        raise InputError(f"{key} is {value!r}; choose {' or '.join(map(repr, choices))}")


def _between(key: str, value: object, low: float, high: float) -> float:
    number = checks.real(key, value)
    if not low <= number <= high:
        raise InputError(f"{key} is {number:g}; give a number from {low:.3g} to {high:.3g}")
    return number


def _offsets(mission: Mission, **given: float | None) -> tuple[float, ...]:
    """The initial coordinates in SI units. The model needs a sail that drifts and turns slowly."""
    if all(value is None for value in given.values()):
        return tuple(_TO_SI * [0.001 * mission.beam_width_m, 0.01, -0.5, -0.005])
    bounds = (1e15, 89.0, 0.01 * C, 0.01 * C / (math.pi * mission.sail_length_m))
    values = [
        0.0 if value is None else _between(key, value, -bound, bound)
        for (key, value), bound in zip(given.items(), bounds, strict=True)
    ]
    return tuple(_TO_SI * values)


def _with_fixed_orders(design: Design) -> Design:
    """Automatic Fourier orders follow the wavelength, and each change would be a jump in Q."""
    if not isinstance(design.sail, Grating):
        return design
    order = choose_order(design.sail, design.mission.polarization, design.mission.wavelength_um)
    return replace(design, sail=replace(design.sail, max_order=order))


def _track(samples: Array) -> Track:
    state, peak = (Transverse(*(part / _TO_SI).T) for part in np.split(samples[:, Y:], 2, axis=1))
    return Track(samples[:, TAU], samples[:, TIME], samples[:, X], samples[:, BETA], state, peak)


def fly(
    design: DesignLike,
    *,
    y0_m: float | None = None,
    phi0_deg: float | None = None,
    vy0_mps: float | None = None,
    omega0_rps: float | None = None,
    integrator: Literal["covariant", "comoving", "linear"] = "covariant",
    duration_s: float | None = None,
    jitter: Jitter | None = None,
    model: Model = "covariant",
    damping: bool = True,
    subtract_wigner_rate: bool = False,
    scheme: Literal["dop853", "rk4"] | None = None,
    step_scale: float = 1.0,
    step_s: float | None = None,
    max_angle_deg: float = 80.0,
    window_s: float = 2.0,
    progress: bool | None = None,
) -> Flight:
    """Fly a sail from rest to its mission's final speed, or until the flight ends otherwise.

    With no offset given, the sail starts as in the paper: 0.001 beam widths, 0.01°, -0.5 m/s and
    -0.005 revolutions per second. With any given, the others are zero.

    The outcome is "arrived"; "left the beam", when the sail's nearer tip is two beam widths from
    the axis; "tumbled", past `max_angle_deg`; "never accelerated", if there is no thrust at launch;
    or "time limit", after `duration_s` of proper time (at most 10⁶ s) or 5×10⁷ steps.

    A mission with final_beta = 0 has a single wavelength. Its laser is retuned in flight, so that
    the sail's centre always sees that wavelength, and `duration_s` defaults to 100 s.

    Args:
        integrator: "covariant" integrates the exact force with a Lorentz tetrad, "comoving" is
            the paper's method with its first-order force, and "linear" follows the Jacobian.
        jitter: Noise in the beam's pointing.
        model, damping: The Jacobian of the linear integrator, and whether it keeps its μ terms.
        subtract_wigner_rate: Whether the comoving integrator corrects φ̇ as well as φ, as the
            paper describes. That counts Thomas precession twice.
        scheme: The Runge-Kutta method. The comoving integrator has only "rk4"; the others default
            to "dop853", of order 8, which also shortens a step whose estimated error is large.
        step_scale: Multiplies the step, which is otherwise 0.7 rad of the fastest mode for
            "dop853" and 0.05 rad for "rk4". Halve it to check that a flight has converged.
        step_s: A fixed step of proper time instead, with no control of the error.
        window_s: The proper time over which the first and last envelopes are taken. It should
            span a period of the slow mode.
        progress: Whether to show a bar on standard error; by default, if that is a terminal.
    """
    design = _with_fixed_orders(load_design(design))
    mission = design.mission
    offsets = _offsets(
        mission, y0_m=y0_m, phi0_deg=phi0_deg, vy0_mps=vy0_mps, omega0_rps=omega0_rps
    )
    _choice("integrator", integrator, tuple(_INTEGRATORS))
    schemes = ("rk4",) if integrator == "comoving" else tuple(SCHEMES)
    _choice("scheme", scheme or schemes[0], schemes)
    for key, value, choices, owner in (
        ("model", model, ("covariant", "published"), "linear"),
        ("damping", damping, (True, False), "linear"),
        ("subtract_wigner_rate", subtract_wigner_rate, (False, True), "comoving"),
    ):
        _choice(key, value, choices)
        if value != choices[0] and integrator != owner:
            raise InputError(f"{key}={value!r} needs integrator={owner!r}")
    if not isinstance(jitter, Jitter | None):
        raise InputError(f"jitter is {jitter!r}; give a Jitter, such as Jitter(rms_m=0.001)")
    retuned = mission.final_beta == 0
    if duration_s is None:
        duration_s = RETUNED_DURATION_S if retuned else MAX_DURATION_S
    step_scale = _between("step_scale", step_scale, 0.01, 4)
    window_s = _between("window_s", window_s, 1e-6, MAX_DURATION_S)
    if step_s is not None and step_scale != 1:
        raise InputError("step_s and step_scale are both given; give only one")
    adaptive = step_s is None
    limits = Limits(
        beta=mission.final_beta or 0.999,
        y=mission.sail_length_m / 2 + 2 * mission.beam_width_m,
        phi=math.radians(_between("max_angle_deg", max_angle_deg, 1e-6, 89)),
        tau=_between("duration_s", duration_s, 1e-9, MAX_DURATION_S),
        step=step_scale * window_s / 16 if adaptive else _between("step_s", step_s, 1e-9, window_s),
        tolerance=_TOLERANCE * step_scale**5 if adaptive else math.inf,
    )

    source: Tabulated | Linearized
    if integrator == "linear":
        source = Linearized(design, model, damping, math.atanh(limits.beta))
    else:
        source = Tabulated(design)
    method = SCHEMES[scheme or schemes[0]]
    driver = Driver(
        _INTEGRATORS[integrator],
        source,
        craft_of(mission, retuned=retuned),
        method,
        limits,
        offsets=offsets,
        radians=step_scale * method.radians if adaptive else None,
        jitter=jitter,
        subtract_wigner_rate=subtract_wigner_rate,
    )
    recorder = Recorder(driver.row, window_s)
    hidden = not (sys.stderr.isatty() if progress is None else progress)
    look = "flying {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=1.0, disable=hidden, delay=0.5, leave=False, bar_format=look) as bar:
        for rows in driver:
            recorder.add(rows)
            done = min(max(rows[-1, BETA] / limits.beta, rows[-1, TAU] / limits.tau), 0.999)
            bar.update(done - bar.n)

    visited = recorder.whole[1 :: max(len(recorder.whole) // 32, 1)]
    errors = (
        source.errors(-visited[:, PHI], np.arctanh(visited[:, BETA])) if len(visited) else (0, 0)
    )
    assert driver.outcome
    return Flight(
        design.name,
        integrator,
        driver.outcome,
        *(float(driver.row[column]) for column in (TAU, TIME, X, BETA)),
        steps=driver.steps,
        table_error=float(errors[0]),
        slope_error=float(errors[1]),
        track=_track(recorder.whole),
        opening=_track(recorder.opening),
        closing=_track(recorder.closing),
    )
