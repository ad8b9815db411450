"""Rigorous coupled-wave analysis of a 1D grating, in torch, batched over angle and wavelength.

Angles (radians) and wavelengths (µm) are float64 tensors of shape (points,). Order m leaves at
sin δₘ = sin δ + mλ/Λ. Every result is differentiable with respect to the stack.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from lightsail.base.arrays import Response
from lightsail.optics.jet import Jet
from lightsail.optics.slab import scatter_slab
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
    angle, wavelength = angle[:, None], wavelength[:, None]
    zero, one = torch.zeros_like(angle), torch.ones_like(angle)
    delta = Jet(angle, [one, zero] if slopes else [])
    lam = Jet(wavelength, [zero, one] if slopes else [])
    sin0, cos0 = delta.chain(angle.sin(), angle.cos()), delta.chain(angle.cos(), -angle.sin())
    orders = torch.arange(-stack.max_order, stack.max_order + 1, dtype=torch.float64)
    shift = lam * orders * (1 / stack.pitch_um)
    shift.value = wavelength * orders / stack.pitch_um  # Exactly 1 where pitch = mλ.
    sin = sin0 + shift
    cos = outgoing_root(cos0 * cos0 - shift * (sin + sin0))

    k = lam.reciprocal() * (2 * math.pi)
    reference = (1 + sin.value.detach() ** 2).sqrt()
    kx, rho = k * sin, k.value.detach() * reference
    # The reflection that stands for outgoing waves in the vacuum on either side.
    kz = k * cos
    vacuum = ((kz - rho) * (kz + rho).reciprocal() * -1)[..., None]
    slabs = [scatter_slab(slab, polarization, lam, k, kx, rho) for slab in stack.slabs]
    specular = (orders == 0).to(torch.complex128)[:, None]
    top, bottom = surface_fields(slabs, vacuum, specular)

    cos = cos.map(torch.real)
    flux = cos * cos0.reciprocal()
    return Rays(sin, cos, _power(top - specular) * flux, _power(bottom) * flux)


def outgoing_root(square: Jet) -> Jet:
    """The square root that propagates or decays away from the grating."""
    sign = square.value.detach().sign()
    size = torch.where(sign == 0, _GRAZING**2, square.value.abs()).sqrt()
    phase = torch.complex((sign > 0).double(), (sign <= 0).double())
    return square.chain(phase * size, phase * sign / (2 * size))


def _power(amplitude: Jet) -> Jet:
    return (amplitude * amplitude.map(torch.conj)).map(lambda part: part.real[..., 0])


def _apply(matrix: Jet, other: Jet) -> Jet:
    """Multiply by a dense matrix or by a uniform layer's diagonal one."""
    return matrix[..., 0] * other if matrix.value.dim() > other.value.dim() else matrix @ other


def _dense(matrix: Jet) -> Jet:
    return matrix.map(lambda m: m if m.dim() == 3 else torch.diag_embed(m[..., 0, 0]))


def surface_fields(slabs: list[tuple[Jet, Jet]], vacuum: Jet, incident: Tensor) -> tuple[Jet, Jet]:
    """The field on the top and bottom faces, as columns of shape (points, orders, 1)."""

    def bounces(round_trip: Jet) -> Jet:
        return round_trip - torch.eye(round_trip.value.shape[-1], dtype=torch.complex128)

    # Upwards: the reflection of all that lies below. It stays diagonal up to the first pattern.
    below = vacuum[..., None]
    passes = []
    for r, t in reversed(slabs):
        if below.value.dim() == 3:
            r, t = _dense(r), _dense(t)
        echo = bounces(_apply(below, r)).solve(_apply(below, t))
        below = r - t @ echo
        passes.append((r, t, echo))

    # Downwards: follow the one incident wave.
    down = bounces(vacuum * _dense(below)).solve((vacuum - 1) * incident)
    top = down + _apply(below, down)
    for r, t, echo in reversed(passes):
        down = _apply(t, down) - _apply(r, _apply(echo, down))
    return top, (vacuum + 1) * down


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
