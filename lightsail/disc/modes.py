"""The modes of a disc, with growth rates that are a part in 10⁸ of their frequencies or less.

Reflect the disc in its x axis and run time backwards. The restoring part of the Jacobian changes
sign, and the part of order 1/c does not. So if the coordinates that this reverses are multiplied
by i, the Jacobian becomes iA + B, with A restoring, B damping, and both real. The growth rates then
live in the imaginary parts of nearly real numbers, where round-off in the frequencies cannot reach.
"""

import numpy as np

from lightsail.base.arrays import Array

_REVERSED = np.array([0, 1, 0, 1, 1, 0, 0, 1], bool)
_PHASES = np.where(_REVERSED, 1j, 1)
_DEFECTIVE = 1e11  # The condition number of modes that cannot be told apart.
_STILL = 1e-11  # A frequency, in units of the largest eigenvalue, that is only round-off.


def eigenvalues(matrix: Array) -> Array:
    """Four modes along a last axis, by rising frequency: growth rate + i × angular frequency.

    The other four eigenvalues are their complex conjugates. Where some are real instead, the
    larger half of those stand as modes of no frequency.
    """
    nearly_real = -1j * (matrix * _PHASES / _PHASES[:, None])
    rough, vectors = np.linalg.eig(nearly_real)
    distinct = np.linalg.cond(vectors) < _DEFECTIVE
    vectors[~distinct] = np.eye(8)
    # The error of this two-sided quotient is the square of that of the vectors.
    refined = np.linalg.solve(vectors, nearly_real @ vectors).diagonal(axis1=-2, axis2=-1)
    values = 1j * np.where(distinct[..., None], refined, rough)
    still = np.abs(values.imag) <= _STILL * np.abs(values).max(-1, keepdims=True)
    rank = np.where(still, values.real, np.copysign(np.inf, values.imag))
    modes = np.take_along_axis(np.where(still, values.real, values), rank.argsort(-1)[..., 4:], -1)
    # Two modes that have met share a frequency but for the damping, so their growth orders them.
    return np.take_along_axis(modes, (modes.imag + 1e-4 * modes.real).argsort(-1), -1)


def conditions(matrix: Array) -> Array:
    """Two polynomials in the Jacobian, along a last axis. A disc stops restoring only at a root.

    Without damping, the four squared frequencies are real and positive until one passes zero, and
    their product changes sign, or until two meet, and their discriminant does.
    """
    forth = matrix[..., _REVERSED, :][..., ~_REVERSED]
    back = matrix[..., ~_REVERSED, :][..., _REVERSED]
    squares = np.linalg.eigvals(-back @ forth)
    i, j = np.triu_indices(4, 1)
    gaps = squares[..., i] - squares[..., j]
    return np.stack([squares.prod(-1).real, (gaps**2).prod(-1).real], -1)
