"""A displayed formula is a checked object, a definition or a quotation, or the build fails."""

import pytest
from lightsail_book import chapter, pages
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

START = """```{code-cell}
import sympy as sp
from IPython.display import Markdown, Math
from lightsail.book import claims
from lightsail.book.notebook import show, typeset
x = sp.Symbol("x")
result = sp.Matrix([(x + 1) ** 2, 2 * x])
claims.symbolic("a", "This book", "", derived=result, printed=[x**2 + 2 * x + 1, 2 * x])
```
"""
WRONG = 'claims.symbolic("b", "Eq. (9)", "", derived=3 * x, printed=x, expect="not reproduced")'


@pytest.fixture
def faults(tmp_path, monkeypatch):
    def run(code="pass", prose=""):
        header = "---\nkernelspec: {name: python3, display_name: Python 3, language: python}\n"
        header += "jupytext: {text_representation: {extension: .md, format_name: myst}}\n---\n"
        (tmp_path / "page.md").write_text(f"{header}{START}```{{code-cell}}\n{code}\n```\n{prose}")
        monkeypatch.setattr(chapter, "BOOK", tmp_path)
        page = chapter.Chapter("page")
        assert page.run()
        return page.unchecked()

    return run


@pytest.mark.parametrize(
    "code",
    [
        'show(("v", result))',
        'show(("a", result[0]), (sp.Symbol("b"), result[1]), label="eq-both")',
        'show((result[0], "0"), relation=">")',
        'show(("a", 5 * x), definition=True)',
        'show(("a", 5 * x), quoted="Eq. (9)")',
        "typeset(result[1])",
        'show(("a", x**3))\nclaims.numeric("c", "This book", "", computed=x**3, printed=8, '
        'under=lambda e: float(e.subs(x, 2)), found="")',
    ],
)
def test_these_displays_pass(faults, code):
    assert faults(code) == []


@pytest.mark.parametrize(
    "code",
    [
        'show(("a", -result[0]))',
        'show(("a", result[0]), ("b", 2 * result[1]), label="eq-both")',
        'show(("a", x**2 + 2 * x + 1))',  # Equal to what was checked, but typed in.
        'show((5 * x, "0"), relation=">")',
        'show(("a", "2 x"))',
        'show(("a = 5 x", result[1]))',
        f'show(("a", 3 * x))\n{WRONG}',
        "result",
        'Math("a = b")',
        'Markdown("$$a = b$$")',
        "typeset(5 * x)",
        "text = sp.latex(5 * x)",
    ],
)
def test_these_displays_fail(faults, code):
    assert len(faults(code)) == 1


@pytest.mark.parametrize(
    ("prose", "count"),
    [
        ("Inline $a = b$ is prose.", 0),
        ("```{definition}\n\\begin{aligned} a = b \\end{aligned}\n```", 0),
        ("```{quotation} Eq. (9)\na = b\n```", 0),
        ("$$a = b$$", 1),
        ("```{math}\na = b\n```", 1),
        ("\\begin{align} a = b \\end{align}", 1),
        ("```{checked} claim-a\na = b\n```", 1),
    ],
)
def test_displays_in_prose(faults, prose, count):
    assert len(faults(prose=prose)) == count


def test_the_build_stops_at_one():
    notebook = new_notebook(cells=[new_code_cell(), new_markdown_cell("$$a = b$$")])
    with pytest.raises(pages.LedgerError, match="one: use `show`.*a = b"):
        pages.Book({"one": notebook})
