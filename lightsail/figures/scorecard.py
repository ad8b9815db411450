"""The figure of a scorecard: the amplitudes on the way to arrival, and the other scores."""

from itertools import cycle
from textwrap import fill
from typing import Any

import matplotlib.pyplot as plt
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from lightsail.base.tables import number
from lightsail.base.transverse import UNITS
from lightsail.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, STYLE, VERMILION
from lightsail.figures.stability import DASHES
from lightsail.scorecard import Comparison, Scorecard, Yield

_SYMBOLS = ("$y$", r"$\phi\prime$", "$v_y$", r"$\dot\phi\prime$")
_COLOURS, _MARKERS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY), "osD^v"
Style = dict[str, Any]
_VALUE: Style = {"ha": "center", "size": 8.5, "bbox": {"fc": "white", "lw": 0, "pad": 0}}


def _amplitude(ax: Axes, i: int, cards: tuple[Scorecard, ...], styles: list[Style]) -> None:
    for card, style in zip(cards, styles, strict=True):
        if curves := card.passage.amplitudes:
            ax.plot(card.passage.beta, curves[i], markevery=[-1], clip_on=False, **style)
    ax.set(ylabel=f"{_SYMBOLS[i]} ({UNITS[i]})", yscale="log")
    low, high = ax.get_ylim()
    if high < 1e3 * low:  # A narrow range needs more labels than the powers of ten.
        steps = (1, 2, 5) if high > 4 * low else np.arange(1, 10, 1 if high > 2 * low else 0.5)
        ax.yaxis.set_major_locator(LogLocator(subs=tuple(steps)))
        ax.yaxis.set_major_formatter(lambda value, _: number(value))
        ax.yaxis.set_minor_formatter(NullFormatter())
    ax.margins(x=0)


def _scores(cards: tuple[Scorecard, ...]) -> dict[str, list[Any]]:
    """Each score that some design has, under its axis label."""
    merits = np.array([card.figure_of_merit for card in cards])
    power = int(np.floor(np.log10(np.abs(merits).max() or 1)))
    scores: dict[str, list[Any]] = {
        "proper time (s)": [card.proper_time_s for card in cards],
        rf"$F_\mathrm{{asymp}}$ ($10^{{{power}}}$/s)": list(merits / 10.0**power),
    }
    if sigmas := [card.fabrication.sigma_nm for card in cards if card.fabrication]:
        scores[f"yield at {sigmas[0]:g} nm (%)"] = [card.fabrication for card in cards]
    if len({card.mass_g for card in cards}) > 1 or cards[0].areal_density_g_m2:
        scores["mass (g)"] = [card.mass_g for card in cards]
    scores["peak temperature (K)"] = [card.peak_temperature_k for card in cards]
    return {label: row for label, row in scores.items() if any(v is not None for v in row)}


def _score(ax: Axes, label: str, values: list[Any], styles: list[Style]) -> None:
    """A point for each design, with its value. A yield has its 95% interval."""
    for row, (value, style) in enumerate(zip(values, styles, strict=True)):
        if isinstance(value, Yield):
            x, span, text = 100 * value.share, 100 * np.array(value.interval), str(value)
            ax.plot(span, [row, row], "|-", color=style["color"], lw=1)
        elif value is None:
            continue
        else:
            x, text = value, number(value, ",.0f" if 100 <= abs(value) < 1e6 else ".3g")
            ax.plot([0, x], [row, row], color=style["color"], lw=0.6)
        ax.plot(x, row, **style)
        ax.annotate(text, (x, row), (0, 5.5), textcoords="offset points", **_VALUE)
    if label.startswith("yield"):
        ax.set(xlim=(-18, 118), xticks=[0, 50, 100])
    else:
        ax.axvline(0, color=GREY, lw=0.6, zorder=0)
        ax.margins(x=0.2)
        ax.locator_params(axis="x", nbins=3)
        ax.xaxis.set_major_formatter(lambda value, _: number(value, ",.5g"))
    ax.set(xlabel=label, ylim=(len(values) - 0.5, -0.9), yticks=[])
    ax.xaxis.label.set_fontsize(10)
    ax.spines["left"].set_visible(False)


@matplotlib.style.context(STYLE)
def plot_scorecard(result: Scorecard | Comparison) -> Figure:
    """The four amplitudes against speed, each ending in its arrival value, and the other scores."""
    cards = result.scorecards if isinstance(result, Comparison) else (result,)
    looks = zip(cards, cycle(_COLOURS), cycle(DASHES), cycle(_MARKERS))
    styles: list[Style] = [
        {"color": c, "ls": dashes, "marker": m, "ms": 5} for _, c, dashes, m in looks
    ]
    drawn = any(card.passage.amplitudes for card in cards)
    heights = [4.4] * drawn + [0.85 + 0.27 * len(cards)]
    figure = plt.figure(figsize=(7, sum(heights) + 0.25 * (1 + (len(cards) + 1) // 2)))
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    if drawn:
        axes = np.array(grid[0].subgridspec(2, 2).subplots(sharex=True)).ravel()
        for ax, i in zip(axes, (0, 2, 1, 3), strict=True):
            _amplitude(ax, i, cards, styles)
            ax.set_ylabel(f"rms amplitude of {ax.get_ylabel()}", size=10)
        for ax in axes[2:]:
            ax.set(xlabel=r"speed $\beta$")
    scores = _scores(cards)
    row = np.array(grid[-1].subgridspec(1, len(scores)).subplots()).ravel()
    for ax, (label, values) in zip(row, scores.items(), strict=True):
        _score(ax, label, values, styles)
    for ax, letter in zip(figure.axes, "abcdefghi", strict=False):
        ax.set_title(f"({letter})")

    labels = []
    for card in cards:
        doubts = ["theory does not apply"] * bool(card.passage.caveat)
        doubts += ["not converged"] * (card.converged is False)
        labels.append(fill(card.name + (f" ({', '.join(doubts)})" if doubts else ""), 50))
    handles = [Line2D([], [], **style) for style in styles]
    legend = figure.legend(handles, labels, loc="outside upper center", ncols=2, handlelength=3.5)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
