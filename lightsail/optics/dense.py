"""The kernel's problem in whole matrices, for what the kernel cannot do.

The kernel's derivatives visit every slice of a layer, so their cost grows with the thickness. Here
the slopes are doubled with the layer. Also, torch sees every step, so it can differentiate twice,
forwards or in batches. The conventions are those of `kernel.packing` and `kernel.layer`.
"""

import numpy as np

from lightsail.base.arrays import Array
from lightsail.optics.jet import Jet, Tensor, library
from lightsail.optics.kernel.layer import PADE
from lightsail.optics.kernel.packing import has_mirrors
from lightsail.optics.kernel.solution import Solution

_WEIGHTS = np.trim_zeros(PADE[-1])[2:].reshape(-1, 2).tolist()  # Of z², z⁴, … in the two series.


def _unpack(entries: Tensor, places: Array, n: int) -> Jet:
    xp, (i, j) = library(entries), np.indices((n, n))
    parts = [
        entries[:, diagonal : diagonal + n, None] * xp.asarray(i == j)
        + (entries[:, first + i * down + j * across] if first >= 0 else 0)
        for diagonal, first, down, across in places
    ]
    return Jet(parts[0], parts[1:])


def _mirror(first: Jet, second: Jet, one: Tensor) -> Jet:
    power = x = first @ second
    cosh, sinh = (x * weight + one for weight in _WEIGHTS[0])
    for even, odd in _WEIGHTS[1:]:
        power = power @ x
        cosh, sinh = cosh + power * even, sinh + power * odd
    return (cosh - sinh @ first).solve(cosh)


def from_mirrors(even: Jet, odd: Jet, one: Tensor | int) -> tuple[Jet, Jet]:
    """r and t, from the two mirrors (1 + t ± r) / 2."""
    return even - odd, even + odd - one


def _cover(r: Jet, t: Jet, below: Jet, onwards: Jet, one: Tensor) -> tuple[Jet, Jet]:
    """Lay a slab on what reflects `below` and passes `onwards`, and return the same of both."""
    passed = t @ (below @ r * -1 + one).inverse()
    return r + passed @ below @ t, passed @ onwards


def layer(p: Jet, q: Jet, halvings: int, one: Tensor) -> tuple[Jet, Jet]:
    """r and t, from those of a slice that is thin enough for the series."""
    p, q = p * 0.5**halvings, q * 0.5**halvings
    r, t = from_mirrors(_mirror(q, p, one), _mirror(p, q, one), one)
    for _ in range(halvings):
        r, t = _cover(r, t, r, t, one)
    return r, t


def fields(entries: Tensor, sheet: Tensor, attempt: Solution) -> Tensor:
    """The `fields` of the kernel's `attempt` on these entries, which has chosen the halvings."""
    layout, scale, halvings = attempt.layout, attempt.scale, attempt.halvings
    xp, n = library(entries), scale.shape[-1]
    one, outer = xp.eye(n, dtype=xp.float64), xp.asarray(scale[..., None] * scale[..., None, :])

    def slab(index: int) -> tuple[Jet, Jet]:
        even, odd = (_unpack(entries, places, n) for places in layout[index])
        if has_mirrors(layout[index]):
            return from_mirrors(even, odd, one)
        return layer(even * (outer[:, 0] * 1j), odd * (outer[:, 1] * -1j), halvings[index], one)

    below = outside = slab(0)[0]
    onwards = outside + one
    for index in range(1, len(layout) - 1):
        below, onwards = _cover(*slab(index), below, onwards, one)
    value, *slopes = xp.moveaxis(sheet[:, :, None], 1, 0)
    down = Jet(value, slopes) @ (outside + one) @ (below @ outside * -1 + one).inverse()
    faces = [xp.concatenate((down @ face).parts, 1) for face in (below + one, onwards)]
    return xp.stack(faces, 2)
