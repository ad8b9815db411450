"""Conical diffraction: light that is tilted along the bars, in any linear polarization.

Vectors have their components across the bars (x), along them (y) and into the stack (z). Each
order carries two waves: s, whose electric field is at right angles to that order's own plane of
diffraction, and p. Only a patterned layer couples them, so the rest is the planar solver's work
with twice as many channels. Where an order runs along the normal, any plane will do.

In a layer, the tangential fields E and h = H × ẑ obey E' = ikFh and h' = ikGE along the depth.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from lightsail.optics.faces import Equations, Matrix, surface_fields
from lightsail.optics.jet import Jet
from lightsail.optics.slab import mirrors, toeplitz
from lightsail.optics.solver import outgoing_root
from lightsail.optics.stack import Slab, Stack


class Cone(NamedTuple):
    """The orders -M..M, each of shape (points, orders). They share the ray's y component.

    `across` and `normal` are their direction cosines, the latter zero for an evanescent order.
    """

    across: Tensor
    normal: Tensor
    reflected: Tensor
    transmitted: Tensor


def diffract(stack: Stack, ray: Tensor, field: Tensor, wavelength: Tensor) -> Cone:
    """`ray` and the electric `field` are orthogonal unit vectors, of shape (points, 3)."""
    x, y, z = ray[:, :1], ray[:, 1:2], ray[:, 2:]
    orders = torch.arange(-stack.max_order, stack.max_order + 1, dtype=torch.float64)
    lam, k = Jet(wavelength[:, None], []), Jet(2 * math.pi / wavelength[:, None], [])
    shift = lam.value * orders / stack.pitch_um
    across = x + shift
    normal = outgoing_root(Jet(z * z - shift * (across + x), [])).value
    # The sign makes every order's axes those of the planar problem when y = 0.
    tangential = torch.hypot(across, y).copysign(across)
    divisor = torch.where(tangential == 0, 1, tangential)
    cos, sin = torch.where(tangential == 0, 1, across / divisor), y / divisor
    reference = (1 + tangential**2).sqrt()

    def equations(slab: Slab) -> Equations:
        if not slab.uniform:
            return _patterned(slab, lam, tangential, cos, sin)
        light = lam, k, k * tangential, k.value * reference
        s, p = (mirrors(slab, family, *light) for family in ("TE", "TM"))
        # The planar solver follows H in TM, whose reflection has the opposite sign to that of E.
        even, odd = (torch.cat([s[i].value, p[1 - i].value], 1) for i in (0, 1))
        return Matrix(even), Matrix(odd)

    rho = torch.cat([reference, 1 / reference], 1)
    outgoing = Jet(torch.cat([normal / reference, reference / normal], 1), [])
    ex, ey, specular = field[:, :1], field[:, 1:2], (orders == 0).to(torch.complex128)
    incident = torch.cat([(ey * cos - ex * sin) * specular, (ex * cos + ey * sin) * specular], 1)
    top, bottom = surface_fields(list(map(equations, stack.slabs)), outgoing, incident, rho)

    normal = normal.real
    admittance = torch.cat([normal, 1 / torch.where(normal > 0, normal, math.inf)], 1) / z

    def power(amplitude: Tensor) -> Tensor:
        s, p = ((amplitude * amplitude.conj()).real * admittance).chunk(2, 1)
        return s + p

    return Cone(across, normal, power(top.value - incident), power(bottom.value))


def _patterned(
    slab: Slab, wavelength: Jet, tangential: Tensor, cos: Tensor, sin: Tensor
) -> Equations:
    """The equations of a layer with bars, for the s waves and then the p waves."""
    n, depth = cos.shape[1], math.pi * slab.thickness_um / wavelength.value
    eps, eta = (toeplitz(x.value if isinstance(x, Jet) else x) for x in slab.at(wavelength))

    def between(left: Tensor, matrix: Tensor, right: Tensor) -> Tensor:
        return matrix * (left[:, :, None] * right[:, None, :])

    # Li's rules: E_x jumps at a wall, where ε E_x, E_y and E_z do not.
    inverse_rule, inverse_eps = torch.linalg.inv_ex(eta)[0], torch.linalg.inv_ex(eps)[0]
    along, across = torch.cat([cos, sin], 1), torch.cat([-sin, cos], 1)
    g = between(-depth * along, eps.tile(2, 2), along)
    g = g + between(-depth * across, inverse_rule.tile(2, 2), across)
    f = pad(between(-depth * tangential, inverse_eps, tangential), (n, 0, n, 0))
    return Matrix(depth.expand(-1, 2 * n), f), Matrix(pad(depth * tangential**2, (0, n)), g)


def pressure(ray: Tensor, cone: Cone) -> Tensor:
    """The momentum that arrives less that which leaves, per unit area and in units of I/c."""
    leaving, onwards = cone.transmitted + cone.reflected, cone.transmitted - cone.reflected
    carried = [leaving * cone.across, leaving * ray[:, 1:2], onwards * cone.normal]
    return ray[:, 2:] * (ray - torch.stack(carried, 1).sum(-1))
