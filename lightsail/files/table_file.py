"""Reading a table: its rows must be physical, and must fill a grid."""

import os
from pathlib import Path

import numpy as np

from lightsail.base import limits
from lightsail.base.arrays import Array
from lightsail.base.errors import InputError
from lightsail.files.table_text import Rows, parse
from lightsail.files.text import decode
from lightsail.sail.table import TableSail, checked_pitch, factors_of

SLACK = 0.005  # Of the incident power: what rounding and a solver's own error may add.
_SAME = 1e-9  # Numbers this near are one, written twice.


def _refuse(rows: Rows, bad: Array, key: str, fault: str) -> None:
    """Name the first of the `bad` rows, in the column that holds `key`."""
    if bad.any():
        value = rows.values[key][bad.argmax()]
        unit = {"angle": "°", "wavelength": " µm"}.get(key, "")
        shown = "a blank or NaN" if np.isnan(value) else f"{value:.7g}{unit}"
        raise InputError(f"row {rows.lines[bad.argmax()]}, {rows.columns[key]}: {shown} {fault}")


def _check_values(rows: Rows) -> None:
    shares = {key: value for key, value in rows.values.items() if key[0] in "RT"}
    for key, value in rows.values.items():
        if key in shares:
            _refuse(rows, value < -SLACK, key, "is negative; give a share of the incident power")
        else:
            _refuse(rows, ~np.isfinite(value), key, "cannot be used; give a finite number")
        if key[0] == "Q":
            fault = "is more than light can give; Q1 is 2 for a mirror, and Q2 lies within ±1"
            _refuse(rows, np.abs(value - (key == "Q1")) > 1 + 2 * SLACK, key, fault)
    angle, wavelength = rows.values["angle"], rows.values["wavelength"]
    _refuse(rows, np.abs(angle) > 90.001, "angle", "is beyond ±90°; check the unit")
    outside = (wavelength < limits.MIN_LENGTH_UM) | (wavelength > limits.MAX_LENGTH_UM)
    _refuse(rows, outside, "wavelength", "is not a wavelength of light; check the unit")
    if shares and (bad := (total := np.nansum([*shares.values()], 0)) > 1 + SLACK).any():
        raise InputError(
            f"row {rows.lines[bad.argmax()]}: the efficiencies sum to {total[bad.argmax()]:.6g}, "
            "above 1; give shares of the incident power, or put (%) in their headings"
        )


def _factors(rows: Rows, pitch: float | None) -> Array:
    """Q₁ and Q₂ of each row, from its efficiencies if the table does not give them."""
    if "Q1" in rows.values:
        return np.array([rows.values["Q1"], rows.values["Q2"]])
    keys = [key for key in rows.values if key[0] in "RT"]
    if not pitch and (higher := [key for key in keys if key[1:] != "0"]):
        raise InputError(f"{rows.columns[higher[0]]} needs a pitch for its angle; give pitch_um")
    angle = np.radians(rows.values["angle"])
    sin, step = np.sin(angle), rows.values["wavelength"] / (pitch or np.inf)
    for key in keys:
        order, share = int(key[1:]), rows.values[key]
        sine = sin + order * step
        # Right at a cutoff, the rounding of the table decides which side a row is on.
        _refuse(
            rows,
            np.isnan(share) & (np.abs(sine) < 0.999),
            key,
            "is in an open order; give a number",
        )
        fault = (
            f"is in an order that is cut off at a pitch of {pitch} µm; "
            "check pitch_um, and that order m leaves at sin δ + mλ/Λ"
        )
        _refuse(rows, (share > SLACK) & (np.abs(sine) > 1.001), key, fault)
        # Light in an order with no column would pass for absorbed.
        for other in (0, order - 1, order + 1) if pitch else ():
            leaves = np.abs(sin + other * step) < 0.999
            if f"{key[0]}{other}" not in keys and leaves.any():
                raise InputError(
                    f"there is no {key[0]}{other} column, though that order is open in row "
                    f"{rows.lines[leaves.argmax()]}; add it, with zeros if it carries no light"
                )
    return factors_of({key: np.nan_to_num(rows.values[key]) for key in keys}, angle, step)


def _axis(values: Array) -> tuple[Array, Array]:
    """The distinct values, ascending, and each row's place among them."""
    distinct, places = np.unique(values, return_inverse=True)
    new = np.diff(distinct, prepend=-np.inf) > _SAME
    return distinct[new], (np.cumsum(new) - 1)[places]


def _sail(rows: Rows, pitch_um: float | None) -> TableSail:
    _check_values(rows)
    angles, i = _axis(np.clip(rows.values["angle"], -90, 90))
    wavelengths, j = _axis(rows.values["wavelength"])
    factors = _factors(rows, checked_pitch(pitch_um, wavelengths[0]))
    nodes, first, node = np.unique(i * len(wavelengths) + j, return_index=True, return_inverse=True)

    def place(node: int) -> str:
        i, j = divmod(node, len(wavelengths))
        return f"{angles[i]:.10g}° and {wavelengths[j]:.10g} µm"

    if (differs := (np.abs(factors - factors[:, first[node]]) > _SAME).any(0)).any():
        row = differs.argmax()
        raise InputError(
            f"rows {rows.lines[first[node[row]]]} and {rows.lines[row]} give different values at "
            f"{place(nodes[node[row]])}; keep one, and one polarization and geometry in a table"
        )
    if holes := len(angles) * len(wavelengths) - len(nodes):
        hole = int((nodes == np.arange(len(nodes))).sum())
        # A slip in one angle or wavelength makes a line of the grid that has that row alone.
        for key, index in ("angle", i), ("wavelength", j):
            counts = np.bincount(index)
            fault = "is in no other row, which leaves holes in the grid; correct it or add the rest"
            _refuse(rows, (counts[index] == 1) & (np.median(counts) > 2), key, fault)
        raise InputError(
            f"the grid has a hole: no row gives {place(hole)}, which belongs next to row "
            f"{rows.lines[first[max(hole - 1, 0)]]} ({holes:,} missing in all); "
            "give every angle at every wavelength"
        )
    q1, q2 = factors[:, first].reshape(2, len(angles), -1)
    return TableSail(angles_deg=angles, wavelengths_um=wavelengths, q1=q1, q2=q2, pitch_um=pitch_um)


def load_table(path: str | os.PathLike[str], *, pitch_um: float | None = None) -> TableSail:
    """Read a sail from a CSV file of Q₁ and Q₂, or of efficiencies, over angle and wavelength.

    `pitch_um` gives the orders their directions, and lets the interpolation follow their cutoffs.
    """
    try:
        try:
            file = Path(os.path.realpath(os.path.expanduser(path)))
            with file.open("rb") as stream:
                raw = stream.read(limits.MAX_TABLE_BYTES + 1)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(f"{reason}; give the path of a readable CSV file") from None
        if len(raw) > limits.MAX_TABLE_BYTES:
            raise InputError(f"a table holds at most {limits.MAX_TABLE_BYTES:,} bytes; thin it")
        sail = _sail(parse(decode(raw, "save the table as CSV")), pitch_um)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    object.__setattr__(sail, "file", file)
    return sail
