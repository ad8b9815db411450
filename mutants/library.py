"""Mutate modules of the library, in a copy of the project, and run their tests on each change."""

import ast
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mutants.changes import aimed, changes

ROOT = Path(__file__).parents[1]
TIMEOUT_S = 600


def _noticed_by(copy: Path, tests: list[str]) -> str:
    # Bytecode is dated to the second, so that of one mutant could pass for the next one's.
    environment = os.environ | {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-m", "pytest", "-x", "-q", "--tb=no", *tests]
    try:
        done = subprocess.run(
            command, cwd=copy, env=environment, capture_output=True, text=True, timeout=TIMEOUT_S
        )
    except subprocess.TimeoutExpired:
        return ""  # Hanging is not noticing.
    if failure := re.search(r"^(?:FAILED|ERROR) tests/([\w/.:]+)", done.stdout, re.MULTILINE):
        return failure[1]
    if done.returncode:
        raise SystemExit(f"pytest could not run {tests}:\n{done.stdout}{done.stderr}")
    return ""


def mutate(name: str, target: Mapping[str, Any], every: bool) -> Iterator[tuple[str, str]]:
    """Each change, and what noticed it, if anything did."""
    modules, skipped = target["modules"], target.get("skip", [])
    sources = [(ROOT / module).read_text("utf-8") for module in modules]
    due = [aimed(sources, **entry) for entry in target.get("aimed", [])]
    for index, source in enumerate(sources):
        for node in ast.parse(source).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name not in skipped:
                due += [(index, change) for change in changes(source, node, every=every)]
    with TemporaryDirectory() as folder:
        copy = Path(folder)
        for part in "lightsail", "tests", "book":
            shutil.copytree(ROOT / part, copy / part, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        if failure := _noticed_by(copy, target["tests"]):
            raise SystemExit(f"{name} fails without any change: {failure}")
        for index, change in due:
            (copy / modules[index]).write_text(change.source, "utf-8")
            yield str(change), _noticed_by(copy, target["tests"])
            (copy / modules[index]).write_text(sources[index], "utf-8")
