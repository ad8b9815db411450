"""The result of a search."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lightsail.base.arrays import Array
from lightsail.base.tables import Table, Tabular
from lightsail.sail.design import Design
from lightsail.search.settings import Start


@dataclass(frozen=True)
class Optimization(Tabular):
    """The best verified `design` and its objective `value` in 1/s, or None for both."""

    name: str
    design: Design | None
    value: float | None
    objective: str
    starts: tuple[Start, ...] = field(repr=False)

    @property
    def core_hours(self) -> float:
        return sum(start.cpu_seconds for start in self.starts) / 3600

    def table(self) -> Table:
        summary = self.to_dict()
        rows = [
            (f"best verified value, {self.objective} (1/s)", self.value or "none; run more starts"),
            ("starts finished", summary["starts"]),
            ("starts that found a damped sail", summary["damped_starts"]),
            ("starts that failed with an error", summary["failed_starts"]),
        ]
        return Table(["quantity", "value"], rows, title=self.name)

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "objective": self.objective,
            "value": self.value,
            "starts": len(self.starts),
            "damped_starts": sum(start.design is not None for start in self.starts),
            "failed_starts": sum(start.error is not None for start in self.starts),
            "errors": [{"start": s.index, "error": s.error} for s in self.starts if s.error],
            "core_hours": self.core_hours,
        }

    def curves(self) -> dict[str, Array]:
        """The best verified value after each start, from the first start that has one."""
        best = np.minimum.accumulate([start.value for start in self.starts] or [math.inf])
        found = np.isfinite(best[: len(self.starts)])
        return {
            "starts": np.arange(1, len(self.starts) + 1)[found],
            "core_hours": np.cumsum([start.cpu_seconds / 3600 for start in self.starts])[found],
            "best_verified_per_s": best[: len(self.starts)][found],
        }
