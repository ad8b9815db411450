"""A claim passes only when its check gives the verdict that it expects."""

import json

import numpy as np
import pytest
import sympy as sp

from lightsail import claims
from lightsail.claims import ClaimError

x = sp.Symbol("x")
ABOUT = ("an-id", "Eq. (1)", "What the paper says.")
VERDICTS = ["confirmed", "corrected", "not reproduced"]


def check(kind, printed, correction, expect):
    """A claim whose printed value and correction are each right (True), wrong, or absent."""
    if kind == "statement":
        return claims.statement(
            *ABOUT, holds=[True, printed], correction=correction, found="It is.", expect=expect
        )
    right = x**2 - 1 if kind == "symbolic" else 2.0
    values = {True: right, False: -right, None: None}
    options = {"printed": values[printed], "correction": values[correction], "expect": expect}
    if kind == "symbolic":
        return claims.symbolic(*ABOUT, derived=(x - 1) * (x + 1), **options)
    return claims.numeric(*ABOUT, computed=2.001, rtol=1e-3, found="It is.", **options)


@pytest.mark.parametrize("kind", ["symbolic", "numeric", "statement"])
@pytest.mark.parametrize(
    ("printed", "correction", "verdict"),
    [
        (True, None, "confirmed"),
        (True, True, "confirmed"),
        (False, True, "corrected"),
        (False, None, "not reproduced"),
    ],
)
def test_only_the_true_verdict_passes(kind, printed, correction, verdict):
    claim = check(kind, printed, correction, verdict)
    assert claim.verdict == verdict
    assert claim.kind == ("symbolic" if kind == "symbolic" else "numeric")
    for other in set(VERDICTS) - {verdict}:
        with pytest.raises(ClaimError, match=f"an-id: expected '{other}'.*gives '{verdict}'"):
            check(kind, printed, correction, other)


@pytest.mark.parametrize("kind", ["symbolic", "numeric", "statement"])
@pytest.mark.parametrize("expect", VERDICTS)
def test_a_wrong_correction_never_passes(kind, expect):
    with pytest.raises(ClaimError, match="the correction itself does not hold"):
        check(kind, False, False, expect)


@pytest.mark.parametrize(
    ("derived", "printed"),
    [
        (sp.sin(x) ** 2, 1 - sp.cos(x) ** 2),
        (sp.Matrix([[x, 1], [2, 3]]), [x, 1, 2, 3]),
        (sp.zeros(2), 0),
    ],
)
def test_symbolic_takes_identities_matrices_and_lists(derived, printed):
    assert claims.symbolic(*ABOUT, derived=derived, printed=printed).verdict == "confirmed"


@pytest.mark.parametrize(
    ("derived", "printed"),
    [
        (x + sp.Rational(1, 10**40), x),
        (sp.sqrt(x**2), x),
        (sp.Matrix([x, 1]), sp.Matrix([x, 2])),
        ([0, x], 0),
        (sp.nan, 0),
    ],
)
def test_symbolic_means_exactly_zero_in_every_entry(derived, printed):
    with pytest.raises(ClaimError, match="not reproduced"):
        claims.symbolic(*ABOUT, derived=derived, printed=printed)


def test_symbolic_refuses_floats():
    with pytest.raises(ClaimError, match="not floats"):
        claims.symbolic(*ABOUT, derived=0.5 * x, printed=x / 2)


def test_symbolic_refuses_lists_of_different_lengths():
    with pytest.raises(ValueError, match="zip"):
        claims.symbolic(*ABOUT, derived=[x, 1, 2], printed=[x, 1])


@pytest.mark.parametrize("tolerance", [{}, {"rtol": 1e-3}, {"atol": 1e-15}])
def test_numeric_has_no_hidden_tolerance(tolerance):
    with pytest.raises(ClaimError, match="not reproduced"):
        claims.numeric(*ABOUT, computed=[1, 1e-12], printed=[1, 2e-12], found="", **tolerance)


@pytest.mark.parametrize("computed", [[], np.nan, [1.0, np.inf]])
def test_a_failed_computation_is_not_a_disagreement(computed):
    with pytest.raises(ClaimError, match="an-id: computed"):
        claims.numeric(*ABOUT, computed=computed, printed=1.0, found="", expect="not reproduced")


def test_a_statement_about_nothing_is_refused():
    with pytest.raises(ClaimError, match="nothing to check"):
        claims.statement(*ABOUT, holds=[], found="")


def test_a_definition_has_no_verdict_of_truth():
    claim = claims.definition(*ABOUT)
    assert (claim.kind, claim.verdict) == ("definition", "definition")


def test_a_displayed_claim_leaves_a_mark_and_a_record():
    bundle = check("numeric", False, True, "corrected")._repr_mimebundle_()
    assert bundle["text/markdown"] == "✎ Eq. (1): corrected. It is."
    assert json.loads(json.dumps(bundle[claims.MIME_TYPE])) == {
        "id": "an-id",
        "source": "Eq. (1)",
        "kind": "numeric",
        "verdict": "corrected",
        "says": "What the paper says.",
        "found": "It is.",
    }
