"""Inverse design: search a family of gratings for the most strongly damped sail."""

from lightsail.base.errors import ClusterError
from lightsail.search.result import Optimization
from lightsail.search.run import optimize
from lightsail.search.verification import Verification, verify

__all__ = ["ClusterError", "Optimization", "Verification", "optimize", "verify"]
