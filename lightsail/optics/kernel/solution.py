"""The kernel, for a caller in Python."""

import numpy as np

from lightsail.base.arrays import Array
from lightsail.optics.kernel.fields import solve
from lightsail.optics.kernel.gradient import add_gradient


class Solution:
    """The `fields` of the `sources[point, part, top or bottom]`, in a stack as in `packing`.

    Only one that is `differentiable` keeps what its `gradients` need.
    """

    def __init__(
        self, entries: Array, sources: Array, layout: Array, scale: Array, differentiable: bool
    ) -> None:
        self._stack = np.ascontiguousarray(entries), layout, np.ascontiguousarray(scale)
        self._plans = np.zeros((len(entries), len(layout), 2), np.intp)
        # The value drives each slope. In the transpose, each slope drives the value, which is last.
        parts = np.arange(sources.shape[1])
        self._drives = np.zeros((2, len(parts), len(parts)), np.intp)
        self._drives[0, :, 0], self._drives[1, -1] = parts, parts[::-1]
        self.fields = np.array(sources, order="C")
        kept = solve(*self._stack, self._plans, self._drives[0], self.fields, differentiable)
        self._starts = np.concatenate(kept) if kept else np.zeros((0,) * 4, complex)

    def gradients(self, weights: Array) -> tuple[Array, Array]:
        """The derivatives of Σ weights · fields, by the entries and by the sources."""
        (entries, layout, scale), fields = self._stack, np.array(weights[:, ::-1], order="C")
        layouts, out = np.array([layout, layout[..., [0, 1, 3, 2]]]), np.zeros_like(entries)
        if len(self._starts) != np.sum(2.0 ** self._plans[..., 0]):  # A layer was too thick.
            return out * np.nan, fields * np.nan
        kept = solve(entries, layouts[1], scale, self._plans, self._drives[1], fields, True)
        adjoint = np.concatenate(kept)
        add_gradient(out, entries, layouts, scale, self._plans, self._drives, self._starts, adjoint)
        return out, fields[:, ::-1]
