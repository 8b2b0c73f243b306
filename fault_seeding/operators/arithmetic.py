"""Faults in calculations."""

import ast
from collections.abc import Iterator

from ..sites import Site
from .base import Edit, combined, operator, parenthesized, without_prefix

# These bind as tightly as the operator that they replace.
_SAME_LEVEL: dict[type[ast.operator], bytes] = {
    ast.Add: b"-",
    ast.Sub: b"+",
    ast.Mult: b"//",
    ast.Div: b"*",
    ast.FloorDiv: b"*",
    ast.Mod: b"//",
    ast.MatMult: b"*",
    ast.LShift: b">>",
    ast.RShift: b"<<",
}
_OTHER_LEVEL: dict[type[ast.operator], bytes] = {
    ast.Pow: b"*",
    ast.BitAnd: b"|",
    ast.BitOr: b"&",
    ast.BitXor: b"|",
}
_REPLACEMENTS = _SAME_LEVEL | _OTHER_LEVEL


@operator(
    ast.BinOp,
    ast.AugAssign,
    ast.UnaryOp,
    examples={
        "a + b": ["a - b"],
        "a * b": ["a // b"],
        "a -= b": ["a += b"],
        "a / b ** c": ["a * b ** c", "a / (b * c)"],
        "a & b": ["a | b"],
        "-a": ["a"],
    },
)
def arithmetic(site: Site) -> Iterator[Edit]:
    source = site.source
    match site.node:
        case ast.UnaryOp(op=ast.USub()):
            yield from without_prefix(source, site.node, b"-")
        case ast.UnaryOp(op=ast.Invert()):
            yield from without_prefix(source, site.node, b"~")
        case ast.AugAssign(target=left, op=op, value=right) if not _is_sequence(right):
            yield Edit(*source.operator_tokens(left, right)[0], _REPLACEMENTS[type(op)] + b"=")
        case ast.BinOp(left=left, op=op, right=right):
            if not _is_sequence(left) and not _is_sequence(right):
                edit = Edit(*source.operator_tokens(left, right)[0], _REPLACEMENTS[type(op)])
                yield edit if type(op) in _SAME_LEVEL else _grouped_as_before(site, edit)


def _grouped_as_before(site: Site, edit: Edit) -> Edit:
    node, source = site.node, site.source
    assert isinstance(node, ast.BinOp)

    def grouped(operand: ast.expr) -> list[Edit]:
        bare = isinstance(operand, ast.BinOp) and not source.is_parenthesized(operand)
        return [parenthesized(source, operand)] if bare else []

    whole = combined(source, node, [*grouped(node.left), edit, *grouped(node.right)])
    if isinstance(site.parent, ast.BinOp | ast.UnaryOp) and not source.is_parenthesized(node):
        return whole._replace(text=b"(" + whole.text + b")")
    return whole


def _is_sequence(node: ast.expr) -> bool:
    """Whether `node` is plainly text or a list, on which another operator could only raise."""
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        if _is_sequence(node.right):
            return True
        node = node.left
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str | bytes)
    return isinstance(node, ast.JoinedStr | ast.List | ast.ListComp | ast.Tuple)
