"""The places where a sign or a factor can change in a piece of source code."""

import ast
import hashlib
from collections.abc import Iterator
from typing import NamedTuple

# The arguments of these calls are text, tolerances, sizes or pictures, and no physics.
_SKIPPED_CALLS = {"quote", "number", "Table", "range", "InputError", "ClaimError", "symbols"}
_SKIPPED_CALLS |= {"Symbol", "reshape", "view", "split", "unflatten", "zeros"}
_SKIPPED_KEYWORDS = {"rtol", "atol", "found", "axis", "dim", "label"}
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.MatMult)


class Change(NamedTuple):
    """The whole `source`, with the text `old` replaced by `new` at one place."""

    old: str
    new: str
    source: str

    def __str__(self) -> str:
        return " ".join(f"{self.old} → {self.new}".split())


def _is_data(node: ast.AST) -> bool:
    """Whether arithmetic on this would join text or lists."""
    text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return text or isinstance(node, ast.List | ast.ListComp | ast.Tuple | ast.JoinedStr)


def _expressions(node: ast.AST) -> Iterator[ast.expr]:
    """Each arithmetic operation outside an index or a message."""
    name = ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else ""
    if name in _SKIPPED_CALLS or isinstance(node, ast.JoinedStr | ast.Raise | ast.Assert):
        return
    if isinstance(node, ast.keyword) and node.arg in _SKIPPED_KEYWORDS:
        return
    if isinstance(node, ast.BinOp) and isinstance(node.op, _ARITHMETIC):
        if not (_is_data(node.left) or _is_data(node.right)):
            yield node
    elif isinstance(node, ast.UnaryOp) and not isinstance(node.operand, ast.Constant):
        yield from [node] * isinstance(node.op, ast.USub)
    children = [node.value] if isinstance(node, ast.Subscript) else ast.iter_child_nodes(node)
    for child in children:
        yield from _expressions(child)


def _shown(node: ast.AST) -> Iterator[ast.expr]:
    """The right side of each equation that is displayed."""
    for call in ast.walk(node):
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "show":
            sides = (pair.elts[-1] for pair in call.args if isinstance(pair, ast.Tuple))
            yield from (side for side in sides if not _is_data(side))


def _replaced(source: str, node: ast.expr, new: str) -> Change:
    lines = source.encode().splitlines(keepends=True)
    assert node.end_lineno and node.end_col_offset
    before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
    after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
    return Change(ast.unparse(node), new, f"{before.decode()}({new}){after.decode()}")


def _sign(node: ast.expr) -> str:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        other = ast.Sub() if isinstance(node.op, ast.Add) else ast.Add()
        return ast.unparse(ast.BinOp(node.left, other, node.right))
    if isinstance(node, ast.UnaryOp):
        return ast.unparse(node.operand)
    return ast.unparse(ast.UnaryOp(ast.USub(), node))


def _factor(node: ast.expr) -> str:
    return ast.unparse(ast.BinOp(ast.Constant(2), ast.Mult(), node))


def changes(source: str, within: ast.AST, *, every: bool) -> list[Change]:
    """A change of sign and one of a factor `within` a part of the source, or `every` such change.

    A hash of its text picks each, so that nobody chooses it and edits elsewhere do not move it.
    """
    chosen: list[Change] = []
    places = list(_expressions(within)) or list(_shown(within))
    for kind in _sign, _factor:
        found = [_replaced(source, node, kind(node)) for node in places]
        found.sort(key=lambda change: hashlib.sha256(str(change).encode()).digest())
        chosen += dict.fromkeys(found if every else found[:1])
    return chosen


def aimed(sources: list[str], old: str, new: str) -> tuple[int, Change]:
    """Which of the sources holds the text `old`, and the change there."""
    if (count := sum(source.count(old) for source in sources)) != 1:
        raise SystemExit(f"An aimed change needs text that stands once, not {count} times: {old}")
    index = next(i for i, source in enumerate(sources) if old in source)
    return index, Change(old, new, sources[index].replace(old, new))
