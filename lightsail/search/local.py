"""Two local searches: a rough one that starts anywhere, and a constrained one that finishes."""

from collections.abc import Callable

import numpy as np
import torch
from scipy.optimize import minimize
from torch import Tensor

from lightsail.base.arrays import Array
from lightsail.search.problem import Problem, Trial

_UNIT = 0.05  # SLSQP's unit of length in the cube, which keeps its first steps short.


def shortfall(rate: Tensor, slack: Tensor) -> Tensor:
    """How far a wavelength is from an ideal, strongly damped sail. It is always positive."""
    violation = (-slack).clamp(min=0)
    return 3 + 3 * torch.tanh(rate / 3) * torch.exp(-20 * violation) + 8 * violation


def descend(
    problem: Problem, x: Array, wavelength: Array, max_order: int, steps: int
) -> tuple[Array, float]:
    """Levenberg-Marquardt steps on the `shortfall`; returns the point and its root mean square."""

    def attempt(point: Array) -> tuple[Trial, Tensor, float]:
        trial = Trial(problem, point, wavelength, max_order)
        residual = shortfall(trial.rate, trial.slack)
        return trial, residual, float(residual.detach().square().mean().sqrt())

    trial, residual, cost = attempt(x)
    slopes, damping = None, 0.0
    for _ in range(steps):
        if slopes is None:
            slopes = trial.gradient(residual)
            pull = -slopes.T @ residual.detach().numpy()
            free = ~(((trial.x <= 0) & (pull < 0)) | ((trial.x >= 1) & (pull > 0)))
            damping = damping or np.linalg.norm(pull) / 0.1 + 1e-9
        curvature = slopes[:, free].T @ slopes[:, free] + damping * np.eye(free.sum())
        step = np.zeros_like(x)
        step[free] = np.linalg.solve(curvature, pull[free])
        candidate = attempt(trial.x + step)
        if candidate[2] < cost:
            (trial, residual, cost), slopes, damping = candidate, None, damping / 2.5
        else:
            damping *= 4
        if np.abs(step).max() < 2e-4:
            break
    return trial.x, cost


def polish(
    problem: Problem, x: Array, wavelength: Array, max_order: int, steps: int
) -> tuple[Array, float]:
    """SLSQP with a constraint at each wavelength; returns the best point and its penalized value.

    For the worst case, a last variable bounds the rate at every wavelength and is minimized.
    """
    worst = problem.objective == "worst"
    size = len(x)
    latest: dict[bytes, Trial] = {}
    best = (np.inf, x)

    def at(y: Array) -> Trial:
        nonlocal best
        if (key := y[:size].tobytes()) not in latest:
            latest.clear()
            trial = latest[key] = Trial(problem, y[:size] * _UNIT, wavelength, max_order)
            rate = trial.rate.detach().numpy()
            value = rate.max() if worst else trial.weights @ rate
            violation = max(0.0, -float(trial.slack.detach().min()) - 5e-4)
            value += (100 + 300 * abs(value)) * violation
            best = min(best, (value, trial.x), key=lambda pair: pair[0])
        return latest[key]

    def slopes(y: Array, values: Tensor, last: float) -> Array:
        return np.pad(at(y).gradient(values) * _UNIT, [(0, 0), (0, 1)], constant_values=last)

    def constraint(values: Callable[[Trial], Tensor], last: float) -> dict:
        return {
            "type": "ineq",
            "fun": lambda y: values(at(y)).detach().numpy() + last * y[-1],
            "jac": lambda y: slopes(y, values(at(y)), last),
        }

    constraints = [constraint(lambda trial: trial.slack, 0.0)]
    if worst:
        constraints.append(constraint(lambda trial: -trial.rate, 1.0))
    minimize(
        lambda y: y[-1] if worst else at(y).weights @ at(y).rate.detach().numpy(),
        np.append(x / _UNIT, float(at(x / _UNIT).rate.detach().max())),
        jac=lambda y: np.eye(size + 1)[-1] if worst else at(y).weights @ slopes(y, at(y).rate, 0.0),
        bounds=[(0, 1 / _UNIT)] * size + [(None, None)],
        constraints=constraints,
        method="SLSQP",
        options={"maxiter": steps, "ftol": 1e-5},
    )
    return best[1], float(best[0])
