"""The default strategy beside the paper's MLSL: the same cell, two cores, and the same time.

    python -m benchmarks.search [MINUTES]

Each of the six searches takes MINUTES, 15 by default. Writes _build/search-benchmark.json.
The paper's search flies no sail, so neither do these.
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from lightsail import Mission, stability
from lightsail.files.output import write_atomic
from lightsail.search.problem import DEFAULT_MARGIN
from lightsail.search.run import MAX_STARTS, search
from lightsail.search.settings import Settings, Strategy


def race(strategy: Strategy, seed: int, minutes: float, paper: float) -> dict[str, Any]:
    """Only starts that were saved, with their verification, before the time ran out count."""
    settings = Settings(
        mission=Mission(),
        origin=None,
        space="two-box",
        layers=2,
        bars=2,
        objective="average",
        strategy=strategy,
        model="covariant",
        seed=seed,
        min_thrust=0.0,
        min_cutoff_deg=0.1,
        margin=DEFAULT_MARGIN,
        swing_deg=0.0,
        proofs=False,
    )
    with tempfile.TemporaryDirectory() as out:
        began = time.time()
        result = search(settings, None, Path(out), MAX_STARTS, 60 * minutes, workers=2)
        saved = sorted(Path(out).glob("starts/*.json"))
        finished = [(path.stat().st_mtime - began) / 60 for path in saved]
    in_time = [(t, s.value) for t, s in zip(finished, result.starts, strict=True) if t <= minutes]
    best = min([0.0, *(value for _, value in in_time)])
    return {
        "strategy": strategy,
        "seed": seed,
        "starts": len(in_time),
        "core_minutes": result.core_hours * 60,
        "best_over_paper": best / paper if best else None,
        "minutes_to_pass_paper": min((t for t, value in in_time if value < paper), default=None),
    }


def main(minutes: float) -> None:
    paper = stability("paper-broadband").figure_of_merit
    Path("_build").mkdir(exist_ok=True)
    runs = []
    strategies: tuple[Strategy, ...] = ("screen", "mlsl")
    for strategy in strategies:
        for seed in (1, 2, 3):
            runs.append(race(strategy, seed, minutes, paper))
            print(runs[-1], flush=True)
            report = {"minutes": minutes, "paper_figure_of_merit": paper, "runs": runs}
            write_atomic("_build/search-benchmark.json", json.dumps(report, indent=2) + "\n")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 15.0)
