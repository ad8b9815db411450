"""Rigorous coupled-wave analysis of a 1D grating, batched over angle and wavelength.

Angles (radians) and wavelengths (µm) are float64 tensors of shape (points,). Order m leaves at
sin δₘ = sin δ + mλ/Λ. In torch, every result is differentiable with respect to the stack.
"""

import math
from typing import NamedTuple

from lightsail.base.arrays import Response
from lightsail.optics.faces import surface_fields
from lightsail.optics.jet import Jet, Tensor, constant, library
from lightsail.optics.slab import equations, scale_of_v
from lightsail.optics.stack import Stack

# An order exactly at cutoff is given this decay rate. Without it, the grazing wave of a
# transparent stack would be undetermined, and all derivatives infinite.
_GRAZING = 1e-14


class Rays(NamedTuple):
    """The orders -M..M, each of shape (points, orders); `cos` is zero for an evanescent one."""

    sin: Jet
    cos: Jet
    reflected: Jet
    transmitted: Jet


def diffract(
    stack: Stack, polarization: str, angle: Tensor, wavelength: Tensor, *, slopes: bool = False
) -> Rays:
    """Directions and efficiencies; with `slopes`, also their derivatives in angle and in µm."""
    xp = library(angle)
    angle, wavelength = angle[:, None], wavelength[:, None]
    zero, one = xp.zeros_like(angle), xp.ones_like(angle)
    delta = Jet(angle, [one, zero] if slopes else [])
    lam = Jet(wavelength, [zero, one] if slopes else [])
    sine, cosine = xp.sin(angle), xp.cos(angle)
    sin0, cos0 = delta.chain(sine, cosine), delta.chain(cosine, -sine)
    orders = xp.arange(-stack.max_order, stack.max_order + 1, dtype=xp.float64)
    shift = lam * orders * (1 / stack.pitch_um)
    shift.value = wavelength * orders / stack.pitch_um  # Exactly 1 where pitch = mλ.
    sin = sin0 + shift
    cos = outgoing_root(cos0 * cos0 - shift * (sin + sin0))

    k = lam.reciprocal() * (2 * math.pi)
    reference = xp.sqrt(1 + constant(sin.value) ** 2)
    kx, rho, scale = k * sin, constant(k.value) * reference, scale_of_v(polarization, k)
    layers = [equations(slab, polarization, lam, k, kx, rho, scale) for slab in stack.slabs]
    specular = xp.asarray(orders == 0, dtype=xp.complex128)
    top, bottom = surface_fields(layers, k * scale * cos * (1 / rho), specular, rho)

    cos = cos.map(xp.real)
    flux = cos * cos0.reciprocal()
    return Rays(sin, cos, _power(top - specular) * flux, _power(bottom) * flux)


def outgoing_root(square: Jet) -> Jet:
    """The square root that propagates or decays away from the grating."""
    xp = library(square.value)
    sign = xp.sign(constant(square.value))
    size = xp.sqrt(xp.where(sign == 0, _GRAZING**2, abs(square.value)))
    phase = xp.where(sign > 0, 1, 1j)
    return square.chain(phase * size, phase * sign / (2 * size))


def _power(amplitude: Jet) -> Jet:
    return (amplitude * amplitude.map(lambda z: z.conj())).map(lambda z: z.real)


def pressure(rays: Rays) -> tuple[Jet, Jet]:
    """Q₁ and Q₂: the momentum that arrives less the momentum that leaves, in the ray's axes."""
    specular = rays.sin.value.shape[-1] // 2
    sin0, cos0 = rays.sin[:, specular], rays.cos[:, specular]
    normal = ((rays.transmitted - rays.reflected) * rays.cos).map(lambda part: part.sum(-1))
    along = ((rays.transmitted + rays.reflected) * rays.sin).map(lambda part: part.sum(-1))
    return cos0 - cos0 * (normal * cos0 + along * sin0), cos0 * (normal * sin0 - along * cos0)


def response(
    stack: Stack, polarization: str, angle: Tensor, wavelength: Tensor
) -> Response[Tensor]:
    """Q₁ and Q₂ with their exact derivatives."""
    q1, q2 = pressure(diffract(stack, polarization, angle, wavelength, slopes=True))
    return Response(q1.value, q2.value, q1.slopes[0], q2.slopes[0], q1.slopes[1], q2.slopes[1])
