"""The paper's two algorithms, NLopt's MLSL with MMA for the local searches, on a short budget.

The settings are not the authors'; the book's chapter on inverse design lists the differences.
"""

from contextlib import suppress

import nlopt
import numpy as np
import torch

from lightsail.base.arrays import Array
from lightsail.search.merit import growth_rates
from lightsail.search.problem import Problem
from lightsail.search.strategies import NOTHING, Found, check

EVALUATIONS = 500  # In one start.
_WAVELENGTHS = 32


def mlsl(problem: Problem, rng: np.random.Generator) -> Found:
    """One run of MLSL. Returns the best design that holds up, with its adaptive value."""
    grid = np.unique(
        np.linspace(
            problem.mission.wavelength_um, problem.mission.final_wavelength_um, _WAVELENGTHS
        )
    )
    size = problem.space.sample(rng, 1).shape[1]
    # NLopt loses its best point on a round-off stop, so every evaluation is kept here.
    seen: list[tuple[float, Array]] = []

    def objective(x: Array, gradient: Array) -> float:
        point = torch.tensor(x, requires_grad=bool(gradient.size))
        rates = growth_rates(problem.design(x), grid, problem.space.values(point), problem.model)
        rate = rates.max() if problem.objective == "worst" else rates.mean()
        # Rates span -1e-4 to 1e2 per second, and MMA needs an objective of order one.
        value = torch.asinh(rate / problem.unit_rate)
        if problem.min_thrust:  # MLSL drops its local optimizer's constraints, so this is a wall.
            value = value + 20 * bool(
                problem.design(x).factors(0, grid)[0].min() < 2 * problem.min_thrust
            )
        if gradient.size:  # After a NaN, MMA would propose nothing but NaN.
            gradient[:] = torch.autograd.grad(value, point)[0].nan_to_num(0.0, 0.0, 0.0).numpy()
        seen.append((float(value.detach().nan_to_num(nan=50.0)), x.copy()))
        return seen[-1][0]

    local = nlopt.opt(nlopt.LD_MMA, size)
    local.set_xtol_abs(1e-4)
    local.set_ftol_abs(1e-4)
    local.set_maxeval(100)
    search = nlopt.opt(nlopt.G_MLSL, size)
    search.set_local_optimizer(local)
    search.set_lower_bounds(0.0)
    search.set_upper_bounds(1.0)
    search.set_maxeval(EVALUATIONS)
    search.set_min_objective(objective)
    nlopt.srand(int(rng.integers(2**31)))
    with suppress(nlopt.RoundoffLimited):
        search.optimize(rng.random(size))

    # The very best on a coarse grid often hides an instability, so try some runners-up as well.
    damped = sorted((pair for pair in seen if pair[0] < 0), key=lambda pair: pair[0])
    candidates = [problem.design(x) for _, x in damped[:: len(damped) // 4 + 1]]
    checked = [(design, check(problem, design)[1]) for design in candidates]
    return min(checked, key=lambda pair: pair[1], default=NOTHING)
