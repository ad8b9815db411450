"""Figures of a grating and of the light that it scatters."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lightsail.figures import BLUE, VERMILION
from lightsail.optics.profile import Profile
from lightsail.scattering import Scattering


def plot_scattering(result: Scattering) -> Figure:
    """The share of the power in each propagating order."""
    figure, ax = plt.subplots()
    orders = np.array(result.orders)
    ax.bar(orders - 0.2, result.R, 0.4, color=BLUE, label="reflected")
    ax.bar(orders + 0.2, result.T, 0.4, color=VERMILION, hatch="//", label="transmitted")
    ax.set(xlabel="diffraction order $m$", ylabel="share of the incident power")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_title(f"{result.name}: {result.light}", parse_math=False)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def plot_profiles(
    profiles: Mapping[str, Profile], *, columns: int = 2, height: float = 3, traces: bool = False
) -> Figure:
    """Two periods of each grating, to one scale, with the light arriving from above.

    With `traces`, one row of gratings gets a second row with each top layer's permittivity.
    """
    rows = 2 if traces else -(-len(profiles) // columns)
    figure, axes = plt.subplots(
        rows,
        columns,
        figsize=(7, height),
        sharex=True,
        sharey="row" if traces else True,
        squeeze=False,
        height_ratios=[5, 2] if traces else None,
    )
    drawings = axes[:1] if traces else axes
    top = max(profile.permittivity.max() for profile in profiles.values())
    for i, (name, (x, depth, permittivity)) in enumerate(profiles.items()):
        ax, twice, eps = drawings.flat[i], np.append(x, x[1:] + x[-1]), np.tile(permittivity, 2)
        mesh = ax.pcolormesh(twice, depth, eps, cmap="Greys", vmin=1, vmax=top)
        for wall in (0, x[-1], 2 * x[-1]):
            ax.axvline(wall, color=VERMILION, ls="--", lw=0.8)
        ax.set_title(name, parse_math=False)
        ax.set_aspect("equal")
        if traces:
            axes[1, i].stairs(eps[0], twice, baseline=None, lw=1.5)
            axes[1, 0].set(ylabel=r"$\epsilon$", ylim=(0, 1.1 * top))
    deepest = max(profile.depth_um[-1] for profile in profiles.values())
    widest = 2 * max(profile.x_um[-1] for profile in profiles.values())
    axes[0, 0].set(xlim=(-0.05, widest + 0.05), ylim=(deepest + 0.1, -0.1))
    plt.setp(axes[-1], xlabel="position along the sail (µm)")
    plt.setp(drawings[:, 0], ylabel="depth (µm)")
    figure.colorbar(mesh, ax=drawings, label=r"permittivity $\epsilon$", shrink=0.8)
    return figure
