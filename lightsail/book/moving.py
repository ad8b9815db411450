"""A figure that the reader can move, with a still for print. Python computes; the page draws."""

import base64
import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

SCRIPTS = Path(__file__).with_name("scripts")


def _plain(value: Any) -> Any:
    """Lists for arrays, and five digits for each float."""
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return float(f"{value:.5g}") if isinstance(value, float) else value


class MovingFigure:
    """`scripts/<name>.js` drawing the `data`, and the `still`, which this closes, as a PNG.

    The HTML holds all that it needs, so it works from a file and with no network.
    """

    def __init__(self, name: str, data: Mapping[str, Any], still: Figure) -> None:
        style, runtime, script = (
            (SCRIPTS / file).read_text("utf-8")
            for file in ("style.css", "runtime.js", f"{name}.js")
        )
        numbers = json.dumps(_plain(data), separators=(",", ":"), allow_nan=False)
        numbers = numbers.replace("<", r"\u003c")  # No text may end the script.
        self.html = (
            f'<div class="moving moving-{name}"><style>{style}</style>'
            "<noscript>This figure needs JavaScript. The PDF has a still of it.</noscript>"
            f'<script>(() => {{"use strict";\nconst data = {numbers};\n{runtime}{script}}})();'
            "</script></div>"
        )
        png = io.BytesIO()
        still.savefig(png, format="png")
        plt.close(still)
        self.png = png.getvalue()

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        png = base64.b64encode(self.png).decode()
        return {"text/plain": "<MovingFigure>", "text/html": self.html, "image/png": png}
