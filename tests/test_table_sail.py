"""A table stands in for the grating that it came from, and knows when it cannot."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest

import lightsail
from lightsail import (
    ConvergenceWarning,
    Design,
    InputError,
    Mission,
    TableSail,
    fly,
    load_design,
    load_table,
    save_design,
    save_table,
    stability,
)
from lightsail.cli import main
from lightsail.search import Optimization

BROADBAND = load_design("paper-broadband")
PITCH, END = BROADBAND.sail.pitch_um, BROADBAND.mission.final_wavelength_um


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return save_table(BROADBAND, tmp_path_factory.mktemp("table") / "sail.csv")


@pytest.fixture(scope="module")
def design(saved):
    return Design(sail=load_table(saved.file, pitch_um=PITCH))


def sampled(step_deg, angles, wavelengths, pitch_um=PITCH):
    """The broadband sail on even steps over exactly its band, to six decimals."""
    angle = step_deg * (np.arange(angles) - angles // 2)
    wavelength = np.linspace(1, END, wavelengths)
    q1, q2 = np.round(BROADBAND.factors(np.radians(angle)[:, None], wavelength), 6)
    sail = TableSail(angles_deg=angle, wavelengths_um=wavelength, q1=q1, q2=q2, pitch_um=pitch_um)
    return Design(sail=sail)


def test_the_round_trip_keeps_the_figure_of_merit(saved, design):
    result = stability(design)
    assert design.sail == saved.sail and saved.converged and saved.max_order == 12
    assert result.converged and result.max_order is None
    assert result.figure_of_merit == pytest.approx(stability(BROADBAND).figure_of_merit, rel=5e-3)


def test_the_round_trip_keeps_the_envelopes(design):
    flight, expected = fly(design), (0.94067, 0.060637, 0.49380, 0.065782)  # Of fly(BROADBAND).
    assert flight.outcome == "arrived" and flight.converged
    assert flight.envelope_ratio == pytest.approx(expected, rel=0.01)


def test_the_efficiencies_alone_give_the_solvers_factors(saved, tmp_path):
    with open(saved.file, encoding="utf-8") as file:
        (tmp_path / "orders.csv").write_text(file.read().replace("Q1,Q2", "a,b"), "utf-8")
    sail = load_table(tmp_path / "orders.csv", pitch_um=PITCH)
    expected = BROADBAND.factors(np.radians(sail.angles_deg[::3, None]), sail.wavelengths_um)
    assert np.array([sail.q1[::3], sail.q2[::3]]) == pytest.approx(np.array(expected), abs=1e-10)


def test_the_pitch_lets_it_follow_the_cutoffs():
    rng = np.random.default_rng(0)
    light = np.radians(rng.uniform(-0.9, 0.9, 100)), rng.uniform(1.2, END, 100)
    followed, ignored = (
        np.abs(np.subtract(sampled(0.1, 21, 101, pitch).factors(*light), BROADBAND.factors(*light)))
        for pitch in (PITCH, None)
    )
    assert followed.max() < 1e-3 < ignored.max()


def test_the_slopes_are_those_of_the_values(design):
    angle, wavelength, h = np.array([0, 0.01, -0.1]), np.array([[1.05], [1.224]]), 1e-7
    response = np.array(design.response(angle, wavelength))
    assert response[:2] == pytest.approx(np.array(design.factors(angle, wavelength)))
    for slopes, (a, w) in (response[2:4], (h, 0)), (response[4:], (0, h)):
        ends = [design.factors(angle + sign * a, wavelength + sign * w) for sign in (1, -1)]
        assert slopes == pytest.approx(np.subtract(*ends) / (2 * h), abs=1e-5)


@pytest.mark.parametrize("pitch", [PITCH, None])
@pytest.mark.parametrize(
    "grid", [(0.1, 21, 101), (0.1, 9, 7), (0.5, 9, 12), (1, 11, 26), (2, 11, 101), (5, 9, 51)]
)
def test_converged_means_within_five_percent(saved, grid, pitch):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = stability(sampled(*grid, pitch))
    close = result.figure_of_merit == pytest.approx(saved.grating_figure_of_merit, rel=0.05)
    assert close or not result.converged
    assert ["too coarse" in str(w.message) for w in caught] == [True] * (not result.converged)
    assert result.converged or (grid, pitch) != ((0.1, 21, 101), PITCH)


def test_fine_wavelengths_do_not_hide_a_cutoff(saved):
    result = stability(sampled(0.5, 9, 300), check_convergence=False)
    assert result.figure_of_merit == pytest.approx(saved.grating_figure_of_merit, rel=5e-3)


def test_a_flight_warns_of_a_coarse_grid():
    with pytest.warns(ConvergenceWarning, match="3 angles by 30 .* give at least 9"):
        assert fly(sampled(1, 3, 30), duration_s=1).converged is False


def test_a_flight_that_leaves_the_table_says_where(design):
    with pytest.raises(InputError, match=r"leaves the table at -?1\d.*° and 1.* -10° to 10°"):
        fly(design, omega0_rps=30)
    with pytest.raises(InputError, match="at 0° and 1.226 µm"):
        design.factors(0, 1.226)


def test_a_grid_of_ones_own_is_judged(tmp_path):
    axes = dict(angles_deg=range(-20, 21, 5), wavelengths_um=np.linspace(1, 1.25, 9))
    with pytest.warns(ConvergenceWarning, match="grid is too coarse"):
        result = save_table(BROADBAND, tmp_path / "sail.csv", **axes)
    assert result.converged is False and load_table(result.file).q1.shape == (9, 9)


@pytest.mark.filterwarnings("default")
def test_scatter_writes_a_table_for_one_wavelength(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    single = replace(BROADBAND, mission=Mission(final_beta=0))
    save_design(single, "sail.toml")
    assert main(["scatter", "sail.toml", "--table", "a.csv", "--max-angle-deg", "1", "--json"]) == 0
    out, err = capsys.readouterr()
    summary, sail = json.loads(out), load_table("a.csv", pitch_um=PITCH)
    # At this one wavelength the damping is weak, and the paper's orders do not settle it.
    assert summary["converged"] is False and "±12 are too few" in err and "grid" not in err
    assert summary["rows"] == sail.q1.size and sail.angles_deg[-1] == 1
    table = replace(single, sail=sail)
    assert stability(table).figure_of_merit == pytest.approx(
        stability(single, check_convergence=False).figure_of_merit, rel=5e-3
    )
    assert fly(table, duration_s=1).outcome == "time limit"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("scatter table.toml", "not a grating"),
        ("scatter table.toml --table a.csv", "not a grating"),
        ("optimize table.toml --out run --strategy refine", "not a grating"),
        ("scatter paper-broadband --table a.csv --angle-deg 1", "--angle-deg is for one point"),
        ("scatter paper-broadband --table a.csv --max-angle-deg 90", "--max-angle-deg is 90"),
        ("scatter paper-broadband --max-angle-deg 1", "add --table"),
    ],
)
def test_commands_refuse_clearly(design, tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    save_design(design, "table.toml")
    assert main(words.split()) == 2 and message in capsys.readouterr().err
    assert not (tmp_path / "a.csv").exists()


def test_optimize_takes_only_the_mission(design, tmp_path, monkeypatch):
    missions = []

    def optimize(mission, **_):
        missions.append(mission)
        return Optimization("Nothing", None, float("nan"), "average", ())

    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(vars(lightsail), "optimize", optimize)
    save_design(replace(design, mission=Mission(power_gw=7)), "table.toml")
    main(["optimize", "table.toml", "--out", "run", "--final-beta", "0.3"])
    assert missions == [Mission(power_gw=7, final_beta=0.3)]
