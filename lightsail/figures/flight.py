"""Figures of a flight: its envelopes, and a close-up of the oscillation."""

import matplotlib.pyplot as plt
import matplotlib.style
from matplotlib.figure import Figure

from lightsail.disc.flight_result import DiscFlight
from lightsail.figures import BLUE, GREY, STYLE, VERMILION
from lightsail.flight import Flight
from lightsail.flight.result import UNITS, Transverse

SYMBOLS = Transverse("y", r"\phi'", "v_y", r"\dot\phi'")
# As a superscript, Matplotlib's prime is too small.
LABELS = Transverse(*(f"${symbol}$".replace("'", r"\prime ") for symbol in SYMBOLS))
_PROPER_TIME = r"proper time $\tau$ (s)"
_RESOLVED_STEPS = 3000  # A longer flight has too many steps to a sample to show its oscillation.


@matplotlib.style.context(STYLE)
def plot_flight(result: Flight, *, undamped: Flight | None = None) -> Figure:
    """The distance, the speed and the four transverse coordinates over a flight.

    A long flight shows the band that each oscillation fills. With an `undamped` flight to compare,
    each coordinate is in units of its first envelope. A disc has a figure of its own.
    """
    if isinstance(result, DiscFlight):
        return _plot_disc(result)
    figure, axes = plt.subplots(3, 2, figsize=(7, 6.4), sharex=True)
    track = result.track
    time, marker = track.proper_time_s, "" if result.steps else "o"
    axes[0, 0].plot(time, track.distance_m, marker=marker)
    axes[0, 1].plot(time, track.beta, marker=marker)
    axes[0, 0].set(ylabel="distance $x$ (m)")
    axes[0, 1].set(ylabel=r"speed $\beta$")
    for ax, i in zip(axes.flat[2:], (0, 2, 1, 3), strict=True):
        unit, scale = UNITS[i], 1.0
        if undamped:
            unit, scale = "first envelopes", result.opening.largest[i] or 1.0
            span = undamped.track.proper_time_s[1:]
            peak = undamped.track.peak[i][1:] / (undamped.opening.largest[i] or 1.0)
            ax.fill_between(
                span, -peak, peak, fc=(VERMILION, 0.2), ec=VERMILION, lw=0.5, label="undamped"
            )
        if result.steps > _RESOLVED_STEPS:
            peak = track.peak[i][1:] / scale
            ax.fill_between(time[1:], -peak, peak, color=BLUE, lw=0, label="damped")
        else:
            ax.plot(time, track.state[i] / scale, color=BLUE, lw=1, marker=marker, label="damped")
        ax.set(ylabel=f"{LABELS[i]} ({unit})")
    for ax, letter in zip(axes.flat, "abcdef", strict=True):
        ax.set_title(f"({letter})", loc="right")
        ax.margins(x=0)
    for ax in axes[-1]:
        ax.set(xlabel=_PROPER_TIME)
    if undamped:
        figure.legend(*axes[1, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    else:
        figure.suptitle(f"{result.name}: {result.outcome}", parse_math=False, fontsize=11)
    return figure


def _plot_disc(result: DiscFlight) -> Figure:
    """The speed, the spin, the largest offset and tilt, and their paths in the last window."""
    figure, axes = plt.subplots(3, 2, figsize=(7, 7.4), height_ratios=[1, 1, 1.5])
    track, last, marker = result.track, result.closing, "" if result.steps else "o"
    curves = {
        r"speed $\beta$": track.beta,
        "change of spin (Hz)": track.spin_hz - track.spin_hz[0],
        "distance from the axis (m)": track.peak.y,
        "tilt (deg)": track.peak.phi,
    }
    for ax, (label, values) in zip(axes.flat, curves.items(), strict=False):
        ax.plot(track.proper_time_s, values, lw=1, marker=marker)
        ax.set(xlabel=_PROPER_TIME, ylabel=label)
        ax.margins(x=0)
    for ax in axes[1]:
        ax.set_ylim(bottom=0)
    for ax, x, y, label in (
        (axes[2, 0], last.offset_x_m, last.offset_y_m, "last offsets in ${}$ (m)"),
        (axes[2, 1], last.tilt_x_deg, last.tilt_y_deg, "last tilts in ${}$ (deg)"),
    ):
        ax.plot(x, y, lw=0.6, marker=marker)
        ax.plot(0, 0, "+", color=GREY)
        ax.set(xlabel=label.format("x"), ylabel=label.format("y"))
        ax.set_aspect("equal", adjustable="datalim")
    for ax, letter in zip(axes.flat, "abcdef", strict=True):
        ax.set_title(f"({letter})", loc="right")
    figure.suptitle(f"{result.name}: {result.outcome}", parse_math=False, fontsize=11)
    return figure


def plot_close_up(result: Flight) -> Figure:
    """The offset and the tilt in the first and in the last window of a flight."""
    figure, axes = plt.subplots(2, 2, figsize=(7, 4.2), sharex="col", sharey="row")
    windows = (("(a) at launch", result.opening), ("(b) at the end", result.closing))
    for column, (title, track) in zip(axes.T, windows, strict=True):
        for ax, values in zip(column, track.state, strict=False):
            ax.axhline(0, color=GREY, lw=0.5)
            ax.plot(track.proper_time_s, values, lw=0.8)
            ax.margins(x=0)
        column[0].set(title=title)
        column[1].set(xlabel=_PROPER_TIME)
        column[1].locator_params("x", nbins=4)
    for ax, label, unit in zip(axes[:, 0], LABELS, UNITS, strict=False):
        ax.set(ylabel=f"{label} ({unit})")
    figure.align_ylabels()
    return figure
