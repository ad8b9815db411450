"""The compiled kernel, as a function that torch can differentiate."""

from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from lightsail.base.arrays import Array
from lightsail.optics.kernel.solution import Solution


def _plain(tensor: Tensor) -> Array:
    return tensor.detach().resolve_conj().numpy()


class Solved(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, entries: Tensor, sources: Tensor, layout: Array, scale: Array) -> Tensor:
        ctx.solution = Solution(_plain(entries), _plain(sources), layout, scale, True)
        return torch.tensor(ctx.solution.fields)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        found = ctx.solution.gradients(_plain(grad).conj())
        return *(torch.from_numpy(part.conj()) for part in found), None, None
