"""Small tables that read well in a terminal, a notebook and the book."""

import html
from collections.abc import Iterable, Sequence


def _cell(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float | complex) else str(value)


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
        self.rows = [[_cell(value) for value in row] for row in rows]
        self.title = title
        self.markdown = markdown

    def __repr__(self) -> str:
        lines = [self.columns, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        text = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([self.title, *text] if self.title else text)

    def _repr_markdown_(self) -> str | None:
        if not self.markdown:
            return None
        lines = [self.columns, ["---"] * len(self.columns), *self.rows]
        body = "\n".join("| " + " | ".join(line) + " |" for line in lines)
        return f"**{self.title}**\n\n{body}" if self.title else body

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

    def _repr_mimebundle_(self, **_: object) -> dict[str, str | None]:
        return {"text/plain": str(self), "text/html": self.table()._repr_html_()}
