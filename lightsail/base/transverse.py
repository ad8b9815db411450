"""The four transverse coordinates, and the units in which results report them."""

import math
from typing import Any, NamedTuple

import numpy as np


class Transverse(NamedTuple):
    """One value, or one array, for each transverse coordinate."""

    y: Any
    phi: Any
    vy: Any
    omega: Any


UNITS = Transverse("m", "deg", "m/s", "rps")
KEYS = ("y_m", "phi_deg", "vy_mps", "omega_rps")
TO_SI = np.array([1.0, math.pi / 180, 1.0, 2 * math.pi])
