"""Checks on light that comes from any direction, in any linear polarization."""

import numpy as np
from numpy.typing import ArrayLike

from lightsail.base.arrays import Array
from lightsail.base.errors import InputError


def unit_vectors(key: str, value: ArrayLike) -> Array:
    """Vectors along a last axis of length 3, scaled to unit length."""
    given = np.asarray(value)
    if given.shape[-1:] != (3,) or given.dtype.kind not in "iuf":
        raise InputError(f"{key}: give real vectors, with x, y and z along the last axis")
    length = np.linalg.norm(given.astype(float), axis=-1, keepdims=True)
    if not (np.isfinite(length) & (length > 0)).all():
        raise InputError(f"{key}: give vectors that are finite and not zero")
    return given / length


def plane_waves(
    ray: ArrayLike, field: ArrayLike, wavelength_um: ArrayLike
) -> tuple[Array, Array, Array]:
    """Unit rays, unit fields at right angles to them, and wavelengths, broadcast together."""
    ray, field = unit_vectors("ray", ray), unit_vectors("field", field)
    if not (ray[..., 2] > 0).all():
        raise InputError("ray: light must reach the lit side; give it a positive z component")
    field = np.cross(ray, np.cross(field, ray))
    if not field.any(-1).all():
        raise InputError("field: it lies along the ray; give one with a part across the ray")
    wavelength = np.asarray(wavelength_um, float)[..., None]
    ray, field, wavelength = np.broadcast_arrays(ray, unit_vectors("field", field), wavelength)
    return ray, field, wavelength[..., 0]
