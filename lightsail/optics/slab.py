"""The reflection and transmission matrices of one layer, without an eigendecomposition.

In a layer, the Fourier amplitudes u of E_y (TE) or H_y (TM) obey u' = P v and v' = Q u along the
depth. The solutions that are even and odd about the mid-plane involve only cosh(z) and sinh(z)/z
of z² = PQa², at half-thickness a. Both are power series in the matrix PQ, so degenerate modes and
modes at cutoff are nothing special, for the values or for their gradients.

Waves are counted against a real, positive reference admittance ρ: u - iv/ρ goes down and u + iv/ρ
goes up. A passive layer then has a bounded scattering matrix, whatever its thickness.

Matrices have shape (points, orders, orders). A uniform layer couples no orders, so its matrices
have shape (points, orders, 1, 1): one 1×1 problem for each order.
"""

import math

import torch
from torch import Tensor

from lightsail.optics.jet import Jet
from lightsail.optics.stack import Slab

# Only the ratio of cosh(z) to sinh(z)/z matters, so the even and odd parts of a Padé approximant of
# exp(2z) stand in for them. With n powers of z² at hand its order is 4n + 1, and the ratio is exact
# in double precision for |z| up to this reach, and √3 times further for a decaying wave (real z).
_REACH = {3: 2.7, 4: 4.5, 5: 6.7, 6: 9.0}
# Taylor coefficients in x = z² of cosh(z), of sinh(z)/z, and of the latter's derivative in x.
_SERIES = torch.tensor(
    [[w / math.factorial(2 * n + j) for w, j in ((1, 0), (1, 1), (n + 1, 3))] for n in range(5)],
    dtype=torch.complex128,
)


def scatter_slab(
    slab: Slab, polarization: str, wavelength: Jet, k: Jet, kx: Jet, rho: Tensor
) -> tuple[Jet, Jet]:
    """Return (r, t), which are the same from either side.

    The `wavelength` and `k` have shape (points, 1); `kx` and `rho` have shape (points, orders).
    """
    eps, eta = slab.at(wavelength)
    if slab.permittivity.shape[1] == 1:
        admittance = 1j / rho if polarization == "TE" else eta * (1j / rho)
        return _scatter_uniform(slab.thickness_um / 2, kx * kx - k * k * eps, admittance)
    orders = rho.shape[1]
    index = torch.arange(orders)
    toeplitz = index[:, None] - index + orders - 1
    eps, eta = eps[:, toeplitz], eta[:, toeplitz]
    k2, kx, rho = (k * k)[..., None], kx[..., None], rho[..., None]
    half, one = slab.thickness_um[..., None] / 2, torch.eye(orders, dtype=torch.complex128)

    if polarization == "TE":
        q = pq = (kx * kx).map(lambda part: torch.diag_embed(part[..., 0])) - k2 * eps
    else:  # Li's rules: E_x jumps at a wall, where ε E_x and E_z do not.
        q = kx * kx.mT * _inverse(eps) - k2 * one
        pq = _product(_inverse(eta), q)

    cosh, sinh, doublings = half_layer(pq, half)
    even = (cosh + (q @ sinh) * (1j / rho)).solve(cosh, left=False)
    flux = cosh if polarization == "TE" else _product(eta, cosh)
    odd = (sinh + flux * (1j / rho)).solve(sinh, left=False)
    return doubled(even + odd - one, even - odd, doublings)


def half_layer(pq: Jet, half: Tensor) -> tuple[Jet, Jet, int]:
    """cosh(z) and a sinh(z)/z, up to a common factor, once the layer has been halved so often."""
    doublings, powers = _plan(pq.value, half)
    half, one = half / 2**doublings, torch.eye(pq.value.shape[-1], dtype=torch.complex128)
    cosh, sinh = _cosh_and_sinhc(pq * half**2, one, powers)
    return cosh, sinh * half, doublings


