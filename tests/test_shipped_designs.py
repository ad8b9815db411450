"""Each optimized design is what its file records, and keeps to the rules of its search."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lightsail import Mission, load_design, scatter, stability
from lightsail.files.design_file import shipped_designs
from lightsail.search import Verification
from lightsail.search.shipped import stages
from lightsail.search.spaces import TWO_BOX_BOUNDS, least_pitch_um
from lightsail.search.verification import objective_value

OPTIMIZED = [name for name in shipped_designs() if load_design(name).search]


def test_all_thirteen_are_shipped():
    assert len(OPTIMIZED) == 13


@pytest.mark.parametrize("name", OPTIMIZED)
def test_the_recorded_value_follows_from_the_geometry(name):
    design = load_design(name)
    record = Verification(**design.search["verification"])
    assert record.passed and record.wavelengths >= 3000 and record.finer_max_order >= 20
    searched = replace(design.sail, max_order=math.ceil(record.finer_max_order * 3 / 5))
    result = stability(
        replace(design, sail=searched), rtol=1e-2, min_points=48, check_convergence=False
    )
    value = objective_value(result, design.search["objective"])
    assert value == pytest.approx(record.value, rel=2e-3)
    assert stages(design)[0]["strategy"] == "screen"


@pytest.mark.parametrize("name", sorted({*OPTIMIZED, "metal-grating"} - {"fragile-free-form"}))
def test_no_false_alarm(name):
    assert scatter(name).converged
    assert name == "metal-grating" or stability(name, rtol=1e-2, min_points=96).converged


@pytest.mark.parametrize("name", OPTIMIZED)
def test_the_geometry_keeps_to_its_space(name):
    design = load_design(name)
    grating, mission = design.sail, design.mission
    assert mission == Mission(final_beta=mission.final_beta, polarization=mission.polarization)
    least = least_pitch_um(mission.final_wavelength_um, 0.1)
    assert least <= grating.pitch_um < 2
    if grating.two_box:
        assert grating.pitch_um == pytest.approx(least)
        for key, (low, high) in TWO_BOX_BOUNDS.items():
            unit = grating.pitch_um if key.endswith("_um") else 1
            assert low - 1e-12 <= getattr(grating.two_box, key) / unit <= high + 1e-12
    for layer in grating.layers:
        widths = [bar.width_um for bar in layer.bars]
        assert min(*widths, grating.pitch_um - np.sum(widths), layer.thickness_um) > 0.05 - 1e-12
        assert all(1 <= part.permittivity <= 12.25 for part in (layer, *layer.bars))
