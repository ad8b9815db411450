"""Tensors that carry their first derivatives along.

The stability analysis needs derivatives in angle and wavelength, and the search needs gradients of
those. Carrying the first kind forward leaves torch a single backward pass for the second. Unlike
torch's own forward mode, a jet shares each value and each inverse among all its directions.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor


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
        inverse = 1 / self.value
        return self.chain(inverse, -inverse * inverse)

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
        slopes = [torch.addcmul(a * other.value, self.value, b) for a, b in self._pairs(other)]
        return Jet(self.value * other.value, slopes)

    def __matmul__(self, other: "Jet") -> "Jet":
        if self.value.shape[-1] == 1:
            return self * other
        slopes = [torch.baddbmm(a.bmm(other.value), self.value, b) for a, b in self._pairs(other)]
        return Jet(self.value.bmm(other.value), slopes)

    def solve(self, other: "Jet", *, left: bool = True) -> "Jet":
        """self⁻¹ @ other, or other @ self⁻¹ if not `left`."""
        if self.value.shape[-1] == 1:
            return other * self.reciprocal()
        if not self.slopes:
            return Jet(torch.linalg.solve_ex(self.value, other.value, left=left)[0], [])
        inverse = torch.linalg.inv_ex(self.value)[0]
        if left:
            x = inverse.bmm(other.value)
            slopes = [inverse.bmm(b.baddbmm(a, x, alpha=-1)) for a, b in self._pairs(other)]
        else:
            x = other.value.bmm(inverse)
            slopes = [b.baddbmm(x, a, alpha=-1).bmm(inverse) for a, b in self._pairs(other)]
        return Jet(x, slopes)

    def _pairs(self, other: "Jet") -> "zip[tuple[Tensor, Tensor]]":
        return zip(self.slopes, other.slopes, strict=True)
