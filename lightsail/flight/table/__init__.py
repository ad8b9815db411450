"""The table of Q(δ, λ) that the nonlinear integrators read."""

from lightsail.flight.table.building import (
    CROWDED_TILES,
    CROWDED_TOLERANCE,
    MAX_TILES,
    ROUGH_TOLERANCE,
    SLACK,
    TOLERANCE,
    ResponseTable,
)

__all__ = [
    "CROWDED_TILES",
    "CROWDED_TOLERANCE",
    "MAX_TILES",
    "ROUGH_TOLERANCE",
    "SLACK",
    "TOLERANCE",
    "ResponseTable",
]
