"""The CPU time of every chapter, side by side with an earlier commit.

    python -m benchmarks.book [COMMIT]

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

from lightsail.files.output import write_atomic

FIRST_EDITION = "8ff7387"


def _children_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def chapters(root: Path) -> dict[str, float]:
    """CPU seconds of each chapter of the checkout at `root`, with that checkout's library."""
    import jupytext
    from nbclient import NotebookClient

    seconds = {}
    with TemporaryDirectory() as cache:
        os.environ |= {
            "PYTHONPATH": str(root),
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]),
            "NUMBA_CACHE_DIR": cache,
            **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
        }
        os.environ.pop("MPLBACKEND", None)
        for path in sorted(root.glob("book/*.md")):
            notebook = jupytext.read(path)
            if "{code-cell}" in path.read_text("utf-8"):
                began = _children_s()
                with TemporaryDirectory() as folder:
                    NotebookClient(notebook, timeout=None).execute(cwd=folder)
                seconds[path.stem] = round(_children_s() - began, 1)
                print(root.name, path.stem, seconds[path.stem], file=sys.stderr)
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
