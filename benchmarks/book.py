"""The CPU time of the chapters, side by side with those of an earlier commit.

    make bench-book [COMMIT=...]

Each book runs on a core of its own, with its own library and its own way of starting kernels, and
with nothing compiled beforehand. All the processes that a build starts are counted. A core can be
far slower while its neighbour works, so the book that ends first runs on as a load. Linux only.
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from lightsail.files.output import write_atomic

FIRST_EDITION = "8ff7387"
_RUN = """
import os, resource, sys
from pathlib import Path
from lightsail_book.execution import executed

core, store, *names = sys.argv[1:]
os.sched_setaffinity(0, [int(core)])
executed({name: Path(f"book/{name}.md") for name in names}, Path(store))
print(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))
"""


def seconds(root: Path, core: int, *groups: list[str]) -> list[float]:
    """For each group of chapters in turn, of the checkout at `root`."""
    with TemporaryDirectory() as store:
        path = os.pathsep.join([str(root), str(root / "book/_ext")])
        environment = os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": store}
        run = partial(subprocess.check_output, cwd=root, env=environment)
        return [float(run([sys.executable, "-c", _RUN, str(core), store, *g])) for g in groups]


def side_by_side(*jobs: Callable[[], list[float]]) -> list[list[float]]:
    """The first result of each job. One that is done is repeated, until all the others are."""
    results: dict[int, list[float]] = {}

    def keep_busy(index: int) -> None:
        try:
            results[index] = jobs[index]()
        finally:
            results.setdefault(index, [])
        while len(results) < len(jobs):
            jobs[index]()

    with ThreadPoolExecutor(len(jobs)) as pool:
        list(pool.map(keep_busy, range(len(jobs))))
    return [results[index] for index in range(len(jobs))]


def main(commit: str = FIRST_EDITION) -> None:
    cores = sorted(os.sched_getaffinity(0))
    with TemporaryDirectory() as folder:
        archive, earlier = Path(folder, "earlier.tar"), Path(folder, "earlier")
        subprocess.run(["git", "archive", "--output", archive, commit], check=True)
        shutil.unpack_archive(archive, earlier)
        old, ours = ({p.stem for p in root.glob("book/*.md")} for root in (earlier, Path.cwd()))
        (then,), (same, new) = side_by_side(
            partial(seconds, earlier, cores[0], sorted(old)),
            partial(seconds, Path.cwd(), cores[-1], sorted(ours & old), sorted(ours - old)),
        )
    report = {
        "same_chapters_ratio": same / then,
        "whole_book_ratio": (same + new) / then,
        "earlier_s": then,
        "same_chapters_s": same,
        "new_chapters_s": new,
    }
    text = json.dumps(report, indent=2) + "\n"
    write_atomic("_build/book-times.json", text)
    print(text, end="")


if __name__ == "__main__":
    main(*sys.argv[1:])
