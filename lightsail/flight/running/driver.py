"""Run the compiled loop a few milliseconds at a time, so that Python stays in charge.

Between runs the driver extends the table, renews the step, draws the jitter and files the rows.
Ctrl-C takes effect there.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.constants import c as C

from lightsail.base.arrays import Array
from lightsail.flight.forces import Craft
from lightsail.flight.integrators.stepping import (
    ARRIVED,
    BETA,
    COLUMNS,
    LEFT,
    OMEGA,
    RATE,
    STUCK,
    TAU,
    TIME,
    TIME_UP,
    TUMBLED,
    VY,
    Integrator,
    Limits,
    Scheme,
    Setup,
    X,
)
from lightsail.flight.jitter import STEADY, Jitter
from lightsail.flight.result import Outcome
from lightsail.flight.running.sources import Linearized, Tabulated

MAX_STEPS = 50_000_000
_RADIANS_PER_RUN = 1500  # Of the fastest mode, which is looked up afresh for each run.
_MAX_ROWS = 16384
OUTCOMES: dict[int, Outcome] = {
    ARRIVED: "arrived",
    LEFT: "left the beam",
    TUMBLED: "tumbled",
    TIME_UP: "time limit",
}


class Driver:
    """One flight in progress. With no `radians`, every step has the length `limits.step`."""

    def __init__(
        self,
        integrator: Integrator,
        source: Tabulated | Linearized,
        craft: Craft,
        scheme: Scheme,
        limits: Limits,
        *,
        offsets: Array,
        radians: float | None,
        jitter: Jitter | None,
        subtract_wigner_rate: bool,
        reverse_wigner_sign: bool = False,
    ) -> None:
        self.integrator, self.source, self.craft, self.scheme = integrator, source, craft, scheme
        self.limits, self.radians, self.jitter = limits, radians, jitter
        self.wigner = subtract_wigner_rate, reverse_wigner_sign
        self.state = integrator.start(*offsets)
        self.work = np.zeros((len(scheme.error) + 2, len(self.state)))
        self.memory = np.array([math.inf, 0.0, 0.0, 0.0])
        self.row = np.zeros(COLUMNS)
        self.steps = 0
        self.outcome: Outcome | None = None

        # A run of no steps observes the launch.
        while self._run(limits._replace(step=0.0), 0)[1] == STUCK and source.extend():
            pass
        thrust = self.row[BETA + RATE] * craft.mass * C
        if self.outcome is None and thrust < 1e-12 * craft.pressure * min(
            craft.length, craft.width
        ):
            self.outcome = "never accelerated"

    def _run(self, limits: Limits, count: int) -> tuple[Array, int]:
        emitted = self.row[TIME] - self.row[X] / C
        wander = STEADY
        if self.jitter:
            wander = self.jitter.stretch(emitted, emitted + 1.1 * (count + 1) * limits.step)
        setup = Setup(self.source.optics, self.craft, wander, *self.wigner)
        rows = np.empty((count + 1, COLUMNS))
        rows[0] = self.row
        steps, reason = self.integrator.advance(
            setup, self.scheme, limits, self.state, self.work, self.memory, rows
        )
        steps = max(steps, 0)
        self.row, self.steps, self.outcome = rows[steps], self.steps + steps, OUTCOMES.get(reason)
        return rows[: steps + 1], reason

    def _step(self) -> float:
        """The longest step that resolves the fastest mode, a free spin or drift, and the jitter."""
        if self.radians is None:
            return self.limits.step
        rate = max(
            self.source.fastest_mode(math.atanh(self.row[BETA])),
            10 * abs(self.row[OMEGA]),
            10 * abs(self.row[VY]) / self.craft.width,
            100 * self.row[BETA + RATE],
            self.jitter.rate_hz if self.jitter else 0.0,
            self.radians / self.limits.step,
        )
        return self.radians / rate

    def __iter__(self) -> Iterator[Array]:
        """Yield the rows of each run, until there is an outcome."""
        count = min(round(_RADIANS_PER_RUN / self.scheme.radians), _MAX_ROWS)
        while self.outcome is None:
            limits, reason = self.limits._replace(step=self._step()), STUCK
            end = self.steps + count  # The same steps, whatever the table already holds.
            while reason == STUCK:
                rows, reason = self._run(limits, end - self.steps)
                yield rows
                if reason == STUCK and not self.source.extend():
                    # A trial state had the light behind the sail, or overflowed.
                    self.memory[0] = min(self.memory[0], limits.step) / 4
                    if self.memory[0] < 1e-12 * max(limits.step, self.row[TAU]):
                        self.outcome = "tumbled"
                        return
            if self.outcome is None and self.steps >= MAX_STEPS:
                self.outcome = "time limit"