def doubled(r: Jet, t: Jet, doublings: int) -> tuple[Jet, Jet]:
    """The matrices of a layer that is made twice as thick so many times."""
    for _ in range(doublings):
        between = (r @ r - torch.eye(r.value.shape[-1], dtype=torch.complex128)).solve(t) * -1
        r, t = r + t @ (r @ between), t @ between
    return r, t


def _inverse(matrix: Jet | Tensor) -> Jet | Tensor:
    if not isinstance(matrix, Jet):
        return torch.linalg.inv_ex(matrix)[0]
    inverse = torch.linalg.inv_ex(matrix.value)[0]
    return Jet(inverse, [-inverse @ slope @ inverse for slope in matrix.slopes])


def _product(matrix: Jet | Tensor, other: Jet) -> Jet:
    return matrix @ other if isinstance(matrix, Jet) else other.map(matrix.matmul)


def _scatter_uniform(half: Tensor, pq: Jet, admittance: Jet | Tensor) -> tuple[Jet, Jet]:
    x = pq * half**2
    # Near z = 0 the closed forms cancel and their gradients diverge, so a series takes over.
    small = x.value.abs() < 1e-3
    z = torch.where(small, 1, x.value).sqrt()
    scale = z.real.detach()  # Divides out of r and t, and keeps a thick layer from overflowing.
    grow, decay = (z - scale).exp() / 2, (-z - scale).exp() / 2
    cosh, sinhc = grow + decay, (grow - decay) / z
    slope = (cosh - sinhc) / (2 * z * z)
    if small.any():
        powers = torch.stack([torch.ones_like(x.value), *(x.value**n for n in range(1, 5))], -1)
        series = (powers @ _SERIES).unbind(-1)
        cosh, sinhc, slope = (
            torch.where(small, near, far)
            for near, far in zip(series, (cosh, sinhc, slope), strict=True)
        )
    c, s = x.chain(cosh, sinhc / 2), x.chain(sinhc, slope) * half
    even, odd = c * (c + pq * s * admittance).reciprocal(), s * (s + c * admittance).reciprocal()
    return (even + odd - 1)[..., None, None], (even - odd)[..., None, None]


def _plan(pq: Tensor, half: Tensor) -> tuple[int, int]:
    """How often to halve the layer, and how many powers to take, so as to reach every mode."""
    with torch.no_grad():
        decay = pq.diagonal(dim1=-2, dim2=-1).real.clamp(min=0)
        # |Re| + |Im| bounds the modulus, at a fraction of its cost.
        norm = (pq.real.abs() + pq.imag.abs()).sum(-1) - 2 / 3 * decay
        z = float((norm * half[..., 0] ** 2).max().sqrt())
    doublings = math.ceil(math.log2(z / _REACH[6])) if _REACH[6] < z < math.inf else 0
    return doublings, next((n for n, reach in _REACH.items() if z <= reach * 2**doublings), 6)


def _cosh_and_sinhc(x: Jet, one: Tensor, n: int) -> tuple[Jet, Jet]:
    """Two polynomials of degree 2n in n + 1 matrix products (Paterson and Stockmeyer's scheme)."""
    powers = [x]
    for _ in range(n - 1):
        powers.append(powers[-1] @ x)
    order = 4 * n + 1
    pade = [math.comb(order, j) * 2**j / math.perm(2 * order, j) for j in range(2, order + 1)]
    weights = torch.tensor(pade[0::2] + pade[1::2], dtype=torch.float64).view(4, n)

    def combine(parts: tuple[Tensor, ...]) -> tuple[Tensor, ...]:
        sums = torch.tensordot(weights, torch.view_as_real(torch.stack(parts)), 1)
        return torch.view_as_complex(sums).unbind()

    sums = map(combine, zip(*(power.parts for power in powers), strict=True))
    even, even_high, odd, odd_high = (Jet(s[0], s[1:]) for s in zip(*sums, strict=True))
    return even + powers[-1] @ even_high + one, odd + powers[-1] @ odd_high + one
