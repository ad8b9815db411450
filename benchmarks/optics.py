"""The solver against torcwa, on the paper's broadband grating with orders ±12."""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.memory import peak_mb
from lightsail import Grating, load_design
from lightsail.optics import torcwa_backend
from lightsail.optics.stack import build_stack
from lightsail.search.merit import merit_gradient
from lightsail.search.spaces import TWO_BOX_BOUNDS

DESIGN = load_design("paper-broadband")
BAND = (DESIGN.mission.wavelength_um, DESIGN.mission.final_wavelength_um)


def _light(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Angles and wavelengths that all differ, so that no point can reuse another's work."""
    rng = np.random.default_rng(0)
    return rng.uniform(-0.1, 0.1, points), rng.uniform(*BAND, points)


def _seconds(job: Callable[[], object]) -> float:
    began = time.process_time()
    job()
    return time.process_time() - began


def timings(rounds: int = 25) -> dict[str, float]:
    """CPU seconds of one torcwa solve, of one of ours in a batch, and of one gradient.

    The three take turns, so that each meets the same machine, and the median round counts.
    """
    grating = DESIGN.sail
    assert isinstance(grating, Grating) and grating.max_order == 12
    stack, light = build_stack(grating, 12), _light(1024)
    parameters = {f"two_box.{key}": getattr(grating.two_box, key) for key in TWO_BOX_BOUNDS}

    def torcwa() -> None:
        for wavelength in np.linspace(1.0, 1.1, 8):
            torcwa_backend.efficiencies(stack, "TE", 0.01, wavelength, [-1, 0, 1])

    jobs: dict[str, tuple[Callable[[], object], int]] = {
        "torcwa_solve_s": (torcwa, 8),
        "solve_s": (lambda: DESIGN.factors(*light), 1024),
        "gradient_s": (lambda: merit_gradient(DESIGN, parameters, np.linspace(*BAND, 32)), 1),
    }
    samples = [[_seconds(job) / count for job, count in jobs.values()] for _ in range(rounds)]
    return dict(zip(jobs, np.median(samples, axis=0).tolist(), strict=True))


def large_batch(points: int) -> tuple[float, float]:
    """CPU seconds for Q with its derivatives, and the process's peak memory in MB."""
    DESIGN.response(*_light(100))
    seconds = _seconds(lambda: DESIGN.response(*_light(points)))
    return seconds, peak_mb()
