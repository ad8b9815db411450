"""A claim, its check and its verdict.

Each function runs a check, raises if the verdict is not the expected one, and returns a `Claim`.
Displayed in a notebook, a claim leaves a mark in the chapter and a record for the ledger.

`source` says where the claim stands in the paper, such as "Eq. (B5c)", "Fig. 6" or "Sec. V C";
it is "This book" for a result of ours. `says` and `found` are one line of Markdown each.
"""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
import sympy
from numpy.typing import ArrayLike

Verdict = Literal["confirmed", "corrected", "not reproduced"]
MIME_TYPE = "application/vnd.lightsail.claim+json"
_SIGNS = {"confirmed": "✓", "corrected": "✎", "not reproduced": "✗", "definition": "≡"}


class ClaimError(AssertionError):
    """A check did not give the verdict that its claim expects."""


@dataclass(frozen=True)
class Claim:
    id: str
    source: str
    kind: Literal["symbolic", "numeric", "definition"]
    verdict: Verdict | Literal["definition"]
    says: str
    found: str

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        mark = f"{_SIGNS[self.verdict]} {self.source}: {self.verdict}. {self.found}"
        return {"text/plain": mark, "text/markdown": mark, MIME_TYPE: asdict(self)}


def _verdict(id: str, agrees: bool, expect: Verdict, corrected: bool | None, why: str) -> Verdict:
    """A disagreement is a correction only when the corrected statement passes its own check."""
    if corrected is False:
        raise ClaimError(f"{id}: the correction itself does not hold. {why}")
    verdict: Verdict = "confirmed" if agrees else "corrected" if corrected else "not reproduced"
    if verdict != expect:
        raise ClaimError(f"{id}: expected '{expect}', but the check gives '{verdict}'. {why}")
    return verdict


def _equal(left: Any, right: Any) -> bool:
    """Whether SymPy reduces every difference to exactly zero."""
    sides = [
        sympy.flatten([side.tolist() if hasattr(side, "tolist") else side])
        for side in (left, right)
    ]
    if not sides[0]:
        raise ClaimError("a symbolic check needs at least one expression")
    if len(sides[1]) == 1:
        sides[1] *= len(sides[0])
    for a, b in zip(*sides, strict=True):
        if sympy.sympify(a).has(sympy.Float) or sympy.sympify(b).has(sympy.Float):
            raise ClaimError("a symbolic check takes exact expressions, not floats")
        if sympy.expand(a - b) != 0 and sympy.simplify(a - b) != 0:
            return False
    return True


def symbolic(
    id: str,
    source: str,
    says: str,
    *,
    derived: Any,
    printed: Any,
    correction: Any = None,
    found: str = "The derived result equals it exactly.",
    expect: Verdict = "confirmed",
) -> Claim:
    """Compare a `derived` expression, matrix or list with the `printed` one, and a `correction`."""
    corrected = None if correction is None else _equal(derived, correction)
    why = f"Derived {derived}; printed {printed}."
    verdict = _verdict(id, _equal(derived, printed), expect, corrected, why)
    return Claim(id, source, "symbolic", verdict, says, found)


def numeric(
    id: str,
    source: str,
    says: str,
    *,
    computed: ArrayLike,
    printed: ArrayLike,
    found: str,
    rtol: float = 0.0,
    atol: float = 0.0,
    correction: ArrayLike | None = None,
    expect: Verdict = "confirmed",
) -> Claim:
    """Compare `computed` numbers with the `printed` ones, and with a `correction`.

    The tolerance is the precision to which the statement is made. A correction is the same
    quantity by a second route, or the printed numbers read as they were evidently meant.
    """
    if not np.size(computed) or not np.isfinite(computed).all():
        raise ClaimError(f"{id}: computed {computed!r}")

    def close(other: ArrayLike) -> bool:
        return bool(np.allclose(computed, other, rtol=rtol, atol=atol))

    corrected = None if correction is None else close(correction)
    why = f"Computed {computed!r}; printed {printed!r}; correction {correction!r}."
    verdict = _verdict(id, close(printed), expect, corrected, why)
    return Claim(id, source, "numeric", verdict, says, found)


def statement(
    id: str,
    source: str,
    says: str,
    *,
    holds: ArrayLike,
    found: str,
    correction: ArrayLike | None = None,
    expect: Verdict = "confirmed",
) -> Claim:
    """Record a computed condition, such as a sign or a bound, and whether a `correction` holds."""
    if not np.size(holds):
        raise ClaimError(f"{id}: there is nothing to check")
    corrected = None if correction is None else bool(np.all(correction))
    verdict = _verdict(id, bool(np.all(holds)), expect, corrected, found)
    return Claim(id, source, "numeric", verdict, says, found)


def definition(id: str, source: str, says: str) -> Claim:
    """List an equation of the paper that defines a symbol, and so has nothing to check."""
    return Claim(id, source, "definition", "definition", says, says)
