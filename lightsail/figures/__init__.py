"""Figures: a result goes in, a Matplotlib figure comes out. No physics is computed here."""

from pathlib import Path

import matplotlib.style

STYLE = Path(__file__).with_name("book.mplstyle")

# Okabe and Ito's colour-blind-safe palette, in the order of the style's colour cycle.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#666666"


def use_style() -> None:
    """Give every later figure the book's style."""
    matplotlib.style.use(STYLE)
    # The style lays a figure out. A notebook would draw it a second time, only to crop it.
    if "inline" in (matplotlib.get_backend(auto_select=False) or ""):
        from matplotlib_inline.backend_inline import set_matplotlib_formats

        set_matplotlib_formats("png", bbox_inches=None)
