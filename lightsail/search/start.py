"""The running of one start: find a sail, put it to the proof, and verify it."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from lightsail.sail.design import Design
from lightsail.search import race, strategies
from lightsail.search.goal import Goal
from lightsail.search.mlsl import mlsl
from lightsail.search.proof import Proof, prove, score
from lightsail.search.settings import Settings
from lightsail.search.torch_state import one_thread_with_gradients
from lightsail.search.verification import Verification, verify

_PLANS = 4  # Those of a sail in one piece that a start compares.
_SLACK = 1.001  # By which a verified growth rate may beat its estimate.


@dataclass(frozen=True)
class Start:
    """What one start found. Its `estimate` is provisional until its tests have passed.

    The scorecard has no `verification`, since its estimate is made at a converged truncation.
    Nor has a sail that failed its proof. A start that an earlier version stored has no `proof`.
    """

    index: int
    cpu_seconds: float = 0.0
    estimate: float | None = None
    design: Design | None = None
    verification: Verification | None = None
    error: str | None = None
    proof: Proof | None = None

    @property
    def fault(self) -> str | None:
        """Why its sail failed the proof, if it did."""
        return self.proof.fault if self.proof else None

    @property
    def value(self) -> float:
        """The verified value, or infinity."""
        if self.verification:
            return (
                self.verification.value if self.verification.passed and not self.fault else math.inf
            )
        passed = self.proof and self.proof.copies and not self.fault
        return self.estimate if passed and self.estimate else math.inf


def _copies_seed(settings: Settings, index: int) -> int:
    """From a stream of its own, which the search has not drawn on."""
    return int(np.random.default_rng([settings.seed, index, 1]).integers(2**32))


@one_thread_with_gradients()
def tested(settings: Settings, start: Start, record: float) -> Start:
    """The tests cost as much as a start, so they are spent only on what could beat `record`.

    The proof comes first, since a flight that is lost ends far sooner than a verification.
    """
    design, verification = start.design, start.verification
    if not (design and start.estimate) or min(start.estimate * _SLACK, start.value) >= record:
        return start
    if settings.proofs and not start.proof and (not verification or verification.passed):
        start = replace(start, proof=prove(design, _copies_seed(settings, start.index)))
    if not (verification or start.fault):
        outcome = verify(design, objective=settings.objective, model=settings.model)
        start = replace(start, verification=outcome)
    return start


def _damped(settings: Settings, index: int, record: float, rng: np.random.Generator) -> Start:
    """A sail that is lost in flight is stiffened. A refinement falls back on its origin."""
    problem = settings.problem()
    origin = problem.space.locate(settings.origin) if settings.origin else None
    if origin is not None:
        design, estimate = strategies.refine(problem, rng, origin, kick=index > 0)
    else:
        design, estimate = (mlsl if settings.strategy == "mlsl" else strategies.screen)(
            problem, rng
        )
    if not (design and estimate < 0):
        return Start(index)
    first = tested(settings, Start(index, estimate=estimate, design=design), record)
    if not first.fault:
        return first
    if origin is not None and settings.objective == "single":  # Back off the sharp resonance.
        design = problem.design(origin)
    others = [strategies.stiffen(problem, design, None if settings.origin else rng)]
    if origin is not None and index == 0:
        others.append(strategies.unchanged(problem, origin))
    for other, value in sorted(others, key=lambda pair: pair[1]):
        # A far better value would count only where the record had let the first sail be flown, and
        # the result would then depend on the order in which the starts finish.
        if estimate * _SLACK < value < 0:
            start = tested(settings, Start(index, estimate=value, design=other), record)
            if start.value < record:
                return start
    return first


def _scored(
    settings: Settings, goal: Goal, index: int, record: float, rng: np.random.Generator
) -> Start:
    """The first start of a refinement keeps its origin, if that is better and passes."""
    if settings.origin is None:
        plans = _PLANS if settings.space == "one-piece" else 1
        designs = [race.race([settings.problem(rng) for _ in range(plans)], goal, rng)]
    else:
        problem = settings.problem()
        origin = problem.space.locate(settings.origin)
        designs = [race.resume(problem, goal, rng, origin, kick=index > 0)]
        designs += [problem.design(origin)] * (index == 0)
    scored = [score(design, goal) for design in designs]
    starts = [Start(index)] * len(scored)
    for i, (design, value, proof) in sorted(enumerate(scored), key=lambda pair: pair[1][1]):
        if not proof.fault and value < record:
            proof = prove(design, _copies_seed(settings, index), goal, proof)
        estimate = value if value < math.inf else None
        starts[i] = Start(index, estimate=estimate, design=design, proof=proof)
        if starts[i].value < record:
            return starts[i]
    return starts[0]


@one_thread_with_gradients()
def run_start(settings: Settings, index: int, record: float) -> Start:
    """Run one start, on one thread, from random numbers that depend on the seed and index alone."""
    began = time.thread_time()
    try:
        rng = np.random.default_rng([settings.seed, index])
        if settings.goal:
            start = _scored(settings, settings.goal, index, record, rng)
        else:
            start = _damped(settings, index, record, rng)
    except Exception as error:  # A failed start must cost only itself.
        start = Start(index, error=f"{type(error).__name__}: {error}")
    return replace(start, cpu_seconds=time.thread_time() - began)
