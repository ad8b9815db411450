"""Write a grating out as a table, on a grid that gives its damping back."""

import math
import os
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lightsail.base import checks, limits
from lightsail.base.arrays import Array
from lightsail.base.errors import ConvergenceWarning, InputError
from lightsail.base.progress import progress_line
from lightsail.base.tables import Table, Tabular
from lightsail.files.design_file import DesignLike, load_design
from lightsail.files.output import check_writable, csv_text, write_atomic
from lightsail.linear import Stability, stability
from lightsail.linear.band import fit_response
from lightsail.linear.truncation import merit_tolerance
from lightsail.optics import batch
from lightsail.sail.design import Design
from lightsail.sail.grating import grating_of
from lightsail.sail.table import TableSail, factors_of
from lightsail.sail.truncation import Truncated

_STEPS = (8, 16, 32)  # To a panel of the band, tried in turn.
_SHARE = 0.1  # Of the tolerance on the figure of merit, which makes 0.5%.
_NARROWEST = 2e-4  # Of a panel, as a share of the band.
_LEAST_BETA = 1e-4  # A slower mission's band is widened, so that the table has slopes.
_MOST_ROWS = 100_000  # A grid is not refined past this.


@dataclass(frozen=True, eq=False)
class SavedTable(Truncated, Tabular):
    """The `sail` in the `file`, and the figures of merit in 1/s of the table and of its grating.

    `truncation_error` is that of the grating's. `converged` is for the orders and the grid alike.
    """

    name: str
    file: str
    sail: TableSail
    figure_of_merit: float
    grating_figure_of_merit: float

    def table(self) -> Table:
        rows = [
            ("file", self.file, ""),
            *((key, str(value), "") for key, value in self.sail.rows()[1:]),
            ("figure of merit from the table", self.figure_of_merit, "1/s"),
            ("from the grating", self.grating_figure_of_merit, "1/s"),
            *self.truncation_rows("1/s"),
        ]
        return Table(["quantity", "value", "unit"], rows, title=self.name)

    def to_dict(self) -> dict[str, Any]:
        summary = {key: value for key, value in vars(self).items() if key != "sail"}
        return summary | {"pitch_um": self.sail.pitch_um, "rows": self.sail.resolution}


def _panels(design: Design) -> Array:
    """Edges across the band, which crowd at resonances and cutoffs."""
    mission = design.mission
    if mission.final_beta < _LEAST_BETA:
        start = mission.wavelength_um * (1 - _LEAST_BETA)
        mission = replace(mission, wavelength_um=start, final_beta=3 * _LEAST_BETA)
    low, high = mission.wavelength_um, mission.final_wavelength_um
    edges = [low]
    for edge in fit_response(replace(design, mission=mission)).edges:
        if min(edge - edges[-1], high - edge) > _NARROWEST * (high - low):
            edges.append(edge)
    return np.array([*edges, high])


def _grid(edges: Array, steps: int, max_angle_deg: float) -> tuple[Array, Array]:
    """A tilt of x radians moves a feature as a relative change x of the wavelength does.

    So the angles start from 0° with the least step of the wavelengths, and then spread.
    """
    places = np.arange(steps * (len(edges) - 1) + 1) / steps
    wavelengths = np.interp(places, np.arange(len(edges)), edges)
    growth, least = 2 / steps, math.degrees(np.diff(np.log(wavelengths)).min())
    end = math.asinh(growth * max_angle_deg / least)
    half = np.sinh(np.linspace(0, end, max(math.ceil(end / growth), steps) + 1))
    half = half / half[-1] * max_angle_deg
    return np.concatenate([-half[:0:-1], half]), wavelengths


def _solve(design: Design, angles: Array, wavelengths: Array) -> tuple[TableSail, dict[str, Array]]:
    """The table, and its columns."""
    if angles.size * wavelengths.size > limits.MAX_TABLE_ROWS:
        raise InputError(f"a table holds at most {limits.MAX_TABLE_ROWS:,} rows; thin its grid")
    grating = grating_of(design.sail, "orders")
    angle, wavelength = np.meshgrid(angles, wavelengths, indexing="ij")
    radians, step = np.radians(angle), wavelength / grating.pitch_um
    orders, *powers = batch.efficiencies(grating, design.mission.polarization, radians, wavelength)
    shares = {
        f"{kind}{order}": power[..., i]
        for kind, power in zip("RT", powers, strict=True)
        for i, order in enumerate(orders)
        if (np.abs(np.sin(radians) + order * step) < 1).any()
    }
    q1, q2 = factors_of(shares, radians, step)
    sail = TableSail(
        angles_deg=angles, wavelengths_um=wavelengths, q1=q1, q2=q2, pitch_um=grating.pitch_um
    )
    return sail, {"angle_deg": angle, "wavelength_um": wavelength, "Q1": q1, "Q2": q2} | shares


def _faithful(design: Design, exact: Stability, table: Stability) -> bool:
    error = abs(table.figure_of_merit - exact.figure_of_merit)
    return table.converged is not False and error <= _SHARE * merit_tolerance(design, exact)


def save_table(
    design: DesignLike,
    path: str | os.PathLike[str],
    *,
    max_angle_deg: float = 10.0,
    angles_deg: ArrayLike | None = None,
    wavelengths_um: ArrayLike | None = None,
    check_convergence: bool = True,
    progress: bool | None = None,
) -> SavedTable:
    """Write a grating's Q₁, Q₂ and efficiencies as a CSV file that `load_table` reads.

    The Fourier orders are those that `stability` settles on. The grid covers the mission's band and
    ±`max_angle_deg`, and is refined until the table has converged and has the grating's figure of
    merit to 0.5%; otherwise a `ConvergenceWarning` says so. `angles_deg` and `wavelengths_um`,
    ascending, replace its axes. The last two options are those of `stability`.
    """
    design = load_design(design)
    grating = grating_of(design.sail, "diffraction orders to tabulate")
    if not 0 < checks.real("max_angle_deg", max_angle_deg) < 90:
        raise InputError(f"max_angle_deg is {max_angle_deg:g}; give an angle between 0 and 90°")
    check_writable(path)
    with progress_line("scatter", progress):
        exact = stability(design, check_convergence=check_convergence)
        design = replace(design, sail=replace(grating, max_order=exact.max_order))
        edges, given = _panels(design), (angles_deg, wavelengths_um)
        for steps in _STEPS:
            axes = zip(_grid(edges, steps, max_angle_deg), given, strict=True)
            sail, columns = _solve(design, *(a if b is None else np.ravel(b) for a, b in axes))
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                table = stability(replace(design, sail=sail), check_convergence=check_convergence)
            faithful = not check_convergence or _faithful(design, exact, table)
            if faithful or 4 * sail.resolution > _MOST_ROWS or all(b is not None for b in given):
                break
    write_atomic(path, csv_text(design.name, {k: v.ravel().tolist() for k, v in columns.items()}))
    if not faithful:
        warnings.warn(
            f"not converged: the table's grid is too coarse to be sure of its figure of merit, "
            f"{table.figure_of_merit:.4g}/s for the grating's {exact.figure_of_merit:.4g}/s; "
            "give save_table finer angles_deg and wavelengths_um",
            ConvergenceWarning,
            stacklevel=2,
        )
    return SavedTable(
        design.name,
        os.fspath(path),
        sail,
        table.figure_of_merit,
        exact.figure_of_merit,
        max_order=exact.max_order,
        truncation_error=exact.truncation_error,
        converged=exact.converged and faithful,
    )
