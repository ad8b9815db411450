"""What a chapter needs to show its results: rendered formulas and quoted numbers."""

from typing import Any

import sympy
from IPython.display import Math, display

from lightsail.tables import number


def show(*equations: tuple[Any, Any]) -> None:
    """Display `(left, right)` pairs as equations. A string is LaTeX; anything else is SymPy."""
    for sides in equations:
        display(Math(" = ".join(s if isinstance(s, str) else sympy.latex(s) for s in sides)))


def quote(name: str, value: float | str, spec: str = ".3g") -> None:
    """Offer a computed value to the prose, which cites it as {glue:text}`name`.

    This emits the record that MyST-NB's `glue` does, so a chapter runs without the book's tools.
    """
    prefix = "application/papermill.record/"
    text = value if isinstance(value, str) else number(value, spec)
    metadata = {"scrapbook": {"name": name, "mime_prefix": prefix}}
    display({prefix + "text/plain": text}, raw=True, metadata=metadata)
