"""The kernel, for a caller in Python."""

import numpy as np

from lightsail.base.arrays import Array
from lightsail.optics.kernel.fields import can_slice, solve
from lightsail.optics.kernel.gradient import add_gradient


class Solution:
    """The `fields[point, part, top or bottom]` that a `sheet` of current on the top face makes.

    The stack is given as in `packing`. Only a solution that is `differentiable` keeps what its
    `gradients` need. It is not `complete`, and holds NaN, if a layer was too thick for derivatives.
    """

    def __init__(
        self, entries: Array, sheet: Array, layout: Array, scale: Array, differentiable: bool
    ) -> None:
        self._entries, self.scale = np.ascontiguousarray(entries), np.ascontiguousarray(scale)
        self.layout = layout
        self._plans = np.zeros((len(entries), len(layout), 2), np.intp)
        # The value drives each slope. In the transpose, each slope drives the value, which is last.
        parts = np.arange(sheet.shape[1])
        self._drives = np.zeros((2, len(parts), len(parts)), np.intp)
        self._drives[0, :, 0], self._drives[1, -1] = parts, parts[::-1]
        self.fields = np.zeros((len(sheet), len(parts), 2, sheet.shape[2]), complex)
        self.fields[:, :, 0] = sheet
        self._starts = self._solve(layout, self._drives[0], self.fields, differentiable)
        self.halvings: list[int] = self._plans[..., 0].max(0, initial=0).tolist()
        inside = differentiable or len(parts) > 1
        self.complete = not inside or can_slice(max(self.halvings), sheet.shape[2])

    def _solve(self, layout: Array, drives: Array, fields: Array, keep: bool) -> Array:
        kept = solve(self._entries, layout, self.scale, self._plans, drives, fields, keep)
        return np.concatenate(kept) if kept else np.zeros((0,) * 4, complex)

    def gradients(self, weights: Array) -> tuple[Array, Array]:
        """The derivatives of Σ weights · fields, by the entries and by the sheet."""
        fields, out = np.array(weights[:, ::-1], order="C"), np.zeros_like(self._entries)
        layouts = np.array([self.layout, self.layout[..., [0, 1, 3, 2]]])
        adjoint = self._solve(layouts[1], self._drives[1], fields, True)
        stack = self._entries, layouts, self.scale, self._plans, self._drives
        add_gradient(out, *stack, self._starts, adjoint)
        return out, fields[:, ::-1, 0]
