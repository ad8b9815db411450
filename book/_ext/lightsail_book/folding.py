"""One "Show the code" bar for each run of hidden cells."""

from itertools import groupby

from nbformat import NotebookNode


def _hidden(cell: NotebookNode) -> bool:
    return "hide-input" in cell.metadata.get("tags", [])


def merge_bars(notebook: NotebookNode) -> None:
    """The first cell of a run shows the code of them all. Each output stays where it is."""
    for hidden, (first, *others) in groupby(notebook.cells, _hidden):
        for cell in others if hidden else []:
            first.source = f"{first.source.strip()}\n\n{cell.source.strip()}"
            cell.metadata.tags = [tag.replace("hide-", "remove-") for tag in cell.metadata.tags]
