"""Install the package as a reader would, in a new environment outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import venv
from importlib import metadata
from pathlib import Path

import jupytext
import pytest

ROOT = Path(__file__).parents[2]


def run(folder, *command):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(folder, *requirements):
    run(folder, "env/bin/pip", "install", "--constraint", ROOT / "constraints.txt", *requirements)


def lend_torch(environment):
    """Link our torch into a new environment, with any CUDA: a copy may not fit on the disk."""
    (packages,) = environment.glob("lib/python*/site-packages")
    for package in metadata.distributions():
        if re.fullmatch(r"torch|triton|(nvidia|cuda)[-_].*", package.name):
            for name in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
                if not (packages / name).exists():
                    (packages / name).symlink_to(package.locate_file(name))


@pytest.fixture(params=["wheel", "git"])
def folder(request, tmp_path):
    """A folder whose `env` holds the package and its dependencies, and nothing else."""
    requirement = f"git+{ROOT.as_uri()}"
    if request.param == "wheel":
        run(tmp_path, sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        (requirement,) = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env", with_pip=True, symlinks=True)
    lend_torch(tmp_path / "env")
    install(tmp_path, requirement)
    (torch,) = tmp_path.glob("env/lib/python*/site-packages/torch")
    assert torch.is_symlink()
    yield tmp_path
    shutil.rmtree(tmp_path / "env")  # pytest would keep it, and it is large


def test_the_commands_work_and_then_a_chapter(folder):
    packages = json.loads(run(folder, "env/bin/pip", "list", "--format", "json"))
    assert not {"jupyter-book", "sphinx", "ipython"} & {p["name"].lower() for p in packages}

    def command(name):
        return json.loads(run(folder, "env/bin/lightsail", name, "paper-broadband", "--json"))

    assert command("stability")["figure_of_merit"] == pytest.approx(-5.33e-5, rel=5e-3)
    assert command("fly")["outcome"] == "arrived"

    install(folder, "ipykernel", "nbclient")
    jupytext.write(jupytext.read(ROOT / "book/frames.md"), folder / "frames.ipynb")
    run(folder, "env/bin/jupyter-execute", "frames.ipynb")
