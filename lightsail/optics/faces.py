"""The fields on the two faces of a stack: the compiled kernel, as a function that torch can use.

Waves are counted against a real, positive reference admittance ρ: u - iv/ρ goes down and u + iv/ρ
goes up. A passive layer then has a bounded scattering matrix, whatever its thickness.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from lightsail.base.arrays import Array
from lightsail.optics.jet import Jet
from lightsail.optics.kernel.gradient import fields, gradients


class Matrix(NamedTuple):
    """A `diagonal` of shape (points, n), plus a `rest`, either of which may be missing.

    The rest has shape (points, n, n), or lists the 2n - 1 harmonics of a Toeplitz matrix. What the
    points share may have 1 for their number.
    """

    diagonal: Jet | Tensor | None = None
    rest: Jet | Tensor | None = None


# P and Q in u' = Pv and v' = Qu, over a depth from -1 to 1. A layer that couples no waves has its
# two mirrors instead: (1 + t ± r) / 2.
Equations = tuple[Matrix, Matrix]


def _pack(layers: Sequence[Equations], parts: int, points: int, n: int) -> tuple[Tensor, Array]:
    """The kernel's `entries` and `layout`. It takes vectors as rows, so this transposes."""
    pieces, size = [torch.zeros(points, n, dtype=torch.complex128)], n

    def place(x: Jet | Tensor | None, part: int, missing: int) -> int:
        nonlocal size
        if x is None or (part and not isinstance(x, Jet)):
            return missing
        piece = (x.parts[part] if isinstance(x, Jet) else x).flatten(1)
        pieces.append(piece if len(piece) == points else piece.expand(points, -1))
        size += piece.shape[1]
        return size - piece.shape[1]

    layout = []
    for diagonal, rest in (matrix for layer in reversed(layers) for matrix in layer):
        toeplitz = rest is not None and (rest.value if isinstance(rest, Jet) else rest).dim() == 2
        for part in range(parts):
            first = place(rest, part, -1)
            strides = (first + n - 1, -1, 1) if toeplitz and first >= 0 else (first, 1, n)
            layout.append((place(diagonal, part, 0), *strides))
    return torch.cat(pieces, 1), np.reshape(layout, (len(layers), 2, parts, 4))


def _drives(parts: int) -> Array:
    """The value drives each slope. In the transpose, each slope drives the value, which is last."""
    drives = np.zeros((2, parts, parts), np.intp)
    drives[0, :, 0], drives[1, -1] = np.arange(parts), np.arange(parts)[::-1]
    return drives


def _plain(tensor: Tensor) -> Array:
    return tensor.detach().resolve_conj().numpy()


class _Fields(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, entries: Tensor, sources: Tensor, layout: Array, scale: Array) -> Tensor:
        ctx.save_for_backward(entries, sources)
        ctx.layout, ctx.scale, faces = layout, scale, _plain(sources).copy()
        fields(_plain(entries), layout, scale, _drives(sources.shape[1])[0], faces)
        return torch.from_numpy(faces)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        entries, sources = map(_plain, ctx.saved_tensors)
        layouts = np.array([ctx.layout, ctx.layout[..., [0, 1, 3, 2]]])
        faces, out = np.array([sources, _plain(grad)[:, ::-1].conj()]), np.zeros_like(entries)
        gradients(entries, layouts, ctx.scale, _drives(grad.shape[1]), faces, out)
        return torch.from_numpy(out.conj()), torch.from_numpy(faces[1, :, ::-1].conj()), None, None


def surface_fields(
    layers: Sequence[Equations], outgoing: Jet, incident: Tensor, rho: Tensor
) -> tuple[Jet, Jet]:
    """u on the top and the bottom face, for the `incident` u. All have shape (points, n).

    The `layers` begin at the lit side. `outgoing` is the admittance of the vacuum, over ρ.
    """
    (points, n), parts, root = rho.shape, len(outgoing.parts), rho.sqrt()
    mirror = (outgoing + 1).reciprocal()
    outside = Matrix(mirror), Matrix(mirror * -1 + 1)
    entries, layout = _pack([outside, *layers, outside], parts, points, n)
    # A sheet of current that makes the incident wave.
    sheet = torch.stack((outgoing * (incident * root)).parts, 1)
    sources = torch.stack([sheet, torch.zeros_like(sheet)], 2)
    scale = torch.stack([root, 1 / root, torch.ones_like(root)], 1).numpy()
    faces = _Fields.apply(entries, sources, layout, scale) / root[:, None, None]
    top, bottom = (side.unbind(1) for side in faces.unbind(2))
    return Jet(top[0], top[1:]), Jet(bottom[0], bottom[1:])
