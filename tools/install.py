"""Install the project into the environment that runs this, without CUDA where that is possible."""

import argparse
import re
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).parents[1]
_PIP = [sys.executable, "-m", "pip"]


def lower_bounds() -> list[str]:
    """A pin at each of the library's lower bounds in pyproject.toml."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["cluster"]
    bounds = (re.match(r"([\w.-]+)>=([\w.]+)", requirement) for requirement in requirements)
    return [f"{bound[1]}=={bound[2]}" for bound in bounds if bound]


def _pip_has_its_own_sources() -> bool:
    settings = subprocess.check_output([*_PIP, "config", "list"], text=True)
    return bool(re.search(r"^[^=]*(index-url|find-links|no-index)=", settings, re.MULTILINE))


def install_cpu_torch(version: str, index: str, insist: bool) -> bool:
    """Try for the CPU build. Unless we `insist`, sources set up in pip take the index's place."""
    use_index = bool(index) and (insist or not _pip_has_its_own_sources())
    source = index if use_index else "the sources that pip is set up with"
    print(f"Looking for the CPU build of torch (0.2 GB) in {source}.", flush=True)
    options = ["--index-url", index, "--retries", "0", "--timeout", "10"] if use_index else []
    command = [*_PIP, "install", "--no-deps", *options, f"torch=={version}+cpu"]
    # A miss is no error, so pip's long complaint about it is dropped.
    if subprocess.call(command, stderr=subprocess.DEVNULL) == 0:
        return True
    print(
        "It could not be had there, so pip will take the usual Linux build. That brings CUDA, "
        "which the book does not use:\nabout 3 GB to download, and 6 GB on disk. To avoid it, "
        "press Ctrl-C and name an index of CPU builds: make TORCH_INDEX=URL ...",
        flush=True,
    )
    return False


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--torch-index", default="", help="where the CPU builds of torch are")
    parser.add_argument("--insist", action="store_true", help="ask it, however pip is set up")
    parser.add_argument("--oldest", action="store_true", help="take the lower bounds, not the pins")
    options = parser.parse_args()

    constraints = ROOT / "constraints.txt"
    if options.oldest:
        if sys.version_info[:2] > (3, 12):
            sys.exit(
                f"The lower bounds need Python 3.11 or 3.12. Delete {sys.prefix}, and name one."
            )
        constraints = Path(sys.prefix, "lower-bounds.txt")
        constraints.write_text("\n".join(lower_bounds()) + "\n")
    (version,) = re.findall(r"^torch==(\S+)", constraints.read_text("utf-8"), re.MULTILINE)
    present = [torch.version.split("+")[0] for torch in metadata.distributions(name="torch")]
    if sys.platform == "linux" and version not in present:  # Elsewhere, no build brings CUDA.
        install_cpu_torch(version, options.torch_index, options.insist)
    project = ["--editable", ".[book,cluster,dev]"]
    return subprocess.call([*_PIP, "install", "--constraint", str(constraints), *project], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
