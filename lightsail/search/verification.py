"""Whether a design's value survives more wavelengths and a finer model of the grating.

A search exploits whatever it is not shown: a resonance between two nodes, or the truncation of the
Fourier series. So nothing that it finds is reported before it has passed this test.
"""

from dataclasses import dataclass, replace

from lightsail.base.tables import Table, Tabular
from lightsail.files.design_file import DesignLike, load_design
from lightsail.linear import Model, Stability, stability
from lightsail.optics.geometry import finer_order
from lightsail.sail.design import Design
from lightsail.sail.grating import grating_of
from lightsail.search.problem import Objective

WAVELENGTHS = 3000
TOLERANCE = 0.02


@dataclass(frozen=True)
class Verification(Tabular):
    """The objective in 1/s, for the design as it stands and with `finer_max_order` orders."""

    value: float
    finer_value: float
    finer_max_order: int
    wavelengths: int

    @property
    def passed(self) -> bool:
        """Whether the sail is damped, and by the same amount in both models."""
        return self.value < 0 and abs(self.finer_value / self.value - 1) <= TOLERANCE

    def table(self) -> Table:
        rows = [
            (f"on {self.wavelengths} wavelengths (1/s)", self.value),
            (f"with orders ±{self.finer_max_order} (1/s)", self.finer_value),
            ("verified", "yes" if self.passed else "no"),
        ]
        return Table(["test", "result"], rows)


def objective_value(result: Stability, objective: Objective) -> float:
    return result.max_growth_rate if objective == "worst" else result.figure_of_merit


def finer(design: Design) -> Design:
    """The same sail with the `finer_order`, and at least 2,000 pixels."""
    grating = grating_of(design.settled().sail, "Fourier orders to refine; call stability on it")
    orders = finer_order(grating.max_order or 0)
    box = grating.two_box and replace(grating.two_box, pixels=max(2000, grating.two_box.pixels))
    return replace(design, sail=replace(grating, two_box=box, max_order=orders))


def verify(
    design: DesignLike, *, objective: Objective = "average", model: Model = "covariant"
) -> Verification:
    """Evaluate a design on at least 3,000 wavelengths, and again with a finer model."""
    design = load_design(design)
    refined = finer(design)
    first, second = (
        stability(d, model=model, min_points=WAVELENGTHS, check_convergence=False, progress=False)
        for d in (design, refined)
    )
    return Verification(
        objective_value(first, objective),
        objective_value(second, objective),
        refined.sail.orders or 0,
        min(first.solves, second.solves),
    )
