"""The compiled kernel, as a function that torch can differentiate."""

from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from lightsail.base.arrays import Array
from lightsail.optics.kernel.gradient import gradients, solved


def _plain(tensor: Tensor) -> Array:
    return tensor.detach().resolve_conj().numpy()


class Solved(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, entries: Tensor, sources: Tensor, layout: Array, scale: Array) -> Tensor:
        ctx.save_for_backward(entries, sources)
        ctx.constants = layout, scale
        return torch.from_numpy(solved(_plain(entries), _plain(sources), layout, scale))

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        entries, sources = map(_plain, ctx.saved_tensors)
        found = gradients(entries, sources, *ctx.constants, _plain(grad).conj())
        return *(torch.from_numpy(part.conj()) for part in found), None, None
