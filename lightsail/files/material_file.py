"""Reading a page of the refractiveindex.info database, which is YAML."""

import os
import re
import reprlib
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from lightsail.base import limits
from lightsail.base.arrays import Array
from lightsail.base.errors import InputError
from lightsail.files.text import decode
from lightsail.optics.dispersion import MOST_COEFFICIENTS, Formula, Samples
from lightsail.optics.materials import Material

_WHOLE_PAGE = 'give the whole page, the "full database record" of refractiveindex.info'


def _numbers(key: str, text: Any) -> Array:
    try:
        numbers = np.array(str(text if isinstance(text, str | int | float) else "?").split(), float)
    except ValueError:
        numbers = np.array([])
    if not (len(numbers) and np.isfinite(numbers).all()):
        raise InputError(f"{key} is {reprlib.repr(text)}; give numbers with spaces between them")
    return numbers


def _formula(number: int, entry: dict[str, Any]) -> Formula:
    coefficients = _numbers("coefficients", entry.get("coefficients"))
    span = _numbers("wavelength_range", entry.get("wavelength_range", entry.get("range")))
    if len(coefficients) > MOST_COEFFICIENTS[number]:
        raise InputError(f"formula {number} takes at most {MOST_COEFFICIENTS[number]} coefficients")
    if len(span) != 2 or not 0 < span[0] <= span[1]:
        raise InputError("wavelength_range must be the lowest and the highest wavelength, in µm")
    return Formula(number, tuple(coefficients.tolist()), (float(span[0]), float(span[1])))


def _samples(quantities: str, text: Any) -> dict[str, Samples]:
    """Rows may come in any order. Where measurements overlap, a wavelength gets their mean."""
    lines = filter(str.strip, text.splitlines() if isinstance(text, str) else [])
    rows = [_numbers(f"row {i} of data", line) for i, line in enumerate(lines, 1)]
    for i, row in enumerate(rows, 1):
        if len(row) != 1 + len(quantities) or row[0] <= 0 or row.min() < 0:
            names = " and ".join(quantities)
            raise InputError(
                f"row {i} of data must be a wavelength in µm and {names}, not negative"
            )
    wavelength, place = np.unique([row[0] for row in rows], return_inverse=True)
    if len(wavelength) < 2:
        raise InputError("data has fewer than two wavelengths; give constant n and k instead")
    means = (np.bincount(place, column) / np.bincount(place) for column in np.transpose(rows)[1:])
    return {
        quantity: Samples(tuple(wavelength.tolist()), tuple(mean.tolist()), quantity == "k")
        for quantity, mean in zip(quantities, means, strict=True)
    }


def _curves(path: Path) -> dict[str, Any]:
    """The page's n and k, as far as it has them."""
    try:
        with open(path, "rb") as file:
            raw = file.read(limits.MAX_MATERIAL_BYTES + 1)
        if len(raw) > limits.MAX_MATERIAL_BYTES:
            raise InputError(f"a material's file holds at most {limits.MAX_MATERIAL_BYTES} bytes")
        page = yaml.safe_load(decode(raw, _WHOLE_PAGE))
    except OSError as error:
        raise InputError(f"{error.strerror}; give the path of a readable YAML file") from None
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"line {mark.line + 1}" if mark else "this"
        raise InputError(f"{where} is not plain YAML; {_WHOLE_PAGE}") from None
    entries = page.get("DATA") if isinstance(page, dict) else None
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise InputError(f"there is no DATA list; {_WHOLE_PAGE}")
    curves: dict[str, Any] = {}
    for entry in entries:
        kind = entry.get("type")
        form = isinstance(kind, str) and re.fullmatch(r"formula ([1-9])|tabulated (nk|n|k)", kind)
        if not form:
            raise InputError(
                f"type is {reprlib.repr(kind)}; use a page with formula 1 to 9, "
                "or with tabulated n, k or nk"
            )
        new = (
            {"n": _formula(int(form[1]), entry)}
            if form[1]
            else _samples(form[2], entry.get("data"))
        )
        if twice := set(curves) & set(new):
            raise InputError(f"DATA gives {twice.pop()} twice; keep one")
        curves |= new
    return curves


def load_material(file: str | os.PathLike[str], **properties: Any) -> Material:
    """Read a `Material` from a page of the refractiveindex.info database.

    `properties` are its other fields, such as `density_kg_m3`, or a constant `k` if the page has
    none. Its `name` is by default that of the file.
    """
    path = Path(file).expanduser()
    try:
        curves = _curves(path)
        if twice := set(curves) & set(properties):
            raise InputError(f"it has its own {min(twice)}; leave that key out")
        if "n" not in curves | properties:
            raise InputError("it has no n; give a constant one, or use another page")
    except InputError as error:
        raise InputError(f"file {path}: {error}") from None
    origin: dict[str, Any] = {"name": path.stem, "file": str(path.resolve())}
    return Material(**origin | curves | properties)
