"""Create the virtual environment in a folder, or refuse at once if the pins cannot be had.

    python tools/environment.py FOLDER

`make` runs this before anything is installed, so it keeps to the standard library of Python 3.7.
"""

from __future__ import annotations

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

# The Pythons and systems for which every pin of constraints.txt has a wheel.
OLDEST, NEWEST = (3, 11), (3, 14)
GLIBC, MACOS = (2, 28), (14,)

_IDENTIFY = (
    "import os, platform, sys;"
    "print('Python', platform.python_version(), 'in', os.path.realpath(sys.base_prefix))"
)


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".") if part.isdigit())


def system_problem() -> str | None:
    system, machine = platform.system(), platform.machine()
    if system == "Darwin":
        if machine == "arm64" and _numbers(platform.mac_ver()[0]) >= MACOS:
            return None
        return (
            "On a Mac, torch needs Apple silicon, an arm64 Python and macOS 14 or later. "
            "On any other Mac, use Linux in a container or a virtual machine."
        )
    if system != "Linux":
        return "The book builds on Linux and macOS. On Windows, run `wsl --install` and work there."
    library, version = platform.libc_ver()
    if machine in ("x86_64", "aarch64") and library == "glibc" and _numbers(version) >= GLIBC:
        return None
    return (
        "On Linux, torch needs x86-64 or ARM64 and glibc 2.28 or later. "
        "Use a system that has them, such as Debian 12, in a container if need be."
    )


def python_problem() -> str | None:
    usual = platform.python_implementation() == "CPython" and sys.maxsize > 2**32
    usual = usual and not sysconfig.get_config_var("Py_GIL_DISABLED")
    if usual and OLDEST <= sys.version_info[:2] <= NEWEST:
        return None
    return (
        f"{sys.executable} is Python {platform.python_version()}, and the book needs the usual "
        f"64-bit CPython, 3.{OLDEST[1]} to 3.{NEWEST[1]}. "
        f"Install one and name it: make PYTHON=python3.{NEWEST[1]} ..."
    )


def _ask(python: str | Path, code: str) -> str:
    """What an interpreter prints, or nothing if it fails."""
    try:
        done = subprocess.run([str(python), "-c", code], capture_output=True, text=True)
    except OSError:
        return ""
    return "" if done.returncode else done.stdout.strip()


def folder_problem(folder: Path) -> str | None:
    """Why the environment that is already there will not do for this interpreter."""
    theirs = _ask(folder / "bin/python", f"import pip; {_IDENTIFY}")
    if not theirs:
        return f"{folder} has no working Python with pip. Delete that folder, and run make again."
    ours = _ask(sys.executable, _IDENTIFY)
    if theirs != ours:
        return (
            f"{folder} was made with {theirs}, but PYTHON is {ours}. "
            "Delete that folder to change Python, or leave out PYTHON= to keep it."
        )
    return None


def create(folder: Path) -> str | None:
    if not (find_spec("venv") and find_spec("ensurepip")):
        return (
            f"{sys.executable} cannot create virtual environments. On Debian and Ubuntu: "
            f"sudo apt-get install python3.{sys.version_info[1]}-venv"
        )
    new = not folder.exists()
    status = 1
    try:
        status = subprocess.call([sys.executable, "-m", "venv", str(folder)])
    finally:
        if status and new:  # Half an environment would stand in the way of the next attempt.
            shutil.rmtree(folder, ignore_errors=True)
    return f"Could not create {folder}. Mend the error above, or name a VENV=." if status else None


def main(folder: Path) -> str | None:
    """What is wrong and how to mend it, or None once the environment is there."""
    exists = os.path.lexists(folder / "bin/python")
    return system_problem() or python_problem() or (folder_problem if exists else create)(folder)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
