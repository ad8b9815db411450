"""Ctrl-C stops the cells that a build of the book is running."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
from searches import is_alive, until

BUILD = """
import signal, sys
from pathlib import Path
from lightsail_book import execution

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits "ignore".
execution.MAX_KERNELS = 1
folder = Path(sys.argv[1])
execution.executed(dict.fromkeys(["queued", "running"], folder / "chapter.md"), folder / "runs")
"""

CHAPTER = """---
file_format: mystnb
kernelspec:
  name: python3
  display_name: Python 3
---

```{code-cell} ipython3
import os, time
open(f"FOLDER/{os.getpid()}.pid", "w").close()
time.sleep(600)
```
"""


def test_ctrl_c_stops_the_running_cell_and_begins_no_other(tmp_path):
    (tmp_path / "chapter.md").write_text(CHAPTER.replace("FOLDER", str(tmp_path)))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", BUILD, tmp_path], env=environment) as build:
        try:
            until(lambda: list(tmp_path.glob("*.pid")) or build.poll() is not None)
            (marker,) = tmp_path.glob("*.pid")
            kernel = psutil.Process(int(marker.stem))
            build.send_signal(signal.SIGINT)
            assert build.wait(timeout=120) == -signal.SIGINT
        finally:
            build.kill()
    assert not is_alive(kernel)
    assert list(tmp_path.glob("*.pid")) == [marker] and not Path(tmp_path, "runs").exists()
