"""The table of Q(δ, λ) that the nonlinear integrators read."""

from lightsail.flight.table.building import ResponseTable

__all__ = ["ResponseTable"]
