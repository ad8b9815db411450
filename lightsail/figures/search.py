"""The progress of a search."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lightsail.search import Optimization


def plot_search(result: Optimization) -> Figure:
    """The best verified value against the number of starts."""
    figure, ax = plt.subplots()
    curves = result.curves()
    ax.step(curves["starts"], curves["best_verified_per_s"], "o-", where="post")
    ax.set(xlabel="starts", ylabel=r"best verified $\max\,\mathrm{Re}\,\xi$ (1/s)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_title(f"{result.name} ({result.objective})", parse_math=False)
    return figure
