"""One step of the comoving integrator: the paper's Figure 4.

Points are (x, y), drawn with x up and y to the right, as in the figure of the frames.
"""

from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from lightsail.base.arrays import Array
from lightsail.figures import BLUE, GREY, VERMILION


class Pose(NamedTuple):
    """The sail at one instant of one frame."""

    points: Array  # (n, 2), along the sail. The middle one is its centre.
    velocity: Array  # (2,), of the centre, in units of c.


def _draw(ax: Axes, pose: Pose, colour: str, dashes: str, step: str, arrow: str = "") -> None:
    x, y = pose.points.T
    centre = pose.points[len(x) // 2, ::-1]
    ax.plot(y, x, color=colour, ls=dashes, lw=2.2)
    ax.plot(*centre, "o", color=colour)
    ax.annotate(
        f"${step}$",
        (y[0], x[0]),
        (-4, 0),
        textcoords="offset points",
        ha="right",
        va="center",
        color=colour,
    )
    if arrow:
        tip = centre + pose.velocity[::-1]
        style = {"arrowstyle": "-|>", "color": "black", "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", tuple(tip), tuple(centre), arrowprops=style)
        ax.annotate(arrow, tuple(tip), (5, -12), textcoords="offset points")


def plot_comoving_step(
    *, old: tuple[Pose, Pose], lab: tuple[Pose, Pose], new: Pose, unturned: Pose
) -> Figure:
    """The sail before and after a step, in the `old` rest frame and the `lab`, and in the `new`.

    `unturned` is the sail in the new frame as it would be without the Wigner angle.
    """
    figure = plt.figure(figsize=(7, 5.2))
    figure.set_layout_engine("none")
    corners = ((0.01, 0.58, 0.38, 0.36), (0.27, 0.01, 0.46, 0.46), (0.61, 0.58, 0.38, 0.36))
    first, laser, second = (figure.add_axes(corner) for corner in corners)
    _draw(first, old[0], GREY, "--", "n")
    _draw(first, old[1], BLUE, "-", "n+1", r"$\mathbf{u}$")
    _draw(laser, lab[0], GREY, "--", "n", r"$\mathbf{v}_n$")
    _draw(laser, lab[1], BLUE, "-", "n+1", r"$\mathbf{v}_{n+1}$")
    _draw(second, new, BLUE, "-", "n+1")
    second.plot(*unturned.points.T[::-1], ":", color=VERMILION, label="without $\\varepsilon$′")
    second.legend(loc="upper right")
    for ax, name, prime in (
        (first, r"rest frame $\mathcal{M}_n$", "′"),
        (laser, r"laser frame $\mathcal{L}$", ""),
        (second, r"rest frame $\mathcal{M}_{n+1}$", "′"),
    ):
        ax.set(xticks=[], yticks=[])
        ax.set_title(name, loc="center")
        ax.spines[:].set(visible=True, color=GREY)
        axes = {"xycoords": "axes fraction", "ha": "center", "va": "center"}
        for label, at in ((f"$x${prime}", (0.05, 0.25)), (f"$y${prime}", (0.22, 0.06))):
            style = {"arrowstyle": "<-", "lw": 0.7, "shrinkB": 0}
            ax.annotate(label, (0.05, 0.06), at, arrowprops=style, **axes)  # type: ignore[arg-type]
        points = np.concatenate([line.get_xydata() for line in ax.lines])
        middle = (points.min(0) + points.max(0)) / 2 + [-0.05, 0.3 if ax is laser else 0.1]
        reach = 1.15 * np.array([1.42, 1]) * (1.28 if ax is laser else 1)
        ax.set(
            xlim=middle[0] + reach[0] * np.array([-1, 1]),
            ylim=middle[1] + reach[1] * np.array([-1, 1]),
        )
        ax.set_aspect("equal")
    first.text(0.03, 0.96, "(1) Newton's laws", transform=first.transAxes, va="top")
    for start, end, bend, at, text in (
        (
            (0.13, 0.56),
            (0.26, 0.27),
            0.3,
            (0.09, 0.27),
            "(2) boost the\nevent, add the\nvelocities",
        ),
        ((0.74, 0.27), (0.87, 0.56), 0.3, (0.91, 0.27), "(3a) boost to\nthe new\nvelocity"),
        (
            (0.40, 0.76),
            (0.60, 0.76),
            0.0,
            (0.50, 0.82),
            "(3b) subtract the\nWigner angle $\\varepsilon$′",
        ),
    ):
        figure.add_artist(
            FancyArrowPatch(
                start,
                end,
                connectionstyle=f"arc3,rad={bend}",
                arrowstyle="-|>",
                mutation_scale=15,
                color="black",
            )
        )
        figure.text(*at, text, ha="center", va="center")
    return figure
