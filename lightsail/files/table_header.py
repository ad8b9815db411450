"""What the columns of a table hold, from their headings as people and solvers spell them."""

import math
import re
import unicodedata
from typing import NamedTuple

from lightsail.base.errors import InputError

_DEGREES = dict.fromkeys(["deg", "degs", "degree", "degrees", "°"], 1.0)
_RADIANS = dict.fromkeys(["rad", "radian", "radians"], 180 / math.pi) | {"mrad": 0.18 / math.pi}
_METRES = {
    name: scale
    for symbols, prefix, scale in (
        (["nm"], "nano", 1e-3),
        (["um", "μm", "micron", "microns"], "micro", 1.0),
        (["mm"], "milli", 1e3),
        (["m"], "", 1e6),
    )
    for name in (*symbols, *(prefix + word for word in ("meter", "meters", "metre", "metres")))
}
# For each axis: the words that name it, its units in degrees or µm, and a heading that works.
_AXES = {
    "angle": (
        r"(angle|theta|delta|alpha|aoi|incidence|tilt|[θδα])s?[0i]?",
        _DEGREES | _RADIANS,
        "'angle (deg)' or 'angle (rad)'",
    ),
    "wavelength": (
        r"(wavelength|lambda|lam|lda|wl|λ)s?0?",
        _METRES,
        "'wavelength (nm)', 'wavelength (um)' or 'wavelength (m)'",
    ),
}
_NOT_AN_AXIS = re.compile(r"azimuth\w*|order|polari[sz]ation|diffract\w*|d?q[12]")
_EFFICIENCY = re.compile(
    r"(?:\w+\.)?(?P<kind>r(?:efl[a-z]*?)?|t(?:rans[a-z]*?)?)(?:,? ?order)? ?(?:m ?= ?)?"
    r"(?P<sign>[-+mnp]|minus|plus)? ?(?P<order>\d{1,4})"
)
_PLAIN_UNIT = r"[(\[] ?(1|-|%|percent|fraction|dimensionless|unitless)? ?[)\]]$|(%|percent)$"


class Column(NamedTuple):
    """`scale` takes its numbers to degrees, µm or fractions. It is NaN for an unknown unit."""

    place: int
    heading: str
    scale: float

    def __str__(self) -> str:
        return f"column {self.place + 1} ({self.heading[:60]!r})"


def _meaning(heading: str) -> tuple[str, float] | None:
    """One of angle, wavelength, Q1, Q2 or an efficiency such as R-1 and T0, and its scale."""
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", heading[:200]))
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", text).casefold()
    text = " ".join(re.sub("[−–‐]", "-", text).replace("_", " ").split())
    # A lost µ must stay in its word, or micrometres would be read as metres.
    words = re.findall(r"°|%|[^\s°%()\[\]{}/,;:.$\\'\"-]+", text.replace("wave length", "wl"))
    if not any(map(_NOT_AN_AXIS.fullmatch, words)):
        for axis, (names, units, _) in _AXES.items():
            if any(re.fullmatch(names, word) for word in words):
                scales = {units[word] for word in words if word in units}
                return axis, scales.pop() if len(scales) == 1 else math.nan
    scale = 0.01 if re.search("%|percent", text) else 1.0
    # R(1) is an order, and in R0 (1) the same is a unit.
    for name in (text, re.sub(_PLAIN_UNIT, "", text)):
        name = " ".join(re.sub(r"[()\[\]{}$]", " ", name).split())
        if match := re.fullmatch(r"q ?(?:pr)? ?([12])", name):
            return f"Q{match[1]}", scale
        if match := _EFFICIENCY.fullmatch(name):
            sign = -1 if match["sign"] in ("-", "m", "n", "minus") else 1
            return f"{match['kind'][0].upper()}{sign * int(match['order'])}", scale
    return None


def recognized(headings: list[str]) -> int:
    """How many different columns of a table these would name."""
    return len({meaning[0] for meaning in map(_meaning, headings) if meaning})


def columns_of(headings: list[str]) -> dict[str, Column]:
    """The columns that matter, by their meaning. Others are left out."""
    found: dict[str, Column] = {}
    for place, heading in enumerate(headings):
        if meaning := _meaning(heading):
            key, column = meaning[0], Column(place, heading, meaning[1])
            if key in found:
                raise InputError(f"{found[key]} and {column} both give {key}; remove or rename one")
            found[key] = column
    shown = ", ".join(repr(heading[:40]) for heading in headings[:12])
    for axis, (_, _, example) in _AXES.items():
        if axis not in found:
            raise InputError(f"there is no {axis} column among {shown}; head one {example}")
        if math.isnan(found[axis].scale):
            raise InputError(f"{found[axis]} has no unit that is known; write {example}")
    if len(found) == 2 or ("Q1" in found) != ("Q2" in found):
        lacking = " or ".join(key for key in ("Q1", "Q2") if key not in found)
        raise InputError(
            f"there is no {lacking} column among {shown}; "
            "give both Q1 and Q2, or the orders' efficiencies, such as R-1, R0 and T1"
        )
    return found
