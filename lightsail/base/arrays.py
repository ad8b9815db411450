"""What passes from optics to mechanics: the efficiency factors Q₁ and Q₂ of a right half.

Q₁ is the force along the incident ray and Q₂ the force across it, per unit length of sail and in
units of I/c. The left half is the mirror image: Q₁(-δ) and -Q₂(-δ).
"""

from typing import Any, Generic, NamedTuple, TypeVar

from numpy.typing import NDArray

Array = NDArray[Any]
T = TypeVar("T")


class Response(NamedTuple, Generic[T]):
    """Q₁ and Q₂ with their derivatives, per radian and per µm."""

    q1: T
    q2: T
    dq1_ddelta: T
    dq2_ddelta: T
    dq1_dlambda: T
    dq2_dlambda: T
