"""Conical diffraction: light that is tilted along the bars, in any linear polarization.

Vectors have their components across the bars (x), along them (y) and into the stack (z). Each
order carries two waves: s, whose electric field is at right angles to that order's own plane of
diffraction, and p. Only a patterned layer couples them, so the rest is the planar solver's work
with twice as many channels. Where an order runs along the normal, any plane will do.

In a layer, the tangential fields E and h = H × ẑ obey E' = ikFh and h' = ikGE along the depth. As
in `slab`, waves are counted against a real reference admittance, and no mode is ever computed.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from lightsail.optics.jet import Jet
from lightsail.optics.slab import doubled, half_layer, scatter_slab
from lightsail.optics.solver import outgoing_root, surface_fields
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

    def scatter(slab: Slab) -> tuple[Jet, Jet]:
        if slab.permittivity.shape[1] > 1:
            return _patterned(slab, lam, tangential, cos, sin, reference)
        light = lam, k, k * tangential, k.value * reference
        (rs, ts), (rp, tp) = (scatter_slab(slab, family, *light) for family in ("TE", "TM"))
        # The planar solver follows H in TM, whose reflection has the opposite sign to that of E.
        r, t = torch.cat([rs.value, -rp.value], 1), torch.cat([ts.value, tp.value], 1)
        return Jet(r, []), Jet(t, [])

    echo = (reference - normal) / (reference + normal)
    vacuum = Jet(torch.cat([echo, -echo], 1)[..., None], [])
    ex, ey, specular = field[:, :1], field[:, 1:2], (orders == 0).to(torch.complex128)
    incident = torch.cat([(ey * cos - ex * sin) * specular, (ex * cos + ey * sin) * specular], 1)
    top, bottom = surface_fields(list(map(scatter, stack.slabs)), vacuum, incident[..., None])

    normal = normal.real
    admittance = torch.cat([normal, 1 / torch.where(normal > 0, normal, math.inf)], 1) / z

    def power(amplitude: Tensor) -> Tensor:
        s, p = ((amplitude * amplitude.conj()).real * admittance).chunk(2, 1)
        return s + p

    return Cone(across, normal, power(top.value[..., 0] - incident), power(bottom.value[..., 0]))


def _patterned(
    slab: Slab, wavelength: Jet, tangential: Tensor, cos: Tensor, sin: Tensor, reference: Tensor
) -> tuple[Jet, Jet]:
    """(r, t) of a layer with bars, for the s waves and then the p waves."""
    n = cos.shape[1]
    toeplitz = torch.arange(n)[:, None] - torch.arange(n) + n - 1
    eps, eta = (
        (part.value if isinstance(part, Jet) else part)[:, toeplitz] for part in slab.at(wavelength)
    )

    def between(left: Tensor, matrix: Tensor, right: Tensor) -> Tensor:
        return matrix * (left[:, :, None] * right[:, None, :])

    # Li's rules: E_x jumps at a wall, where ε E_x, E_y and E_z do not.
    inverse_rule, inverse_eps = torch.linalg.inv_ex(eta)[0], torch.linalg.inv_ex(eps)[0]
    along, across = torch.cat([cos, sin], 1), torch.cat([-sin, cos], 1)
    g = between(along, eps.tile(2, 2), along) + between(across, inverse_rule.tile(2, 2), across)
    g = g - torch.diag_embed(torch.cat([tangential**2, torch.zeros_like(cos)], 1))
    f = torch.eye(n) - between(tangential, inverse_eps, tangential)  # For the s waves it is 1.

    depth = (math.pi * slab.thickness_um / wavelength.value)[..., None]
    square = Jet(-torch.cat([g[:, :n], f @ g[:, n:]], 1), [])
    cosh, sinh, doublings = half_layer(square, depth)
    rho = torch.cat([reference, 1 / reference], 1)
    sinh_f = torch.cat([sinh.value[..., :n], sinh.value[..., n:] @ f], -1)
    even = (cosh - (g @ sinh.value) * (1j / rho[:, :, None])).solve(cosh, left=False)
    odd = (cosh - sinh_f * (1j * rho[:, None, :])).solve(cosh)
    return doubled(even - odd, even + odd - torch.eye(2 * n), doublings)


def pressure(ray: Tensor, cone: Cone) -> Tensor:
    """The momentum that arrives less that which leaves, per unit area and in units of I/c."""
    leaving, onwards = cone.transmitted + cone.reflected, cone.transmitted - cone.reflected
    carried = [leaving * cone.across, leaving * ray[:, 1:2], onwards * cone.normal]
    return ray[:, 2:] * (ray - torch.stack(carried, 1).sum(-1))
