"""The CPU time of every chapter, side by side with an earlier commit.

    make bench-book [COMMIT=...]

Both books run at once, a chapter at a time, in kernels of one thread and with nothing compiled
beforehand. A chapter's time includes its imports and the processes that it starts.
"""

import json
import os
import resource
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from lightsail_book.execution import executed

from lightsail.files.output import write_atomic

FIRST_EDITION = "8ff7387"


def _children_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def chapters(root: Path) -> dict[str, float]:
    """CPU seconds of each chapter of the checkout at `root`, with that checkout's library."""
    seconds = {}
    with TemporaryDirectory() as store:
        os.environ.update(PYTHONPATH=str(root), NUMBA_CACHE_DIR=store)
        for path in sorted(root.glob("book/*.md")):
            began = _children_s()
            executed({path.stem: path}, Path(store))
            if spent := round(_children_s() - began, 1):
                seconds[path.stem] = spent
                print(root.name, path.stem, spent, file=sys.stderr)
    return seconds


def main(commit: str = FIRST_EDITION) -> None:
    with TemporaryDirectory() as folder, ProcessPoolExecutor(2) as pool:
        archive, earlier = Path(folder, "earlier.tar"), Path(folder, "earlier")
        subprocess.run(["git", "archive", "--output", archive, commit], check=True)
        shutil.unpack_archive(archive, earlier)
        then, now = pool.map(chapters, [earlier, Path.cwd()])
    report = {
        "same_chapters_ratio": sum(now.get(name, 0) for name in then) / sum(then.values()),
        "whole_book_ratio": sum(now.values()) / sum(then.values()),
        "earlier_s": then,
        "now_s": now,
    }
    text = json.dumps(report, indent=2) + "\n"
    write_atomic("_build/book-times.json", text)
    print(text, end="")


if __name__ == "__main__":
    main(*sys.argv[1:])
