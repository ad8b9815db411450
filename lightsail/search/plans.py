"""The plan of a sail in one piece: what each part is made of, and what it stands on.

The core is solid: a membrane, and perhaps layers of one material inlaid with another. Bars stand on
its faces, and narrower bars may stand on those.
"""

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from lightsail.base.errors import InputError
from lightsail.optics.materials import BUILT_IN, Material
from lightsail.sail.grating import Bar, Grating


class Tier(NamedTuple):
    """A layer's `fill`, which is None for vacuum, and the materials of its `bars`.

    Away from the core, `feet` has the bar of the next layer inwards on which each bar stands.
    """

    fill: Material | None
    bars: tuple[Material, ...] = ()
    feet: tuple[int, ...] = ()


Plan = tuple[Tier, ...]


def outwards(solid: list[bool]) -> Iterator[tuple[int, int]]:
    """Each layer but the first solid one, after the neighbour on which it rests."""
    first = solid.index(True)
    yield from ((i, i + 1) for i in reversed(range(first)))
    yield from ((i, i - 1) for i in range(first + 1, len(solid)))


def draw_plan(rng: np.random.Generator, layers: int, bars: int) -> Plan:
    """Half of the plans are of nitride alone, which bears more heat than silica."""
    stock = [BUILT_IN["Si3N4"], BUILT_IN["SiO2"]][: rng.integers(1, 3)]
    membrane = rng.integers(2) if layers == 2 else rng.integers(1, layers - 1)
    tiers = {int(membrane): Tier(stock[rng.integers(len(stock))])}
    for i, inner in outwards([i == membrane for i in range(layers)]):
        if not tiers[inner].fill:
            tiers[i] = Tier(None, (stock[rng.integers(len(stock))],), (0,))
        else:
            inlaid = len(stock) == 2 and rng.random() < 0.5
            tiers[i] = Tier(stock[1] if inlaid else None, (stock[0],) * bars)
    return tuple(tiers[i] for i in range(layers))


def _ledge(foot: Bar, bar: Bar, pitch: float) -> float:
    """How far a bar starts from the near edge of its `foot`, forgiving round-off."""
    return (bar.start_um - foot.start_um + 1e-9) % pitch


def read_plan(grating: Grating) -> tuple[Plan, list[list[Bar]]]:
    """The plan of a grating that is in one piece, and each layer's bars in that plan's order."""
    layers, pitch = grating.layers, grating.pitch_um
    if not (all(b.material for a in layers for b in a.bars) and grating.areal_density_g_m2):
        raise InputError(
            "space: a sail in one piece needs a material with a density for each bar and each "
            "solid layer; name them in the design to refine, or choose another space"
        )
    solid = [bool(layer.material) for layer in layers]
    if not any(solid):
        raise InputError("space: the design to refine has no membrane; add a layer of a material")
    bars = [sorted(layer.bars, key=lambda bar: bar.start_um % pitch) for layer in layers]
    feet: list[tuple[int, ...]] = [()] * len(layers)
    for i, inner in outwards(solid):
        if solid[inner]:
            continue
        places = sorted(
            (k, _ledge(foot, bar, pitch), j)
            for k, foot in enumerate(bars[inner])
            for j, bar in enumerate(bars[i])
            if _ledge(foot, bar, pitch) + bar.width_um <= foot.width_um + 2e-9
        )
        if solid[i] or len(places) != len(bars[i]):
            raise InputError(
                f"space: layers[{i}] of the design to refine does not stand on solid material; "
                "keep the solid layers together, and put each bar on one of them or on a bar"
            )
        feet[i], bars[i] = tuple(p[0] for p in places), [bars[i][p[2]] for p in places]
    fills = [cast(Material | None, layer.material) for layer in layers]
    made_of = [tuple(cast(Material, bar.material) for bar in row) for row in bars]
    return tuple(map(Tier, fills, made_of, feet)), bars
