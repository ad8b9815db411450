"""The progress of a search."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lightsail.search import Optimization

_GROWTH = r"$\max\,\mathrm{Re}\,\xi$ (1/s)"


def plot_search(result: Optimization) -> Figure:
    """The best verified value against the number of starts."""
    figure, ax = plt.subplots()
    starts, _, best = result.curves().values()
    ax.step(starts, best, "o-", where="post")
    what = "score over its target" if result.objective == "scorecard" else _GROWTH
    ax.set(xlabel="starts", ylabel=f"best verified {what}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_title(f"{result.name} ({result.objective})", parse_math=False)
    return figure
