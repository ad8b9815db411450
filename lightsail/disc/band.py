"""A disc's stability over the whole Doppler band, by the method of `lightsail.linear.band`."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.constants import c

from lightsail.base.arrays import Array
from lightsail.base.curves import peaks
from lightsail.base.errors import ConvergenceWarning
from lightsail.base.progress import progress_line
from lightsail.disc.expansion import Band, Optics, expand, fit_band
from lightsail.disc.modes import conditions, eigenvalues
from lightsail.disc.result import DiscStability
from lightsail.disc.sectors import disc_of
from lightsail.disc.terms import jacobian
from lightsail.files.design_file import DesignLike, load_design
from lightsail.linear.band import (
    accept,
    check_quadrature,
    cutoffs_um,
    fit_for_mean,
    unstable_bands,
    with_edges,
    with_peak,
)
from lightsail.linear.panels import fit
from lightsail.linear.truncation import NEGLIGIBLE, TOLERANCE, one_rung_up, shares
from lightsail.sail.design import Design
from lightsail.sail.truncation import (
    BAND_BUDGET,
    POINT_BUDGET,
    by_resolution,
    converge,
    errors,
    verdict,
)

_SPLIT = 4  # The restoring conditions have a higher degree than the optics, and need finer panels.
Analysis = tuple[DiscStability, Array]


def stability(
    design: DesignLike,
    *,
    rtol: float = 1e-4,
    min_points: int = 192,
    check_convergence: bool = True,
    progress: bool | None = None,
) -> DiscStability:
    """Analyse a spinning disc's small oscillations at every speed from rest to the final one.

    The options and the test of convergence are those of a strip's `stability`.
    """
    design = load_design(design)
    check_quadrature(rtol, min_points)
    solve = by_resolution(partial(_solve, rtol=rtol, min_points=min_points))
    for key, surface in disc_of(design).surfaces.items():
        for cutoff in cutoffs_um(design.mission, surface)[:1]:
            warnings.warn(
                f"an order of the {key} sectors is cut off at {cutoff:.6g} µm, where the growth "
                "rates diverge, so their mean and their peak mean little; end the band before it",
                ConvergenceWarning,
                stacklevel=2,
            )
    with progress_line("stability", progress):
        if not check_convergence:
            return solve(design.settled())[0]
        roughly = by_resolution(lambda other: _solve(other, 1e-2, 48)[0])
        budget = BAND_BUDGET if design.mission.has_band else POINT_BUDGET
        used, found = converge(design, partial(_errors, solve, roughly), budget)
    result = solve(used)[0]
    error = float(found[0] * _scales(used, result)[0])
    doubt = f"the figure of merit may be off by {error:.1e}/s"
    if found[1] > 1:
        doubt += ", and the verdict on stability may be wrong"
    return replace(result, **verdict(design, used, found, error, doubt))


def _solve(design: Design, rtol: float, min_points: int) -> Analysis:
    """The result for a settled design, and the wavelengths at which to try other orders."""
    if not design.mission.has_band:
        result = analyse(design, None)
        return result, result.wavelength_um
    band = fit_band(design, rtol=rtol / 1000, min_points=min_points)
    result = analyse(design, band, rtol=rtol)
    nodes, modes = result.wavelength_um, result.eigenvalues
    # Where two modes come nearest to meeting, or one to standing still, a disc may stop restoring.
    gap = np.diff(modes.imag, prepend=0).min(-1)
    dips = peaks(-gap)
    middles = np.searchsorted(nodes, (band.edges[1:] + band.edges[:-1]) / 2)
    critical = [0, len(nodes) - 1, modes.real.max(-1).argmax(), *dips[gap[dips].argsort()[:3]]]
    return result, nodes[np.union1d(middles, critical)]


def analyse(design: Design, band: Band | None, *, rtol: float = 1e-4) -> DiscStability:
    """The same from the `band` of `fit_band`, which serves any spin, span, size, mass and beam.

    Without one, the laser's wavelength alone is analysed. The truncation error is not estimated.
    """
    start = design.mission.wavelength_um
    optics: Callable[[Array], Optics] = band or partial(expand, design)

    def growth(wavelength: Array, optics: Callable[[Array], Optics] = optics) -> Array:
        return _growth(design, wavelength, optics(wavelength))

    wavelength, mean, error = np.array([start]), None, 0.0
    if band:
        edges = band.edges
        finer = np.unique(np.linspace(edges[:-1], edges[1:], _SPLIT + 1))
        limits = fit(
            lambda x: conditions(jacobian(design, x, optics=band(x)).matrix), finer, accept
        )
        fitted = fit_for_mean(lambda x: growth(x)[:, None], with_edges(edges, limits.roots()), rtol)
        (mean,), (error,) = fitted.mean()
        rougher = partial(growth, optics=Band(band.te.truncated(), band.tm.truncated()))
        error += abs(fit(rougher, fitted.edges, accept).mean()[0][0] - mean)
        wavelength = with_peak(growth, np.union1d(fitted.nodes, fitted.edges))

    terms = jacobian(design, wavelength, optics=optics(wavelength))
    modes, stretch = eigenvalues(terms.matrix), (wavelength / start) ** 2
    fastest = modes.real.max(-1)
    return DiscStability(
        name=design.name,
        spin_hz=disc_of(design).spin_hz,
        figure_of_merit=float(fastest[0] if mean is None else mean),
        error=float(error),
        max_growth_rate=float(fastest.max()),
        unstable_bands_um=unstable_bands(growth, wavelength, fastest > 0),
        solves=len(band.te.nodes) + len(band.tm.nodes) if band else 2,
        wavelength_um=wavelength,
        beta=(stretch - 1) / (stretch + 1),
        eigenvalues=modes,
        spin_growth_rates=terms.spin_growth_rate,
        max_order=design.sail.orders,
    )


def _growth(design: Design, wavelength: Array, optics: Optics | None = None) -> Array:
    return eigenvalues(jacobian(design, wavelength, optics=optics).matrix).real.max(-1)


def _scales(design: Design, result: DiscStability) -> tuple[float, float]:
    """The tolerance on the figure of merit, and a growth rate that is negligible, in 1/s."""
    mission = design.mission
    lit = -np.expm1(-((disc_of(design).diameter_m / mission.beam_width_m) ** 2) / 2)
    least = NEGLIGIBLE * lit * mission.power_gw * 1e9 / (design.mass_g * 1e-3 * c**2)
    return TOLERANCE * max(abs(result.figure_of_merit), least), least


def _errors(
    solve: Callable[[Design], Analysis],
    roughly: Callable[[Design], DiscStability],
    design: Design,
    enough: float,
) -> Array:
    """Those in the figure of merit and in the verdict. Only a doubt repeats the whole analysis."""
    result, probes = solve(design)
    tolerance, least = _scales(design, result)
    here = result.eigenvalues[np.searchsorted(result.wavelength_um, probes)].real.max(-1)
    # A stable disc must stay so everywhere, and an unstable one where it grows fastest.
    decisive = result.stable | (here == here.max())

    def probed(other: Design) -> Array:
        return here if other is design else _growth(other, probes)

    def distance(a: Array, b: Array) -> Array:
        change = np.abs(a - b)
        doubt = (change / (np.abs(here) + least))[decisive].max()
        return np.array([shares(probes) @ change / tolerance, doubt])

    if len(probes) == 1:
        return errors(design, probed, distance, POINT_BUDGET, enough)
    found = errors(design, probed, distance, min(BAND_BUDGET, one_rung_up(design)), enough)
    if found.max() <= enough:
        return found

    def summary(other: Design) -> Array:
        whole = result if other is design else roughly(other)
        room = abs(result.max_growth_rate) + least
        return np.array([whole.figure_of_merit / tolerance, whole.max_growth_rate / room])

    return errors(design, summary, lambda a, b: np.abs(a - b), BAND_BUDGET, enough)
