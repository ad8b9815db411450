"""Run a chapter's cells in this process, without a kernel or the site: for tests and mutants."""

import ast
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import jupytext
import matplotlib
import matplotlib.pyplot as plt
from IPython.core.formatters import DisplayFormatter

from lightsail.book.claims import Claim

from . import formulas

BOOK = Path(__file__).parents[2]


class Chapter:
    """The code of `book/<name>.md`, the variables that running it has left, and its `outputs`."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.notebook = jupytext.read(BOOK / f"{name}.md")
        self.cells = [cell for cell in self.notebook.cells if cell.cell_type == "code"]
        self.variables: dict[str, Any] = {"display": self._display}
        self.outputs: list[dict[str, Any]] = []
        self._formatter = DisplayFormatter()

    def run(self, tag: str | None = None) -> list[Claim]:
        """Run every cell, or again those with a `tag`, and return the claims that they show."""
        first = len(self.outputs)
        with self.session():
            for index, cell in enumerate(self.cells):
                if tag is None or tag in cell.metadata.get("tags", []):
                    self.execute(index)
        return formulas.claims_in(self.outputs[first:])

    def unchecked(self) -> list[str]:
        """The displays, among the outputs so far, for which the build would fail."""
        return formulas.unchecked(self.notebook.cells, self.outputs)

    @contextmanager
    def session(self) -> Iterator[None]:
        """Where cells can be executed: what they display is collected, and no window opens."""
        with (
            mock.patch("lightsail.book.notebook.display", self._display),
            mock.patch("IPython.display.display", self._display),
            matplotlib.rc_context(),
            warnings.catch_warnings(),
        ):
            plt.switch_backend("Agg")
            warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
            try:
                yield
            finally:
                plt.close("all")

    def execute(self, index: int, source: str | None = None) -> None:
        """Run a cell, or a `source` in its place, and show the value of its last expression."""
        label = f"<{self.name}.md, code cell {index + 1}>"
        module = ast.parse(self.cells[index].source if source is None else source, label)
        last = module.body[-1] if module.body else None
        if not isinstance(last, ast.Expr):
            exec(compile(module, label, "exec"), self.variables)
            return
        module.body.pop()
        exec(compile(module, label, "exec"), self.variables)
        self._display(eval(compile(ast.Expression(last.value), label, "eval"), self.variables))

    def _display(self, *objects: Any, raw: bool = False, metadata: Any = None) -> None:
        for shown in objects:
            bundle = shown if raw else self._formatter.format(shown)[0]
            self.outputs.append(bundle | (metadata or {}))
