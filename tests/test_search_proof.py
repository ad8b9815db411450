"""No search hands over a sail that tumbles, and none loses what an earlier version stored."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from searches import script_starts

from lightsail import Mission, load_design, optimize
from lightsail.scorecard import fabrication_yield
from lightsail.search import Proof, proof, prove, start, store, strategies, verify
from lightsail.search.goal import Goal
from lightsail.search.shipped import repeat

STORED = Path(__file__).with_name("released") / "8ff7387" / "search"
TUMBLER = replace(load_design(STORED / "best.toml"), search={})
OPTIONS = {"design": TUMBLER.mission, "seed": 1, "workers": 1}
FLYER = replace(load_design("paper-broadband"), mission=Mission(final_beta=0.005))


def test_a_verified_sail_can_fail_its_flight():
    assert load_design(STORED / "best.toml").search["verification"]["value"] < 0
    assert prove(TUMBLER, 0) == Proof(fault="it tilted past 5° in a flight from the paper's start")


def test_a_flight_is_repeated_until_it_has_converged():
    coarse = replace(FLYER, sail=replace(FLYER.sail, max_order=4))
    outcome = prove(coarse, 0, Goal(copies=1, sigma_nm=0))
    assert (outcome.fault, outcome.launches) == (None, [1, 3]) and outcome.max_order >= 20


def test_a_flight_has_a_budget_of_tiles(monkeypatch):
    monkeypatch.setattr(proof, "_TILES_AT_LAUNCH", 1)
    fault = prove(load_design("paper-narrowband"), 0).fault
    assert fault.startswith("it cannot be flown") and "in 1 tiles" in fault


def test_the_yield_is_counted_and_has_a_floor(monkeypatch):
    monkeypatch.setattr(proof, "_flown", lambda design, times: (design, 0.1, None))
    fragile = replace(load_design("best-two-box"), mission=FLYER.mission)
    outcome = prove(fragile, 7, Goal(copies=6, sigma_nm=10, min_yield=1))
    made = fabrication_yield(fragile, sigma_nm=10, copies=6, seed=7)
    assert outcome.restoring == made.restoring < 6 and "its yield" in outcome.fault


@pytest.fixture
def finds(monkeypatch):
    """Starts find one sail, and stiffen it into the other. Their values are taken on trust."""

    def script(first, second):
        values = {first.sail: -2.0} | ({second.sail: -1.0} if second else {})
        passed = verify(replace(FLYER, mission=Mission(final_beta=0)))

        def trusting(design, **_):
            return replace(passed, value=values[design.sail], finer_value=values[design.sail])

        monkeypatch.setattr(strategies, "screen", lambda *_: (first, -2.0))
        monkeypatch.setattr(strategies, "stiffen", lambda *_: (second, -1.0 if second else 1.0))
        monkeypatch.setattr(start, "verify", trusting)
        monkeypatch.setattr(proof, "_NO_GOAL", Goal(copies=2, min_yield=0))

    return script


@pytest.mark.parametrize("objective", ["average", "worst", "single"])
def test_no_objective_hands_over_a_sail_that_tumbles(tmp_path, finds, objective):
    finds(TUMBLER, None)
    for _ in "run", "resume":
        result = optimize(out=tmp_path, starts=1, objective=objective, **OPTIONS)
        assert result.design is None and not (tmp_path / "best.toml").exists()
        assert "tilted past" in str(result) and result.starts[0].design.sail == TUMBLER.sail


def test_a_sail_that_tumbles_is_not_verified(tmp_path, finds):
    finds(TUMBLER, None)
    (only,) = optimize(out=tmp_path, starts=1, **OPTIONS).starts
    assert only.fault and only.verification is None and only.error is None


def test_a_sail_that_flies_must_still_be_verified(tmp_path, finds, monkeypatch):
    finds(FLYER, None)
    monkeypatch.setattr(start, "verify", lambda *_, **__: start.Verification(-2, -1.9, 20, 3000))
    for _ in "run", "resume":
        result = optimize(out=tmp_path, starts=1, **OPTIONS)
        assert result.starts[0].proof.copies == 2 and not result.starts[0].fault
        assert result.design is None and not (tmp_path / "best.toml").exists()


def test_a_stiffened_sail_takes_its_place_in_the_first_format(tmp_path, finds):
    finds(TUMBLER, FLYER)
    result = optimize(out=tmp_path, starts=1, **OPTIONS)
    assert (result.design.sail, result.value, result.proof.copies) == (FLYER.sail, -1.0, 2)
    assert (tmp_path / "run.json").read_bytes() == (STORED / "run.json").read_bytes()
    new, old = (json.loads((d / "starts/00000.json").read_text()) for d in (tmp_path, STORED))
    assert new.keys() == old.keys() and new["verification"].keys() == old["verification"].keys()
    assert optimize(out=tmp_path, starts=1, **OPTIONS).proof == result.proof


def test_a_stored_sail_is_flagged_and_flown_once_its_search_goes_on(tmp_path, monkeypatch):
    run = shutil.copytree(STORED, tmp_path / "run")
    with pytest.warns(UserWarning, match="without a flight"):
        opened = optimize(out=run, starts=2, **OPTIONS)
    assert opened.design.sail == TUMBLER.sail and "NO; fly it" in str(opened)

    # Start 1 was never verified, since it could not beat start 0. Now it can.
    script_starts(monkeypatch, tmp_path)
    monkeypatch.setattr(
        start, "verify", lambda *_, **__: start.Verification(-1e-9, -1e-9, 20, 3000)
    )
    monkeypatch.setattr(
        start,
        "prove",
        lambda d, seed: prove(d, seed) if d.sail == TUMBLER.sail else Proof(copies=1),
    )
    with pytest.warns(UserWarning, match="withdrawn.toml, since it tilted"):
        extended = optimize(out=run, starts=3, **OPTIONS)
    assert extended.design.sail == load_design(STORED / "starts/00001.toml").sail
    assert (run / "withdrawn.toml").read_bytes() == (STORED / "best.toml").read_bytes()
    for name in "run.json", "starts/00000.json", "starts/00000.toml":
        assert (run / name).read_bytes() == (STORED / name).read_bytes()
    assert optimize(out=run, starts=2, **OPTIONS).design == extended.design


def test_a_search_from_before_the_proofs_can_be_repeated(tmp_path, finds, monkeypatch):
    finds(TUMBLER, None)
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    again = repeat(load_design(STORED / "best.toml"), tmp_path)
    assert again.sail == TUMBLER.sail and "proof" not in again.search


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format": store.FORMAT + 1}))
    with pytest.raises(ValueError, match="upgrade lightsail"):
        optimize(out=tmp_path, starts=1)
