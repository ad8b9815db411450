"""What is looked for in a sampled curve."""

import numpy as np

from lightsail.base.arrays import Array


def peaks(curve: Array) -> Array:
    """Where it has a local maximum. SciPy's `find_peaks` takes a second to import."""
    return np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:])) + 1
