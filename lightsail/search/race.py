"""One start of a search on the scorecard, from nothing or from a given point."""

from dataclasses import replace

import numpy as np

from lightsail.base.arrays import Array
from lightsail.sail.design import Design
from lightsail.search.goal import Goal
from lightsail.search.problem import Problem
from lightsail.search.robust import Descent
from lightsail.search.strategies import rough_points

SAMPLES, DESCENTS, RUNNERS = 600, 8, 4
_STRIDE = 0.006  # In the unit cube.


def _orders(problem: Problem, share: float) -> int:
    return round(problem.max_order * share)


def race(problems: list[Problem], goal: Goal, rng: np.random.Generator) -> Design:
    """Find sails that restore, in any of these spaces, and drop half of them at each stage."""
    found = []
    for problem in problems:
        stiff = replace(problem, margin=max(problem.margin, 0.04))
        stiff = replace(stiff, min_thrust=max(problem.min_thrust, 0.2))
        sizes = SAMPLES // len(problems), -(-DESCENTS // len(problems))
        found += [(cost, problem, x) for x, cost in rough_points(stiff, rng, *sizes)]
    found.sort(key=lambda entry: entry[0])
    runners = [Descent(problem, goal, x, rng) for _, problem, x in found[:RUNNERS]]
    while len(runners) > 1:
        for runner in runners:
            steps = goal.steps // (3 * len(runners))
            runner.advance(steps, _orders(runner.problem, 0.5), _STRIDE, _STRIDE / 4)
        runners = sorted(runners, key=lambda runner: runner.cost)[: len(runners) // 2]
    return _finish(runners[0], _STRIDE)


def resume(
    problem: Problem, goal: Goal, rng: np.random.Generator, x: Array, *, kick: bool
) -> Design:
    """Go on from a point with short steps, or with long ones after a random `kick`."""
    if kick:
        x = np.clip(x + rng.normal(size=len(x)) * 10 ** rng.uniform(-2, -1.2), 0, 1)
    return _finish(Descent(problem, goal, x, rng), _STRIDE if kick else _STRIDE / 2)


def _finish(runner: Descent, stride: float) -> Design:
    """Most steps take few orders, and the last ones settle with all of them."""
    problem, steps = runner.problem, runner.goal.steps
    runner.advance(steps - steps // 6, _orders(problem, 0.6), stride, stride / 6)
    runner.advance(steps // 6, problem.max_order, stride / 5, 0)
    return problem.design(runner.x)
