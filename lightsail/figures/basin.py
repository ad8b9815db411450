"""Figures of flights far from equilibrium."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from lightsail.base.arrays import Array
from lightsail.figures import BLUE, ORANGE, VERMILION
from lightsail.figures.stability import DASHES
from lightsail.flight import Flight


def plot_tilts(
    groups: Mapping[str, Mapping[float, Flight]], beta: Array, cutoff_deg: Array
) -> Figure:
    """The envelope of the tilt against the speed, in one panel for each group of flights."""
    figure, axes = plt.subplots(2, 2, figsize=(7, 5.2), sharex=True, sharey=True)
    for ax, (title, flights) in zip(axes.flat, groups.items(), strict=True):
        ax.fill_between(beta, cutoff_deg, 100, color="0.88", lw=0)
        for (value, flight), dashes in zip(flights.items(), DASHES, strict=False):
            track = flight.track
            ax.plot(track.beta[1:], track.peak.phi[1:], dashes, lw=1.1, label=f"{value:g}")
        ax.set(title=title, yscale="log", ylim=(2e-3, 30), xlim=(0, beta[-1]))
        ax.legend(loc="lower left", ncols=3, columnspacing=1)
        ax.locator_params("x", nbins=4)
    for ax in axes[:, 0]:
        ax.set(ylabel=r"envelope of $\phi\prime$ (deg)")
    for ax in axes[-1]:
        ax.set(xlabel=r"speed $\beta$")
    return figure


def plot_edge(
    copies: Sequence[Flight], by_offset: Mapping[float, Flight], cutoff_deg: float
) -> Figure:
    """The tilt in copies of one flight, and its peak against the offset. Crosses mark losses."""
    figure, (left, right) = plt.subplots(1, 2, sharey=True)
    for flight in copies:
        # A sample spans less than a beat of the two modes, so take the peak of each second.
        time, peak = flight.track.proper_time_s[1:], flight.track.peak.phi[1:]
        first = np.flatnonzero(np.diff(np.ceil(time), prepend=0))
        left.plot(time[first], np.maximum.reduceat(peak, first), c=BLUE, lw=0.4, alpha=0.4)
    offsets = np.array(list(by_offset))
    peaks = np.array([flight.track.largest.phi for flight in by_offset.values()])
    lost = np.array([flight.outcome != "time limit" for flight in by_offset.values()])
    top = 1.15 * cutoff_deg
    within, beyond = ~lost & (peaks < top), ~lost & (peaks >= top)
    right.plot(offsets[within], peaks[within], "o", c=BLUE, ms=3)
    if beyond.any():
        right.plot(offsets[beyond], np.full(beyond.sum(), top), "^", c=BLUE, label="off the scale")
    right.plot(offsets[lost], np.full(lost.sum(), top), "x", c=VERMILION, ms=4, label="lost")
    right.legend(loc="lower right")
    for ax in left, right:
        ax.axhline(cutoff_deg, c="black", ls="--", lw=0.7)
    left.set(title="(a)", xlabel=r"proper time $\tau$ (s)", ylabel=r"tilt $\phi\prime$ (deg)")
    right.set(title="(b)", xlabel="initial offset $y_0$ (m)", ylim=(0.4 * top, 1.04 * top))
    return figure


def plot_basin(
    y0_m: Array, phi0_deg: Array, fate: Array, labels: list[str], marks: Array
) -> Figure:
    """A map of the `fate` (0, 1 or 2) of each start, with dots at the `marks`, rows of (y, φ)."""
    colours = [BLUE, ORANGE, "0.9"]
    figure, ax = plt.subplots(figsize=(7, 4.2))
    ax.pcolormesh(
        y0_m, phi0_deg, fate, cmap=ListedColormap(colours), vmin=0, vmax=2, ec="w", lw=0.3
    )
    rows, columns = np.nonzero(fate == 1)
    ax.plot(y0_m[columns], phi0_deg[rows], "kx", mew=0.8)
    ax.plot(*marks.T, "o", mfc="white", mec="black")
    ax.set(xlabel="initial offset $y_0$ (m)", ylabel=r"initial tilt $\phi_0$′ (deg)")
    handles: list = [Patch(color=colour) for colour in colours]
    handles[1] = (handles[1], Line2D([], [], ls="", marker="x", color="black", mew=0.8))
    handles.append(Line2D([], [], ls="", marker="o", mfc="white", mec="black"))
    figure.legend(handles, labels, loc="outside upper center", ncols=2)
    return figure
