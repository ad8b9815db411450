"""Figures of the Jacobian and its eigenvalues over the Doppler band."""

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lightsail.base.arrays import Array
from lightsail.figures import GREY
from lightsail.linear import Stability

if TYPE_CHECKING:
    from lightsail.disc import DiscStability

DASHES = ("-", "--", "-.", ":")
_INDICES = (r"^y_y", r"^y_\phi", r"^\phi_y", r"^\phi_\phi")


def signed_log(ax: Axes, values: Array, decades: int = 3) -> None:
    """A y-axis that is logarithmic on both sides of zero, over the top `decades` of the values."""
    top = np.ceil(np.log10(max(np.abs(values).max(), 1e-30)))
    ax.set_yscale("symlog", linthresh=10 ** (top - decades), linscale=0.7)
    ticks = 10 ** np.arange(top, top - decades - 0.5, -max(1, round(decades / 3)))
    limits = ax.get_ylim()
    ax.set_yticks([*-ticks, 0, *ticks[::-1]])
    ax.set_ylim(limits)
    ax.axhline(0, color=GREY, lw=0.6, zorder=0)


def _wavelength_axis(ax: Axes, band_um: Array) -> None:
    """Below an axis of speed, a second one for the wavelength that the sail sees."""
    laser_um = band_um[0]

    def wavelength(beta: Any) -> Any:
        return laser_um * np.exp(np.arctanh(np.clip(beta, -1 + 1e-9, 1 - 1e-9)))

    def speed(seen_um: Any) -> Any:
        return (seen_um**2 - laser_um**2) / (seen_um**2 + laser_um**2)

    axis = ax.secondary_xaxis(-0.25, functions=(wavelength, speed))
    axis.set_xlabel(r"wavelength $\lambda\prime$ (µm)")
    ticks = np.asarray(MaxNLocator(5).tick_values(laser_um, band_um[-1]))
    # At high speed the ticks crowd together, so each must clear the one before.
    clear = np.diff(speed(ticks), prepend=-np.inf) > 0.12 * speed(band_um[-1])
    axis.set_xticks(ticks[clear & (ticks > 0) & (ticks <= band_um[-1])])


def _plot_disc(result: "DiscStability") -> Figure:
    figure, (growth, frequency) = plt.subplots(1, 2, figsize=(7, 4.2), layout="constrained")
    beta, modes = result.beta, result.eigenvalues
    for i, (mode, dashes) in enumerate(zip(modes.T, DASHES, strict=True), 1):
        style: dict[str, Any] = {"ls": dashes, "marker": "o" if len(beta) == 1 else ""}
        growth.plot(beta, mode.real, label=f"mode {i}", **style)
        frequency.plot(beta, mode.imag / (2 * np.pi), **style)
    rates = np.abs(modes.real) + 1e-30
    decades = np.log10(rates.max() / np.median(rates.min(1))) + 2
    if decades > 4:
        signed_log(growth, modes.real, int(min(decades, 9)))
    growth.axhline(0, color=GREY, lw=0.6)
    growing = modes.real.max(1) > 0
    shade: dict[str, Any] = {"color": GREY, "alpha": 0.15, "lw": 0}
    growth.fill_between(beta, 0, 1, growing, transform=growth.get_xaxis_transform(), **shade)
    growth.set(ylabel=r"(a) $\mathrm{Re}\,\xi$ (1/s)", xlabel=r"speed $\beta$")
    frequency.set(ylabel="(b) frequency (Hz)", xlabel=r"speed $\beta$")
    for ax in (growth, frequency) if len(beta) > 1 else ():
        _wavelength_axis(ax, result.wavelength_um)
    figure.legend(loc="outside lower center", ncols=4)
    figure.suptitle(result.table().title, parse_math=False, fontsize=11)
    return figure


def plot_stability(result: "Stability | DiscStability") -> Figure:
    """The modes' growth rates and frequencies, and a strip's restoring and damping terms."""
    if not isinstance(result, Stability):
        return _plot_disc(result)
    figure, axes = plt.subplots(2, 2, figsize=(7, 6.3), sharex=True, layout="constrained")
    restoring, damping, growth, frequency = axes.flat
    beta, marker = result.beta, "o" if len(result.beta) == 1 else ""
    terms = np.array(result.jacobian)
    for ax, symbol, values in ((restoring, "k", terms[:4]), (damping, r"\mu", terms[4:])):
        for indices, dashes, curve in zip(_INDICES, DASHES, values, strict=True):
            ax.plot(beta, curve, ls=dashes, marker=marker, label=f"${symbol}{indices}$")
        signed_log(ax, values, 4 if ax is restoring else 3)
    by_frequency = np.argsort(np.abs(result.eigenvalues.imag), axis=1, kind="stable")
    modes = np.take_along_axis(result.eigenvalues, by_frequency, 1)[:, [0, 2]]
    for mode, dashes, label in zip(modes.T, DASHES, ("slow mode", "fast mode"), strict=False):
        growth.plot(beta, mode.real, ls=dashes, marker=marker, label=label)
        frequency.plot(beta, abs(mode.imag), ls=dashes, marker=marker, label=label)
    rates = np.abs(modes.real) + 1e-30
    signed_log(
        growth, modes.real, int(np.clip(np.log10(rates.max() / np.median(rates.min(1))) + 2, 3, 9))
    )
    growth.fill_between(
        beta,
        0,
        1,
        where=result.eigenvalues[:, 0].real > 0,
        transform=growth.get_xaxis_transform(),
        color=GREY,
        alpha=0.15,
        lw=0,
    )
    restoring.set(ylabel="(a) restoring terms (SI units)")
    damping.set(ylabel="(b) damping terms (SI units)")
    growth.set(ylabel=r"(c) $\mathrm{Re}\,\xi$ (1/s)", xlabel=r"speed $\beta$")
    frequency.set(ylabel=r"(d) $|\mathrm{Im}\,\xi|$ (rad/s)", xlabel=r"speed $\beta$")
    frequency.set_ylim(bottom=0)
    if len(beta) > 1:
        for ax in (growth, frequency):
            _wavelength_axis(ax, result.wavelength_um)
    for ax in axes.flat:
        ax.legend(
            loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, columnspacing=0.9, borderaxespad=0
        )
    figure.suptitle(f"{result.name} ({result.model} model)", parse_math=False, fontsize=11)
    return figure
