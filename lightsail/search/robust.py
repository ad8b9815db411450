"""Stochastic descent on the scorecard, with errors of fabrication at every step.

Each step has a new grid and a new copy, so that neither a gap in the grid nor fragility can pay.
"""

import math

import numpy as np
import torch
from scipy.special import ndtri

from lightsail.base.arrays import Array
from lightsail.linear import restoring_margins
from lightsail.linear.band import fit_response, fitted_terms
from lightsail.search.goal import Goal
from lightsail.search.loss import Loss
from lightsail.search.problem import Problem

BAND, PROBES = 22, 12  # The wavelengths of one step.
_SURVEY = 60  # The steps after which the band is surveyed again.
_WAYS_TO_FAIL = 10  # Among which the copies that may be lost are shared out.
_MOMENTUM, _MEMORY = 0.85, 0.985
_SPARE_MERIT = 0.04


class Descent:
    """One candidate, which can be advanced in stages. Its `cost` is a mean over the last steps."""

    def __init__(self, problem: Problem, goal: Goal, x: Array, rng: np.random.Generator) -> None:
        self.problem, self.goal, self.x, self._rng = problem, goal, x, rng
        self.cost = math.inf
        self._threats = _unit(rng.normal(size=(PROBES, len(problem.space.errors()))))
        self._reach = -ndtri(max(1 - goal.min_yield, 0.005) / _WAYS_TO_FAIL)  # In σ.
        self._mean, self._square, self._count = 0 * x, np.zeros((len(x), len(x))), 0
        self._price, self._caution = 0.1, 1.0  # The weights of the merit and of the penalties.
        self._lacking = 0.0  # How far the merit has lately been below its floor.

    def advance(self, steps: int, max_order: int, first: float, last: float) -> None:
        """Take steps whose length in the cube falls from `first` to `last`."""
        loss, rng, seen = Loss(self.problem, self.goal, self.x, max_order), self._rng, []
        for step, length in enumerate(np.linspace(first, last, steps)):
            if step % _SURVEY == 0:
                quantiles = self._survey(max_order)
            band = [0, *(np.arange(BAND - 2) + rng.random()) / (BAND - 2), 1]
            # The end probes are often at the very ends, where a sail is apt to fail.
            probes = (np.arange(PROBES) + rng.random(PROBES) - 0.5) / (PROBES - 1)
            # Copies come in opposite pairs, whose effects cancel to first order.
            if step % 2 == 0:
                copy = rng.normal(size=self._threats.shape[1])
            copy = -copy
            errors = torch.tensor(np.vstack([[copy] * BAND, self._reach * self._threats]))
            x = torch.tensor(self.x, requires_grad=True)
            wavelength = np.interp([*band, *probes], *quantiles)
            terms = loss(x, wavelength, errors.requires_grad_(), BAND)
            price = np.clip(self._price + 0.3 * self._lacking, 0, 1)  # This damps its swings.
            total = terms.worst - price * terms.merit + self._caution * terms.penalty
            slope, harm = (part.numpy() for part in torch.autograd.grad(total, (x, errors)))
            if not np.isfinite([float(total.detach()), slope.sum(), harm.sum()]).all():
                continue
            seen.append([float(term.detach()) for term in terms[:3]])
            self._reweigh(seen[-1][1], terms.restores)
            stray = 0.2 * _unit(rng.normal(size=self._threats.shape))
            self._threats = _unit(self._threats / 2 + _unit(harm[BAND:]) + stray)
            self._move(slope, length)
        if seen:
            worst, merit, penalty = np.mean(seen[-max(10, len(seen) // 5) :], 0)
            self.cost = worst + penalty + 0.5 * max(0, self.goal.min_merit - merit)

    def _reweigh(self, merit: float, restores: bool) -> None:
        """Like a Lagrange multiplier, each weight rises while its floor is missed."""
        lacking = np.clip(self.goal.min_merit + _SPARE_MERIT - merit, -1, 1)
        self._lacking += 0.1 * (lacking - self._lacking)
        self._price = np.clip(self._price + 0.01 * lacking, 0, 1)
        excess = (not restores) - (1 - self.goal.min_yield) / 3
        self._caution = np.clip(self._caution * math.exp(0.05 * excess), 0.5, 10)

    def _move(self, slope: Array, length: float) -> None:
        """Adam, with the whole matrix of second moments: the valleys lie along no coordinate."""
        free = ~(((self.x <= 0) & (slope > 0)) | ((self.x >= 1) & (slope < 0)))
        if self._count:  # A wavelength that strikes a resonance must not drown all the others.
            usual = math.sqrt(np.trace(self._square) / (1 - _MEMORY**self._count))
            slope = slope / max(1, np.linalg.norm(slope) / (3 * usual + 1e-300))
        self._count += 1
        self._mean += (1 - _MOMENTUM) * (slope - self._mean)
        self._square += (1 - _MEMORY) * (np.outer(slope, slope) - self._square)
        square = self._square[np.ix_(free, free)] / (1 - _MEMORY**self._count)
        # Until there have been more steps than coordinates, only the diagonal is known.
        doubt = max(1e-3, min(1, len(slope) / self._count) ** 3)
        square = (1 - doubt) * square + np.diag(doubt * square.diagonal())
        sizes, axes = np.linalg.eigh(square)
        step = axes @ (self._mean[free] @ axes / np.sqrt(np.abs(sizes) + 1e-12))
        self.x = self.x.copy()
        self.x[free] = np.clip(self.x[free] - length * step, 0, 1)

    def _survey(self, max_order: int) -> tuple[Array, Array]:
        """Shares and their wavelengths. Half are spread out, and half go where the margins move."""
        design = self.problem.design(self.x, max_order)
        fitted = fit_response(design, rtol=1e-3, min_points=32)
        even = self.problem.grid(200)
        wavelength = np.union1d(even, fitted.nodes)
        margins = restoring_margins(fitted_terms(design, fitted, "covariant")(wavelength))
        travel = np.abs(np.diff(np.log(margins.clip(0) + 0.02), axis=0)).sum(1).cumsum()
        spread = np.interp(wavelength, even, np.linspace(0, 1, len(even)))
        return 0.6 * spread + 0.4 * np.append(0, travel) / (travel[-1] + 1e-300), wavelength


def _unit(rows: Array) -> Array:
    rows = rows / (np.abs(rows).max(1, keepdims=True) + 1e-300)  # Their squares may underflow.
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
