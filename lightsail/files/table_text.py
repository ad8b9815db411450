"""From the text of a table, as a spreadsheet or a solver exports it, to columns of numbers."""

import csv
import math
import re
import unicodedata
from array import array
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from lightsail.base import limits
from lightsail.base.arrays import Array
from lightsail.base.errors import InputError
from lightsail.files.table_header import Column, columns_of, recognized

_DELIMITERS = "\t;,| "
_HEADER_WITHIN = 200  # Rows that are not empty.
_BLANKS = ("", "-", "na", "n/a", "#n/a")
_NOTE = re.compile(r"\s*(%|```|#(?!N/A|[A-Z/0]+[!?]))")  # But not a spreadsheet's #DIV/0!.


class Rows(NamedTuple):
    """Each row's line in the file, and its `values` by their meaning. A blank is NaN."""

    lines: Array
    columns: dict[str, Column]
    values: dict[str, Array]


def _cells(line: str, delimiter: str) -> list[str]:
    """Lines are split one by one, so that a stray quote cannot swallow those below it."""
    if delimiter == " ":  # Aligned by spaces, so a unit in brackets stays with its heading.
        return re.findall(r"\S+(?:\s[(\[][^\s)\]]*[)\]])?", line)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(re.fullmatch(r"[-+−'.,\s]*\d[-+−.,\deE\s%]*", cell)) for cell in cells)


def _header(lines: list[str]) -> tuple[int, str, list[str]]:
    """The index, delimiter and cells of the last line above the numbers that names columns."""
    found = None
    filled = (i for i, line in enumerate(lines) if line.strip(_DELIMITERS))
    for i in islice(filled, _HEADER_WITHIN):
        line = lines[i].lstrip("%# ")[:100_000]  # The csv module refuses much longer cells.
        splits = {delimiter: _cells(line, delimiter) for delimiter in _DELIMITERS}
        if found and line == lines[i].lstrip()[:100_000] and _count_numbers(splits[found[1]]) > 2:
            break
        counts = {delimiter: recognized(cells) for delimiter, cells in splits.items()}
        # Spaces come last, since they would also find words inside the headings.
        best = max(_DELIMITERS, key=lambda d: (counts[d] > 1, d != " ", counts[d]))
        if counts[best] > 1:
            found = i, best, [cell.strip() for cell in splits[best]]
    if not found:
        raise InputError(
            "no row names the columns; "
            "start with a header such as 'angle (deg),wavelength (nm),Q1,Q2'"
        )
    return found


def _body(lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each row below the header that is not empty or a note."""
    for row, line in enumerate(lines[start + 1 :], start + 2):
        if line != lines[start] and not _NOTE.match(line):
            try:
                cells = _cells(line, delimiter)
            except csv.Error:
                raise InputError(f"row {row} has a cell that is far too long; shorten it") from None
            if "".join(cells).strip():
                yield row, cells


def _decimal_mark(cells: Iterable[str]) -> str:
    """That of the first cell with one reading. In 1,064 the comma could also part thousands."""
    doubtful = ""
    for cell in cells:
        if marks := re.findall("[.,]", cell):
            if not re.fullmatch(r"\W*[1-9]\d{0,2}[.,]\d{3}\s*", cell):
                return marks[-1]
            doubtful = doubtful or marks[-1]
    return doubtful or "."


def _number(cell: str, mark: str, scale: float) -> float:
    """NaN for a blank, and `ValueError` for what is no number."""
    other = "," if mark == "." else "."
    if other not in cell:
        try:
            return float(cell.replace(",", ".")) * scale
        except ValueError:
            pass
    text = unicodedata.normalize("NFKC", cell).strip().lstrip("'").replace("−", "-")
    if text.lower() in _BLANKS:
        return math.nan
    if text.endswith("%"):
        text, scale = text[:-1].rstrip(), 0.01
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([ '’{other}]\d{{3}})+([{mark}]\d*)?", text):
        text = re.sub(f"[ '’{other}]", "", text)
    if other in text:
        raise ValueError(text)
    return float(text.replace(",", ".")) * scale


def parse(text: str) -> Rows:
    """The rows of a table. Messages count them as the lines of the file, from one."""
    lines = text.split("\n")
    start, delimiter, headings = _header(lines)
    body = partial(_body, lines, start, delimiter)
    _, units = next(body(), (0, []))
    if has_units := not _count_numbers([cell for cell in units if cell.strip() != "1"]):
        for i, unit in enumerate(units[: len(headings)]):
            headings[i] += f" ({unit.strip('()[] ')})" * bool(unit.strip())
    columns = columns_of(headings)
    used = [column.place for column in columns.values()]
    mark = _decimal_mark(cells[i] for _, cells in body() for i in used if i < len(cells))
    rows, values = array("q"), array("d")
    for row, cells in islice(body(), has_units, None):
        if "".join(cells[len(headings) :]).strip():
            raise InputError(
                f"row {row} has {len(cells)} cells under {len(headings)} headings; "
                "head each column, and with decimal commas separate the cells by semicolons"
            )
        if len(rows) == limits.MAX_TABLE_ROWS:
            raise InputError(f"a table holds at most {len(rows):,} rows; thin its grid")
        rows.append(row)
        for column in columns.values():
            cell = cells[column.place] if column.place < len(cells) else ""
            try:
                values.append(_number(cell, mark, column.scale))
            except ValueError:
                raise InputError(
                    f"row {row}, {column}: {cell[:40]!r} is not a number; write a plain real one, "
                    "with the same decimal mark in every row, or start a note with #"
                ) from None
    if not rows:
        raise InputError(f"there are no rows of numbers under the header in row {start + 1}")
    table = np.reshape(values, (len(rows), -1)).T
    return Rows(np.array(rows), columns, dict(zip(columns, table, strict=True)))
