"""How often results on hard gratings converge, and whether far more orders contradict one that has.

python -m benchmarks.truncation [COUNT]
"""

import statistics
import sys
import time
import warnings
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

import lightsail
from lightsail import Bar, ConvergenceWarning, Design, Grating, Layer, Mission
from lightsail.linear.truncation import merit_tolerance
from lightsail.scattering import TOLERANCE

JOBS = ("scatter", "stability", "stability over a band")


def resonant(seed: int) -> Design:
    """Two bars up to 2 µm thick on a slab, at the steepest of 200 wavelengths. A third are TM."""
    rng = np.random.default_rng(seed)
    pitch = rng.uniform(1.25, 1.9)
    walls = np.sort(rng.uniform(0, pitch, 4)).reshape(2, 2)
    bars = tuple(
        Bar(start_um=a, width_um=b - a, permittivity=rng.uniform(4, 12.25)) for a, b in walls
    )
    layers = (
        Layer(thickness_um=rng.uniform(0.5, 2), bars=bars),
        Layer(thickness_um=rng.uniform(0.3, 2), permittivity=rng.uniform(2, 12.25)),
    )
    sail, polarization = Grating(pitch_um=pitch, layers=layers), "TE" if seed % 3 else "TM"
    scan = np.linspace(1, 1.1, 200)
    _, q2 = replace(sail, max_order=10).factors(0, scan, polarization)
    wavelength = scan[np.abs(np.diff(q2)).argmax()]
    mission = Mission(wavelength_um=wavelength, polarization=polarization, final_beta=0)  # type: ignore[arg-type]
    return Design(sail=sail, mission=mission)


def judged(design: Design, job: str, max_order: int | None) -> str:
    """Whether the job "warned", or far more orders have "confirmed" or "contradicted" it."""
    if job == JOBS[2]:
        design = replace(design, mission=replace(design.mission, final_beta=0.002))

    def run(orders: int | None, **options: object) -> Any:
        sail = replace(design.sail, max_order=orders)  # type: ignore[type-var]
        return getattr(lightsail, job.split()[0])(replace(design, sail=sail), **options)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        result = run(max_order)
    if not result.converged:
        return "warned"
    rough = {"rtol": 3e-3, "min_points": 16} if job == JOBS[2] else {}
    orders = int(np.clip(3 * result.max_order, 60, 150 if rough else 420))
    far = run(orders, check_convergence=False, **rough)
    if job == "scatter":
        agree = np.allclose(result.R + result.T, far.R + far.T, rtol=0, atol=TOLERANCE)
    else:
        near = abs(far.figure_of_merit - result.figure_of_merit) <= merit_tolerance(design, result)
        agree = near and far.stable == result.stable
    return "confirmed" if agree else "contradicted"


def cost_of_the_check(rounds: int = 5) -> dict[str, float]:
    """The CPU time of a job on the paper's sail, over its time with no estimate of the error."""

    def seconds(job: str, check: bool, round: int) -> float:
        design = replace(lightsail.load_design("paper-broadband"), name=f"{check} {round}")
        began = time.process_time()  # Under a new name, a flight builds its table anew.
        getattr(lightsail, job)(design, check_convergence=check, progress=False)
        return time.process_time() - began

    return {
        f"{job}_checked_over_unchecked": statistics.median(
            seconds(job, True, n) / seconds(job, False, n) for n in range(rounds)
        )
        for job in ("scatter", "stability", "fly")
    }


def main(count: int) -> None:
    designs = [resonant(seed) for seed in range(count)]
    for job in JOBS:
        for max_order in 15, None:
            some = designs[: count // 5] if job == JOBS[2] else designs
            outcomes = [judged(design, job, max_order) for design in some]
            wrong = [seed for seed, outcome in enumerate(outcomes) if outcome == "contradicted"]
            print(
                f"{job}, max_order {max_order}: {dict(Counter(outcomes))} {wrong or ''}", flush=True
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 40)
