"""A claim passes only when its check gives the verdict that it expects."""

import json
from contextlib import nullcontext, suppress

import numpy as np
import pytest
import sympy as sp

from lightsail.book import claims
from lightsail.book.claims import ClaimError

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


def verdict_of(claim, **options):
    """The one verdict that passes, where a check of several entries is not taken in part."""
    for verdict in ("confirmed", "corrected", "not reproduced", "holds in part"):
        with suppress(ClaimError):
            return claim(*ABOUT, found="", expect=verdict, **options).verdict


@pytest.mark.parametrize(("holds", "passes"), [([1, 1], False), ([1, 0], True), ([0, 0], False)])
def test_holding_in_part_needs_both_outcomes(holds, passes):
    with nullcontext() if passes else pytest.raises(ClaimError, match="expected 'holds in part'"):
        claims.statement(*ABOUT, holds=holds, found="", expect="holds in part")


@pytest.mark.parametrize(
    ("worded", "computed", "verdict"),
    [
        ("about", -12.4, "confirmed"),
        ("about", -8.1, "confirmed"),
        ("about", -12.6, "holds in part"),
        ("about", -6.5, "holds in part"),
        ("about", -15.7, "not reproduced"),
        ("about", 10, "not reproduced"),
        ("of order", -31, "confirmed"),
        ("of order", -3.1, "holds in part"),
        ("of order", -101, "not reproduced"),
    ],
)
def test_the_rule_for_worded_figures(worded, computed, verdict):
    assert verdict_of(claims.approximate, computed=computed, printed=-10, worded=worded) == verdict


def test_a_near_miss_cannot_be_called_an_error():
    options = {"printed": 10, "worded": "about"}
    assert verdict_of(claims.approximate, computed=14, correction=14, **options) == "holds in part"
    assert verdict_of(claims.approximate, computed=20, correction=20.5, **options) == "corrected"
    assert verdict_of(claims.approximate, computed=20, correction=22, **options) is None


def test_a_worded_range():
    options = {"printed": -10, "up_to": -100, "worded": "about"}
    assert verdict_of(claims.approximate, computed=[-9, -50, -120], **options) == "confirmed"
    assert verdict_of(claims.approximate, computed=-160, **options) == "not reproduced"


def test_a_relation_applies_to_both_sides():
    y = sp.Symbol("y")
    sides = {"derived": y + x, "printed": 3 * y / 2}
    assert verdict_of(claims.symbolic, **sides) == "not reproduced"
    assert verdict_of(claims.symbolic, under=lambda e: e.subs(y, 2 * x), **sides) == "confirmed"


def test_a_hedged_figure_is_judged_no_more_harshly_than_a_plain_one():
    options = {"computed": 2.2, "printed": 3, "worded": "about"}
    assert verdict_of(claims.approximate, **options) == "holds in part"
    assert verdict_of(claims.approximate, last_digit=1, **options) == "confirmed"
