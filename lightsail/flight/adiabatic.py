"""The adiabatic (WKB) theory of small oscillations, which predicts envelopes without flying."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from lightsail.base.arrays import Array
from lightsail.base.errors import InputError
from lightsail.linear import jacobian_from_response, restoring_margins
from lightsail.linear.terms import thrust_rate
from lightsail.sail.design import Design


class Modes(NamedTuple):
    """The slow and the fast mode at n speeds. A mode moves (y, φ) as a·`shape`, in SI units."""

    proper_time_s: Array  # (n,)
    rapidity: Array  # (n,)
    frequency: Array  # (n, mode), in rad/s.
    shape: Array  # (n, coordinate, mode): the right eigenvectors of K.
    dual: Array  # (n, mode, coordinate): the left ones, which take (y, φ) to each mode's a.
    adiabatic_gain: Array  # (n, mode): the amplitude of a over that at launch, with no damping.
    damping_gain: Array  # (n, mode): the further factor from the damping.


def modes_in_flight(design: Design, *, points: int = 1000) -> Modes:
    """Follow both modes from rest to the final speed. The `points` crowd towards the end."""
    mission = design.mission
    rapidity = np.arctanh(mission.final_beta) * np.sin(np.linspace(0, np.pi / 2, points))
    wavelength = mission.wavelength_um * np.exp(rapidity)
    response = design.response(0.0, wavelength)
    terms = jacobian_from_response(response, wavelength, mission)
    if (restoring_margins(terms) <= 0).any():
        raise InputError("the adiabatic theory needs a sail that oscillates at every speed; fly it")
    thrust = thrust_rate(mission) * np.exp(-2 * rapidity) * response.q1
    time = cumulative_trapezoid(1 / thrust, rapidity, initial=0)

    stiffness, damping = np.split(terms.matrix()[:, 2:], 2, axis=-1)
    squares, shape = np.linalg.eig(-stiffness)
    order = np.argsort(squares)
    frequency = np.sqrt(np.take_along_axis(squares, order, -1))
    shape = np.take_along_axis(shape, order[:, None], -1)
    shape[1:] *= np.cumprod(np.sign((shape[1:] * shape[:-1]).sum(1, keepdims=True)), 0)
    dual = np.linalg.inv(shape)

    turning = np.einsum("nmi,nim->nm", (dual[1:] + dual[:-1]) / 2, np.diff(shape, axis=0))
    turned = np.concatenate([np.zeros((1, 2)), turning.cumsum(0)])
    rate = np.einsum("nmi,nij,njm->nm", dual, damping, shape) / 2
    return Modes(
        time,
        rapidity,
        frequency,
        shape,
        dual,
        adiabatic_gain=np.sqrt(frequency[0] / frequency) * np.exp(-turned),
        damping_gain=np.exp(cumulative_trapezoid(rate, time, axis=0, initial=0)),
    )
