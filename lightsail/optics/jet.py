"""Tensors that carry their first derivatives along.

The stability analysis needs derivatives in angle and wavelength, and the search needs gradients of
those. Carrying the first kind forward leaves torch a single backward pass for the second. Unlike
torch's own forward mode, a jet shares each value and each inverse among all its directions.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable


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
        value, *slopes = _Product.apply(*self.parts, *other.parts)
        return Jet(value, slopes)

    def solve(self, other: "Jet", *, left: bool = True) -> "Jet":
        """self⁻¹ @ other, or other @ self⁻¹ if not `left`."""
        if self.value.shape[-1] == 1:
            return other * self.reciprocal()
        if not self.slopes:
            return Jet(torch.linalg.solve_ex(self.value, other.value, left=left)[0], [])
        if not left:
            return self.mT.solve(other.mT).mT
        value, *slopes = _Solve.apply(*self.parts, *other.parts)
        return Jet(value, slopes)

    @property
    def mT(self) -> "Jet":
        return self.map(lambda part: part.mT)

    @property
    def parts(self) -> list[Tensor]:
        return [self.value, *self.slopes]

    def _pairs(self, other: "Jet") -> "zip[tuple[Tensor, Tensor]]":
        return zip(self.slopes, other.slopes, strict=True)


# The two matrix operations have backward passes of their own. They take the parts of one jet and
# then of the other. Autograd would make a transposed copy for each product, at half its cost.


def _halves(parts: Sequence[Tensor]) -> tuple[Sequence[Tensor], Sequence[Tensor]]:
    return parts[: len(parts) // 2], parts[len(parts) // 2 :]


def _adjoints(matrices: Sequence[Tensor]) -> list[Tensor]:
    return [matrix.conj_physical().mT for matrix in matrices]


def _sum_of_products(left: Sequence[Tensor], right: Sequence[Tensor]) -> Tensor:
    total = left[0].bmm(right[0])
    for a, b in zip(left[1:], right[1:], strict=True):
        total.baddbmm_(a, b)
    return total


class _Product(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *parts: Tensor) -> tuple[Tensor, ...]:
        ctx.save_for_backward(*parts)
        (a, *da), (b, *db) = _halves(parts)
        return a.bmm(b), *(_sum_of_products([x, a], [b, y]) for x, y in zip(da, db, strict=True))

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor, ...]:
        a, b = _halves(_adjoints(ctx.saved_tensors))
        return (
            _sum_of_products(grads, b),
            *(grad.bmm(b[0]) for grad in grads[1:]),
            _sum_of_products(a, grads),
            *(a[0].bmm(grad) for grad in grads[1:]),
        )


class _Solve(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *parts: Tensor) -> tuple[Tensor, ...]:
        (a, *da), (b, *db) = _halves(parts)
        inverse = torch.linalg.inv_ex(a)[0]
        x = inverse.bmm(b)
        dx = [inverse.bmm(q.baddbmm(p, x, alpha=-1)) for p, q in zip(da, db, strict=True)]
        ctx.save_for_backward(inverse, *da, x, *dx)
        return x, *dx

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor, *slope_grads: Tensor) -> tuple[Tensor, ...]:
        (inverse, *da), x = _halves(_adjoints(ctx.saved_tensors))
        w = [inverse.bmm(slope) for slope in slope_grads]
        w.insert(0, inverse.bmm(grad - _sum_of_products(da, w)))
        return _sum_of_products(w, x).neg_(), *(part.bmm(x[0]).neg_() for part in w[1:]), *w
