"""A program that imports what the chapters need once, and forks a kernel for each of them.

Each line of its input is a kernel's folder and arguments, and is answered with a process ID. At the
end of its input, which also comes if the build dies, it kills the kernels that are left.
"""

import gc
import json
import os
import signal
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from io import BytesIO

# Importing these takes as long as running most chapters does.
SHARED = ["ipykernel.kernelapp", "matplotlib.pyplot", "matplotlib.backends.backend_agg", "torch"]
SHARED += ["lightsail.book.notebook", "lightsail.flight", "lightsail.optics.batch"]
SHARED += ["ipykernel.debugger", "sympy.physics.units"]  # For a kernel's start, and for `simplify`.


def _warm_up() -> None:
    """A first compilation fills Numba's tables, and a first formula loads its parser and fonts."""
    for name in SHARED:
        import_module(name)
    import_module("numba").njit(lambda: 0)()
    figures = import_module("lightsail.figures")
    with import_module("matplotlib.style").context(figures.STYLE):
        figure = import_module("matplotlib.figure").Figure()
        figure.subplots().set_xlabel("$x$")
        figure.savefig(BytesIO())


def _be_a_kernel(folder: str, arguments: list[str]) -> None:
    try:
        os.setsid()
        os.chdir(folder)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        parent = f"--IPKernelApp.parent_handle={os.getppid()}"
        import_module("ipykernel.kernelapp").launch_new_instance([*arguments, parent])
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def main() -> None:
    gc.disable()
    os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # Or the debugger warns of frozen modules.
    _warm_up()
    gc.freeze()  # Or each collection would copy all that the forks share.
    gc.enable()
    running: set[int] = set()

    def reap(*_: object) -> None:
        for pid in list(running):
            with suppress(ChildProcessError):  # A second signal may have got there first.
                if os.waitpid(pid, os.WNOHANG)[0]:
                    running.discard(pid)

    signal.signal(signal.SIGCHLD, reap)
    for line in sys.stdin:
        if not (pid := os.fork()):
            _be_a_kernel(*json.loads(line))
        running.add(pid)
        print(pid, flush=True)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for pid in running:
        with suppress(ProcessLookupError):
            os.killpg(pid, signal.SIGKILL)
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
    os._exit(0)


if __name__ == "__main__":
    main()
