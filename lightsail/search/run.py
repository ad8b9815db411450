"""A search from beginning to end: hand out starts, save each as it finishes, keep the best."""

import itertools
import math
import os
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import asdict, replace
from pathlib import Path

from tqdm import tqdm

from lightsail.base import checks
from lightsail.files.design_file import DesignLike, load_design, save_design
from lightsail.linear import Model
from lightsail.sail.design import Design, Mission
from lightsail.sail.disc import refuse_disc
from lightsail.sail.grating import grating_of
from lightsail.search import store
from lightsail.search.problem import DEFAULT_MARGIN, Objective
from lightsail.search.result import Optimization
from lightsail.search.settings import Settings, SpaceName, Start, Strategy, run_start
from lightsail.search.workers import Workers, open_workers

DEFAULT_STARTS = 40
MAX_STARTS = 1_000_000


def optimize(
    design: DesignLike | Mission | None = None,
    *,
    out: str | os.PathLike[str],
    space: SpaceName = "two-box",
    layers: int = 2,
    bars: int = 2,
    objective: Objective = "average",
    strategy: Strategy = "screen",
    model: Model = "covariant",
    seed: int = 0,
    starts: int | None = None,
    minutes: float | None = None,
    min_thrust: float | None = None,
    min_cutoff_deg: float = 0.1,
    margin: float = DEFAULT_MARGIN,
    swing_deg: float = 0.0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Optimization:
    """Search for the most strongly damped grating, and write it to `out`/best.toml.

    `design` gives the mission, by default the paper's, and the geometry for `strategy="refine"`.
    `space` is the paper's cell, or `layers` free-form layers of `bars` sharp bars. `objective` is
    max Re ξ as a band `average`, at a `single` wavelength, or at its `worst`. `strategy` is our
    `screen`, the paper's `mlsl`, or `refine`. `min_thrust` is a floor on Q₁/2 over the band, and
    `min_cutoff_deg` on the tilt at which a first order is cut off. `margin` is how far above zero
    the search holds the `restoring_margins`; a result keeps at least half of a raised one. Raising
    it costs damping, and gives a sail that tolerates larger errors. With `swing_deg`, the forces
    must also restore in a swing of that amplitude: without it, the best optima can be so soft and
    so nonlinear that they are lost from a tilt of a degree.

    The budget is a number of `starts` (40 if no budget is given), or `minutes` after which no
    new start begins. The result depends on the seed and the number of starts, not on the
    `workers` (one for each core by default) or on a dask `scheduler`. Calling again with the same
    `out` resumes the search, or extends it.
    """
    given = None if design is None or isinstance(design, Mission) else load_design(design)
    if given:
        refuse_disc(given.sail)
    origin = given if given and strategy == "refine" else None
    settings = Settings(
        mission=given.mission if given else design if isinstance(design, Mission) else Mission(),
        origin=grating_of(origin.sail, "geometry to refine; give a grating") if origin else None,
        space=space,
        layers=layers,
        bars=bars,
        objective=objective,
        strategy=strategy,
        model=model,
        seed=seed,
        min_thrust=0.0 if min_thrust is None else min_thrust,
        min_cutoff_deg=min_cutoff_deg,
        margin=margin,
        swing_deg=swing_deg,
    )
    if starts is None:
        starts = DEFAULT_STARTS if minutes is None else MAX_STARTS
    starts = checks.integer("starts", starts, low=1, high=MAX_STARTS)
    if workers is not None:
        workers = checks.integer("workers", workers, low=1, high=1024)
    seconds = math.inf if minutes is None else 60 * checks.positive("minutes", minutes)
    deadline = time.monotonic() + seconds

    directory = Path(out).expanduser()
    done = {start.index: start for start in store.open_run(directory, settings)}
    waiting = (i for i in range(starts) if i not in done)
    waiting_in_time = itertools.takewhile(lambda _: time.monotonic() < deadline, waiting)
    result = _publish(directory, settings, origin, done)
    total = None if starts == MAX_STARTS else max(starts, len(done))
    with (
        open_workers(workers, scheduler) as pool,
        tqdm(total=total, initial=len(done), unit="start", disable=not progress) as bar,
    ):
        for start in _finished(pool, settings, waiting_in_time, done):
            store.save_start(directory, start)
            done[start.index] = start
            result = _publish(directory, settings, origin, done)
            best = f"{result.value:.4g}/s" if result.value else "none yet"
            bar.set_postfix_str(f"best verified: {best}", refresh=False)
            bar.update()
    return result


def _finished(
    pool: Workers, settings: Settings, waiting: Iterator[int], done: dict[int, Start]
) -> Iterator[Start]:
    """Keep the workers busy. A start whose worker dies gets one more try."""
    running: dict[Future, int] = {}
    retried: set[int] = set()

    def submit(index: int) -> None:
        record = min([0.0, *(start.value for start in done.values())])
        running[pool.submit(run_start, settings, index, record)] = index

    while True:
        for index in itertools.islice(waiting, max(0, pool.capacity() - len(running))):
            submit(index)
        if not running:
            return
        for future in wait(running, timeout=5, return_when=FIRST_COMPLETED).done:
            index = running.pop(future)
            if (error := future.exception()) is None:
                yield future.result()
            elif index in retried:
                yield Start(index, error=f"its worker died twice ({type(error).__name__})")
            else:
                retried.add(index)
                submit(index)


def _publish(
    directory: Path, settings: Settings, origin: Design | None, done: dict[int, Start]
) -> Optimization:
    """Write the best verified design so far, with the record of how it was found."""
    starts = tuple(done[index] for index in sorted(done))
    name = f"Optimized {settings.space} sail, seed {settings.seed}"
    result = Optimization(name, None, None, settings.objective, starts)
    best = min(starts, key=lambda start: start.value, default=None)
    if not (best and best.design and best.verification and best.verification.passed):
        return result
    unused = {"mission", "origin"} | ({"layers", "bars"} if settings.space == "two-box" else set())
    record = {key: value for key, value in vars(settings).items() if key not in unused} | {
        "final_beta": settings.mission.final_beta,
        "starts": len(starts),
        "best_start": best.index,
        "core_hours": round(result.core_hours, 4),
        "verification": asdict(best.verification),
    }
    if origin:
        record["refined_from"] = dict(origin.search) or {"name": origin.name}
    design = replace(best.design, name=name, search=record)
    save_design(design, directory / "best.toml")
    return replace(result, design=design, value=best.value)
