"""`make` sets up an environment, or refuses at once and names the fix. Nothing here is fetched."""

import os
import platform
import shutil
import socket
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tools import environment, install

ROOT = Path(__file__).parents[1]


def make(*words):
    clean = {k: v for k, v in os.environ.items() if k not in ("PYTHON", "MAKEFLAGS", "MAKELEVEL")}
    return subprocess.run(["make", *words], cwd=ROOT, env=clean, capture_output=True, text=True)


def fake_python(folder, says):
    (folder / "bin").mkdir()
    (folder / "bin/python").write_text(f"#!/bin/sh\n{says}\n")
    (folder / "bin/python").chmod(0o755)


@pytest.mark.parametrize("version", [(3, 10, 13), (3, 15, 0)])
def test_a_python_without_wheels_is_refused(monkeypatch, tmp_path, version):
    monkeypatch.setattr(sys, "version_info", version)
    assert "3.11 to 3.14. Install one and name it" in environment.main(tmp_path / "env")
    assert not (tmp_path / "env").exists()


@pytest.mark.parametrize(
    ("system", "machine", "release", "says"),
    [
        ("Darwin", "arm64", "14.0", None),
        ("Darwin", "arm64", "13.6", "macOS 14"),
        ("Darwin", "x86_64", "15.1", "Apple silicon"),
        ("Linux", "aarch64", "2.28", None),
        ("Linux", "x86_64", "2.17", "glibc 2.28"),
        ("Linux", "x86_64", "", "glibc 2.28"),
        ("Windows", "AMD64", "", "wsl --install"),
    ],
)
def test_a_system_without_wheels_is_refused(monkeypatch, system, machine, release, says):
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(platform, "mac_ver", lambda: (release,))
    monkeypatch.setattr(platform, "libc_ver", lambda: (release and "glibc", release))
    problem = environment.system_problem()
    assert says in problem if says else problem is None


def test_a_python_without_ensurepip_is_told_its_package(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "ensurepip", None)
    assert f"install python3.{sys.version_info[1]}-venv" in environment.main(tmp_path / "env")
    assert not (tmp_path / "env").exists()


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(
    ("existing", "python", "says"),
    [
        ("echo Python 3.12.1 in /elsewhere", sys.executable, "was made with Python 3.12.1"),
        ("exit 1", sys.executable, "no working Python with pip"),
        ("exit 1", "no-such-python", "no-such-python is missing"),
    ],
)
def test_make_refuses_even_when_all_is_installed(tmp_path, existing, python, says):
    fake_python(tmp_path, existing)
    (tmp_path / ".lightsail-installed").touch()
    done = make("install", f"VENV={tmp_path}", f"PYTHON={python}")
    assert done.returncode and says in done.stderr


def test_every_dependency_has_a_lower_bound_and_one_pin_for_each_python():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = project["dependencies"] + project["optional-dependencies"]["cluster"]
    assert len(install.lower_bounds()) == len(needed)
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    for python in "3.11.2", "3.11.5", "3.14.1", "3.14.2":
        chosen = [
            p for p in pins if not p.marker or p.marker.evaluate({"python_full_version": python})
        ]
        assert sorted(pin.name for pin in chosen) == sorted({pin.name for pin in pins})


@pytest.fixture
def index(tmp_path, monkeypatch):
    """A local index with an empty CPU build, and a pip with no settings that installs to `site`."""
    for key in [key for key in os.environ if key.startswith("PIP_")]:
        monkeypatch.delenv(key)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_DISABLE_PIP_VERSION_CHECK", "1")
    monkeypatch.setenv("PIP_TARGET", str(tmp_path / "site"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder, name = tmp_path / "index/torch", "torch-1.0+cpu-py3-none-any.whl"
    folder.mkdir(parents=True)
    (folder / "index.html").write_text(f'<!DOCTYPE html><a href="{name}">{name}</a>')
    with zipfile.ZipFile(folder / name, "w") as wheel:
        for file, text in {
            "METADATA": "Metadata-Version: 2.1\nName: torch\nVersion: 1.0+cpu\n",
            "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
            "RECORD": "",
        }.items():
            wheel.writestr(f"torch-1.0+cpu.dist-info/{file}", text)
    return folder.parent.as_uri()


def test_torch_comes_from_the_cpu_index(index, tmp_path):
    assert install.install_cpu_torch("1.0", index, insist=False)
    assert (tmp_path / "site/torch-1.0+cpu.dist-info").is_dir()


def test_pips_own_index_replaces_the_default_but_not_a_given_one(index, tmp_path, monkeypatch):
    monkeypatch.setenv("PIP_INDEX_URL", (tmp_path / "empty").as_uri())
    assert not install.install_cpu_torch("1.0", index, insist=False)
    assert install.install_cpu_torch("1.0", index, insist=True)


def test_an_index_that_is_down_is_given_up_with_a_warning_of_the_download(index, capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{closed.getsockname()[1]}"
        assert not install.install_cpu_torch("1.0", address, insist=False)
    assert "3 GB to download" in capsys.readouterr().out
