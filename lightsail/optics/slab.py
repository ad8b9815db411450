"""The equations of one layer in planar diffraction.

The Fourier amplitudes u of E_y (TE) or H_y (TM) obey u' = P v and v' = Q u along the depth. A
uniform layer couples no orders, and is solved here in closed form.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from lightsail._moved import forward
from lightsail.optics.faces import Equations, Matrix
from lightsail.optics.jet import Jet, Tensor, constant, inverse, library
from lightsail.optics.stack import Slab

if not TYPE_CHECKING:
    __getattr__ = forward(__name__, "lightsail.optics.slab_matrices", "scatter_slab")

# Taylor coefficients in x = z² of cosh(z), of sinh(z)/z, and of the latter's derivative in x.
_SERIES = np.array(
    [[w / math.factorial(2 * n + j) for w, j in ((1, 0), (1, 1), (n + 1, 3))] for n in range(5)],
    complex,
)


def scale_of_v(polarization: str, k: Jet) -> Jet:
    """A factor that is 1, but varies as 1/k² in TE. The fields u do not depend on it.

    It takes k out of the dense part of Q, so that all slopes are diagonal unless ε varies.
    """
    return k.chain(library(k.value).ones_like(k.value), -2 * (polarization == "TE") / k.value)


def equations(
    slab: Slab, polarization: str, wavelength: Jet, k: Jet, kx: Jet, rho: Tensor, scale: Jet
) -> Equations:
    """The `wavelength` and `k` have shape (points, 1); `kx` and `rho` have (points, orders).

    The `scale` must be that of `scale_of_v`.
    """
    xp = library(rho)
    if slab.uniform:
        even, odd = mirrors(slab, polarization, wavelength, k, kx, rho, scale)
        return Matrix(even), Matrix(odd)
    (eps, eta), half = slab.at(wavelength), slab.thickness_um / 2
    ones = xp.ones(rho.shape[1], dtype=xp.float64)
    if polarization == "TE":
        p = scale.reciprocal() * (half * ones)
        return Matrix(p), Matrix(kx * kx * (scale * half), eps * (k.value**2 * -half))
    # Li's rules: E_x jumps at a wall, where ε E_x and E_z do not.
    q = (kx * half)[..., None] * kx[:, None] * inverse_toeplitz(eps)
    return Matrix(rest=inverse_toeplitz(eta) * half[..., None]), Matrix(k * k * -half * ones, q)


def toeplitz(harmonics: Tensor) -> Tensor:
    xp = library(harmonics)
    index = xp.arange(harmonics.shape[1] // 2 + 1)
    return harmonics[:, index[:, None] - index + len(index) - 1]


def inverse_toeplitz(harmonics: Jet | Tensor) -> Jet | Tensor:
    if isinstance(harmonics, Jet):
        return harmonics.map(toeplitz).inverse()
    return inverse(toeplitz(harmonics))


def mirrors(
    slab: Slab, polarization: str, wavelength: Jet, k: Jet, kx: Jet, rho: Tensor, scale: Any = 1
) -> tuple[Jet, Jet]:
    """(1 + t + r) / 2 and (1 + t - r) / 2 of a uniform layer, for each order."""
    xp = library(rho)
    (eps, eta), half = slab.at(wavelength), slab.thickness_um / 2
    admittance, pq = (scale if polarization == "TE" else eta) * (1j / rho), kx * kx - k * k * eps
    x = pq * half**2
    # Near z = 0 the closed forms cancel and their gradients diverge, so a series takes over.
    small = abs(x.value) < 1e-3
    z = xp.sqrt(xp.where(small, 1, x.value))
    scale = constant(z.real)  # Divides out of r and t, and keeps a thick layer from overflowing.
    grow, decay = xp.exp(z - scale) / 2, xp.exp(-z - scale) / 2
    cosh, sinhc = grow + decay, (grow - decay) / z
    slope = (cosh - sinhc) / (2 * z * z)
    if small.any():
        powers = xp.stack([xp.ones_like(x.value), *(x.value**n for n in range(1, 5))], -1)
        series = xp.moveaxis(powers @ xp.asarray(_SERIES), -1, 0)
        cosh, sinhc, slope = (
            xp.where(small, near, far)
            for near, far in zip(series, (cosh, sinhc, slope), strict=True)
        )
    c, s = x.chain(cosh, sinhc / 2), x.chain(sinhc, slope) * half
    flux = c * admittance
    return c * (c + pq * s * admittance).reciprocal(), flux * (flux + s).reciprocal()
