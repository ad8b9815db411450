"""The settings that determine every start of a search, and the running of one start."""

import math
import time
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from lightsail.base import checks
from lightsail.base.checks import settle
from lightsail.base.errors import InputError
from lightsail.linear import Model
from lightsail.sail.design import Design, Mission
from lightsail.sail.grating import Grating
from lightsail.search import strategies
from lightsail.search.mlsl import mlsl
from lightsail.search.problem import DEFAULT_MARGIN, Objective, Problem
from lightsail.search.spaces import MIN_FEATURE_UM, BarsSpace, Space, TwoBoxSpace, least_pitch_um
from lightsail.search.torch_state import one_thread_with_gradients
from lightsail.search.verification import Verification, verify

SpaceName = Literal["two-box", "bars"]
Strategy = Literal["screen", "mlsl", "refine"]
MAX_LAYERS = MAX_BARS = 12
MAX_FINAL_BETA = 0.9


@dataclass(frozen=True)
class Start:
    """What one start found. Its `estimate` in 1/s is provisional until its verification passes."""

    index: int
    cpu_seconds: float = 0.0
    estimate: float | None = None
    design: Design | None = None
    verification: Verification | None = None
    error: str | None = None

    @property
    def value(self) -> float:
        """The verified value, or infinity."""
        return (
            self.verification.value if self.verification and self.verification.passed else math.inf
        )


def _at_fixed_mass(mission: Mission) -> Mission:
    """A search varies permittivities, which have no weight, so it keeps the mass it was given."""
    if mission.mass_g is Mission.mass_g and mission.weighed:
        raise InputError("mass_g is missing, and a search cannot weigh its sails; give it")
    mass_g, emissivity = float(mission.mass_g), Mission.emissivity
    return replace(mission, mass_g=mass_g, sail_width_m=None, payload_g=0, emissivity=emissivity)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """See `optimize`. `origin` is the geometry to refine."""

    mission: Mission
    origin: Grating | None
    space: SpaceName
    layers: int
    bars: int
    objective: Objective
    strategy: Strategy
    model: Model
    seed: int
    min_thrust: float
    min_cutoff_deg: float
    margin: float
    swing_deg: float

    def __post_init__(self) -> None:
        kinds = {"space": SpaceName, "objective": Objective, "strategy": Strategy, "model": Model}
        for key, kind in kinds.items():
            if (value := getattr(self, key)) not in get_args(kind):
                raise InputError(f"{key} is {value!r}; choose one of {', '.join(get_args(kind))}")
        settle(self, checks.integer, "layers", low=1, high=MAX_LAYERS)
        settle(self, checks.integer, "bars", low=1, high=MAX_BARS)
        settle(self, checks.integer, "seed", low=0, high=2**32 - 1)
        settle(self, checks.real, "min_thrust", "min_cutoff_deg", "margin", "swing_deg")
        if not 0 <= self.swing_deg <= 20:
            raise InputError(f"swing_deg is {self.swing_deg:g}; give 0 to 20 degrees")
        if not DEFAULT_MARGIN <= self.margin <= 0.3:
            raise InputError(f"margin is {self.margin:g}; give {DEFAULT_MARGIN} to 0.3")
        if not 0 <= self.min_thrust < 1:
            raise InputError(
                f"min_thrust is {self.min_thrust:g}; give a share of a mirror's, from 0 to below 1"
            )
        if not 0.001 <= self.min_cutoff_deg <= 45:
            raise InputError(f"min_cutoff_deg is {self.min_cutoff_deg:g}; give 0.001 to 45 degrees")
        if self.mission.sail_width_m or self.mission.emissivity != Mission.emissivity:
            object.__setattr__(self, "mission", _at_fixed_mass(self.mission))
        if self.objective == "single":
            object.__setattr__(self, "mission", replace(self.mission, final_beta=0.0))
        elif self.mission.final_beta == 0:
            object.__setattr__(self, "objective", "single")
        if self.mission.final_beta > MAX_FINAL_BETA:
            raise InputError(
                f"final_beta is {self.mission.final_beta:g}; search with at most {MAX_FINAL_BETA}"
            )
        space = self.problem().space
        if self.space == "bars" and (self.bars + 1) * MIN_FEATURE_UM >= space.pitch_um[0]:
            raise InputError(
                f"bars is {self.bars}; so many features of 50 nm do not fit, so give fewer"
            )
        if self.strategy == "refine":
            if self.origin is None:
                raise InputError("strategy is 'refine'; give the design of a grating to start from")
            space.locate(self.origin)

    def problem(self) -> Problem:
        laser = self.mission.wavelength_um
        least = least_pitch_um(self.mission.final_wavelength_um, self.min_cutoff_deg)
        # Up to where a second order would appear. Over a band, the paper fixes the pitch instead.
        free = (least, max(least, 2 * laser / (1 + math.sin(math.radians(self.min_cutoff_deg)))))
        space: Space
        if self.space == "bars":
            thickness = (MIN_FEATURE_UM, max(laser, 2 * MIN_FEATURE_UM))
            space = BarsSpace(free, self.layers, self.bars, thickness)
        else:
            space = TwoBoxSpace(free if self.objective == "single" else (least, least))
        return Problem(
            self.mission,
            space,
            self.objective,
            self.model,
            self.min_thrust,
            self.margin,
            self.swing_deg,
        )


@one_thread_with_gradients()
def run_start(settings: Settings, index: int, record: float) -> Start:
    """Run one start, on one thread, from random numbers that depend on the seed and index alone.

    Verification costs as much as a start, so it is spent only on a result that could beat `record`.
    """
    began = time.thread_time()
    try:
        problem, rng = settings.problem(), np.random.default_rng([settings.seed, index])
        if settings.origin is not None:
            origin = problem.space.locate(settings.origin)
            design, estimate = strategies.refine(problem, rng, origin, kick=index > 0)
        else:
            strategy = mlsl if settings.strategy == "mlsl" else strategies.screen
            design, estimate = strategy(problem, rng)
        start = Start(index)
        if estimate < 0:
            start = Start(index, estimate=estimate, design=design)
        if start.design and estimate * 1.001 < record:
            outcome = verify(start.design, objective=settings.objective, model=settings.model)
            start = replace(start, verification=outcome)
    except Exception as error:  # A failed start must cost only itself.
        start = Start(index, error=f"{type(error).__name__}: {error}")
    return replace(start, cpu_seconds=time.thread_time() - began)
