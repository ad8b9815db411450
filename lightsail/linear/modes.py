"""Eigenvalues of the Jacobian, and the conditions under which its restoring part K restores."""

from typing import Any

import numpy as np

from lightsail.base.arrays import Array
from lightsail.linear.terms import Jacobian


def _by_growth(values: Array) -> Array:
    return np.sort(values.astype(complex), axis=-1)[..., ::-1]


def eigenvalues(j: Jacobian) -> Array:
    """The four eigenvalues in 1/s, along a last axis, by descending real part."""
    return _by_growth(np.linalg.eigvals(j.matrix()))


def invariants(j: Jacobian) -> tuple[Any, Any, Any]:
    """Minus the trace of K, its determinant and its discriminant.

    Without damping, the sail oscillates in two bounded modes where all three are positive.
    """
    coupling = j.k_yphi * j.k_phiy
    return (
        -(j.k_yy + j.k_phiphi),
        j.k_yy * j.k_phiphi - coupling,
        (j.k_yy - j.k_phiphi) ** 2 + 4 * coupling,
    )


def stiffness_scale(j: Jacobian) -> Any:
    """A smooth measure of K's size, in 1/s², that does not depend on the unit of length."""
    return (j.k_yy**4 + j.k_phiphi**4 + (2 * j.k_yphi * j.k_phiy) ** 2 + 1e-200) ** 0.25


def scaled_invariants(j: Jacobian) -> tuple[Any, Any, Any]:
    """The three `invariants`, each scaled to at most order one."""
    trace, determinant, discriminant = invariants(j)
    scale = stiffness_scale(j)
    return trace / scale, determinant / scale**2, discriminant / scale**2


def restoring_margins(j: Jacobian) -> Array:
    """The `scaled_invariants` along a last axis. K restores where all three are positive."""
    return np.stack(scaled_invariants(j), -1)


def first_order_rates(j: Jacobian, splitting: Any) -> tuple[Any, Any]:
    """The shift that damping gives to each mode, where K's eigenvalues differ by `splitting`.

    The first mode belongs to the lower eigenvalue of K, so it is the faster one.
    """
    mixing = 2 * (j.k_yphi * j.mu_phiy + j.k_phiy * j.mu_yphi)
    share = (mixing + (j.k_yy - j.k_phiphi) * (j.mu_yy - j.mu_phiphi)) / splitting
    return (j.mu_yy + j.mu_phiphi - share) / 4, (j.mu_yy + j.mu_phiphi + share) / 4


def perturbative_eigenvalues(j: Jacobian) -> Array:
    """The eigenvalues to first order in the damping. They diverge where the modes coincide."""
    trace, _, discriminant = invariants(j)
    splitting = np.sqrt(discriminant + 0j)
    fast, slow = (np.sqrt((sign * splitting - trace) / 2) for sign in (-1, 1))
    fast_rate, slow_rate = first_order_rates(j, splitting)
    values = [fast_rate + fast, fast_rate - fast, slow_rate + slow, slow_rate - slow]
    return _by_growth(np.stack(values, -1))
