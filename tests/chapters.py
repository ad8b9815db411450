"""Run a chapter's cells in this process, without a kernel or the site."""

import ast
import warnings
from pathlib import Path
from typing import Any
from unittest import mock

import jupytext
import matplotlib
import matplotlib.pyplot as plt

import lightsail.notebook  # noqa: F401  (It must bind the real `display`, before that is patched.)
from lightsail.claims import Claim

BOOK = Path(__file__).parents[1] / "book"


class Chapter:
    """The code of `book/<name>.md`, and the variables that running it has left."""

    def __init__(self, name: str) -> None:
        self.name = name
        notebook = jupytext.read(BOOK / f"{name}.md")
        self.cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
        self.variables: dict[str, Any] = {"display": self._display}
        self._shown: list[object] = []

    def run(self, tag: str | None = None) -> list[Claim]:
        """Run every cell, or again those with a `tag`, and return the claims that they show."""
        self._shown = []
        with (
            mock.patch("IPython.display.display", self._display),
            matplotlib.rc_context(),
            warnings.catch_warnings(),
        ):
            plt.switch_backend("Agg")
            warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
            try:
                for number, cell in enumerate(self.cells, start=1):
                    if tag is None or tag in cell.metadata.get("tags", []):
                        self._execute(cell.source, f"<{self.name}.md, code cell {number}>")
            finally:
                plt.close("all")
        return [shown for shown in self._shown if isinstance(shown, Claim)]

    def _display(self, *objects: object, **_: object) -> None:
        self._shown.extend(objects)

    def _execute(self, source: str, label: str) -> None:
        """Run one cell and show the value of its last expression, as a notebook does."""
        module = ast.parse(source, label)
        last = module.body[-1] if module.body else None
        if not isinstance(last, ast.Expr):
            exec(compile(module, label, "exec"), self.variables)
            return
        module.body.pop()
        exec(compile(module, label, "exec"), self.variables)
        self._display(eval(compile(ast.Expression(last.value), label, "eval"), self.variables))
