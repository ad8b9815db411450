"""Inverse design: search for the most strongly damped sail, or the best on the scorecard."""

from lightsail.base.errors import ClusterError
from lightsail.search.proof import Proof, prove
from lightsail.search.result import Optimization
from lightsail.search.run import optimize
from lightsail.search.verification import Verification, verify

__all__ = ["ClusterError", "Optimization", "Proof", "Verification", "optimize", "prove", "verify"]
