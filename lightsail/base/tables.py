"""Small tables that read well in a terminal, a notebook and the book."""

import html
import re
from collections.abc import Iterable, Sequence


def number(value: float, spec: str = ".3g") -> str:
    """Format a number for prose, with a true minus sign and a power of ten: −5.33×10⁻⁵."""
    mantissa, _, exponent = format(value, spec).replace("-", "−").partition("e")
    if not exponent:
        return mantissa
    power = str(int(exponent.replace("−", "-")))
    return f"{mantissa}×10{power.translate(str.maketrans('-0123456789', '⁻⁰¹²³⁴⁵⁶⁷⁸⁹'))}"


def _cell(value: object, typeset: bool) -> str:
    if not isinstance(value, float | complex):
        return str(value)
    if not typeset:
        return f"{value:.4g}"
    if isinstance(value, float):
        return number(value, ".4g")
    sign = "−" if value.imag < 0 else "+"
    return f"{number(value.real, '.4g')} {sign} {number(abs(value.imag), '.4g')}i"


class Table:
    """Rows under column headings. Cells are plain text, unless `markdown` allows $math$."""

    def __init__(
        self,
        columns: Sequence[str],
        rows: Iterable[Sequence[object]],
        *,
        title: str = "",
        markdown: bool = False,
    ) -> None:
        self.columns = list(columns)
        self.rows = [[_cell(value, markdown) for value in row] for row in rows]
        self.title = title
        self.markdown = markdown

    def __repr__(self) -> str:
        lines = [self.columns, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        text = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([self.title, *text] if self.title else text)

    def _repr_markdown_(self) -> str:
        """The form that the PDF typesets, and that pages show when cells hold math."""
        special = r"(?<!\\)\|" if self.markdown else r"[!-/:-@\[-`{-~]"

        def escape(text: str) -> str:
            return re.sub(special, r"\\\g<0>", text)

        def line(cells: Sequence[str]) -> str:
            # LaTeX gives a row with an empty cell a second line.
            return "| " + " | ".join(escape(cell) or "&nbsp;" for cell in cells) + " |"

        rule = "| --- " * len(self.columns) + "|"
        body = "\n".join([line(self.columns), rule, *map(line, self.rows)])
        title = escape(self.title).strip()
        if not title:
            return body
        if self.markdown:
            return f"**{title}**\n\n{body}"
        # Pages show a plain table's HTML. In print, a MyST caption stays on its table's page.
        return f"~~~{{table}} {title}\n{body}\n~~~"

    def _repr_html_(self) -> str | None:
        if self.markdown:
            return None

        def line(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        caption = f"<caption>{html.escape(self.title)}</caption>" if self.title else ""
        body = "".join(line("td", row) for row in self.rows)
        return (
            f'<table class="table tex2jax_ignore mathjax_ignore">{caption}'
            f"<thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table>"
        )


class Tabular:
    """A result that shows as its `table()` when printed or left at the end of a cell."""

    def table(self) -> Table:
        raise NotImplementedError

    def __str__(self) -> str:
        return repr(self.table())

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        table = self.table()
        forms = {
            "text/plain": repr(table),
            "text/html": table._repr_html_(),
            "text/markdown": table._repr_markdown_(),
        }
        return {kind: form for kind, form in forms.items() if form is not None}
