"""What an operator is, and the edits that several of them make.

Every edit keeps the number of lines, and none changes which variables are local or whether a
function is a generator. So a fault acts only when its own statement runs.
"""

import ast
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..sites import Site
from ..source import LINE_END, Source

Examples = Mapping[str, Sequence[str]]


class Edit(NamedTuple):
    start: int
    end: int
    text: bytes


@dataclass(frozen=True)
class Operator:
    name: str
    nodes: tuple[type[ast.AST], ...]
    examples: Examples  # Code, and all that the operator makes of it.
    edits: Callable[[Site], Iterable[Edit]]


def operator(
    *nodes: type[ast.AST], examples: Examples
) -> Callable[[Callable[[Site], Iterable[Edit]]], Operator]:
    """Make an operator of a function that yields the edits at a site of one of `nodes`."""
    return lambda edits: Operator(edits.__name__.replace("_", "-"), nodes, examples, edits)


def combined(source: Source, node: ast.expr, edits: Iterable[Edit]) -> Edit:
    """One edit of the whole of `node` that makes all `edits`, which come in source order."""
    start, end = source.span(node)
    pieces, position = [], start
    for edit in edits:
        pieces += [source.text[position : edit.start], edit.text]
        position = edit.end
    return Edit(start, end, b"".join([*pieces, source.text[position:end]]))


def parenthesized(source: Source, node: ast.expr) -> Edit:
    return Edit(*source.span(node), b"(" + source.spelling(node) + b")")


def line_ends(code: bytes) -> bytes:
    """Only the line ends of `code`. The space keeps a lone CR from joining the next LF."""
    return b"".join(b"\r " if end == b"\r" else end for end in LINE_END.findall(code))


def shapes_its_function(node: ast.AST) -> bool:
    """Whether dropping `node` could unbind a variable or stop a function being a generator."""
    kinds = ast.NamedExpr, ast.Yield, ast.YieldFrom
    return any(isinstance(inner, kinds) for inner in ast.walk(node))


def replaced_by_none(source: Source, node: ast.expr) -> Iterator[Edit]:
    if not is_none(node) and not shapes_its_function(node):
        ends = line_ends(source.spelling(node))
        yield Edit(*source.span(node), b"(None" + ends + b")" if ends else b"None")


def without_prefix(source: Source, node: ast.UnaryOp, prefix: bytes) -> Iterator[Edit]:
    """`x` for `not x` or `-x`. Of a run such as `not not x`, only the innermost is removed."""
    repeated = isinstance(node.operand, ast.UnaryOp) and type(node.operand.op) is type(node.op)
    rest = source.spelling(node).removeprefix(prefix).lstrip(b" \t\f")
    if not repeated:
        yield Edit(*source.span(node), b"(" + rest + b")" if rest.startswith(b"\\") else rest)


def negated(source: Source, node: ast.expr) -> Edit:
    loose = ast.BoolOp, ast.IfExp, ast.Lambda, ast.NamedExpr, ast.Yield, ast.YieldFrom
    code = parenthesized(source, node).text if isinstance(node, loose) else source.spelling(node)
    return Edit(*source.span(node), b"not " + code)


def is_none(node: ast.expr | None) -> bool:
    return node is None or (isinstance(node, ast.Constant) and node.value is None)
