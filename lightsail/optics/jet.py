"""Arrays that carry their first derivatives along.

The stability analysis needs derivatives in angle and wavelength, and the search needs gradients of
those. Carrying the first kind forward leaves torch a single backward pass for the second.

The solver works on NumPy's arrays or on torch's, whichever it is given. Only a gradient needs
torch, which takes seconds to import.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

Tensor = Any  # Of either library.


def library(x: Tensor) -> Any:
    return np if isinstance(x, np.ndarray) else import_module("torch")


def constant(x: Tensor) -> Tensor:
    """The same values, through which no gradient flows."""
    return x if isinstance(x, np.ndarray) else x.detach()


def inverse(matrices: Tensor) -> Tensor:
    """NaN, if any of them is singular."""
    xp = library(matrices)
    try:
        return xp.linalg.inv(matrices)
    except xp.linalg.LinAlgError:
        return matrices * math.nan


@dataclass(slots=True)
class Jet:
    """A `value` and its `slopes`, one for each direction. A plain operand is a constant."""

    value: Tensor
    slopes: Sequence[Tensor]

    def map(self, linear: Callable[[Tensor], Tensor]) -> "Jet":
        """Apply a linear function."""
        return Jet(linear(self.value), [linear(slope) for slope in self.slopes])

    def chain(self, value: Tensor, derivative: Tensor) -> "Jet":
        """Apply an elementwise function, given its value and derivative here."""
        return Jet(value, [derivative * slope for slope in self.slopes])

    def reciprocal(self) -> "Jet":
        value = 1 / self.value
        return self.chain(value, -value * value)

    def __getitem__(self, index: tuple) -> "Jet":
        return self.map(lambda part: part[index])

    def __add__(self, other: "Jet | Tensor | complex") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.slopes)
        return Jet(self.value + other.value, [a + b for a, b in self._pairs(other)])

    def __sub__(self, other: "Jet | Tensor | complex") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value - other, self.slopes)
        return Jet(self.value - other.value, [a - b for a, b in self._pairs(other)])

    def __mul__(self, other: "Jet | Tensor | complex") -> "Jet":
        if not isinstance(other, Jet):
            return self.map(lambda part: part * other)
        slopes = [a * other.value + self.value * b for a, b in self._pairs(other)]
        return Jet(self.value * other.value, slopes)

    def __matmul__(self, other: "Jet") -> "Jet":
        slopes = [a @ other.value + self.value @ b for a, b in self._pairs(other)]
        return Jet(self.value @ other.value, slopes)

    def inverse(self) -> "Jet":
        """Of a matrix."""
        value = inverse(self.value)
        return Jet(value, [-value @ slope @ value for slope in self.slopes])

    def solve(self, other: "Jet", *, left: bool = True) -> "Jet":
        """self⁻¹ @ other, or other @ self⁻¹ if not `left`."""
        return self.inverse() @ other if left else other @ self.inverse()

    @property
    def mT(self) -> "Jet":
        return self.map(lambda part: part.swapaxes(-1, -2))

    @property
    def parts(self) -> list[Tensor]:
        return [self.value, *self.slopes]

    def _pairs(self, other: "Jet") -> "zip[tuple[Tensor, Tensor]]":
        return zip(self.slopes, other.slopes, strict=True)
