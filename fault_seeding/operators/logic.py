"""Faults in decisions."""

import ast
from collections.abc import Iterator

from ..sites import Site
from ..source import LINE_END
from .base import Edit, combined, negated, operator, parenthesized, without_prefix

# An ordering gets its boundary moved, and is turned into its opposite.
_COMPARISONS: dict[type[ast.cmpop], tuple[bytes, ...]] = {
    ast.Lt: (b"<=", b">="),
    ast.LtE: (b"<", b">"),
    ast.Gt: (b">=", b"<="),
    ast.GtE: (b">", b"<"),
    ast.Eq: (b"!=",),
    ast.NotEq: (b"==",),
    ast.Is: (b"is not",),
    ast.IsNot: (b"is",),
    ast.In: (b"not in",),
    ast.NotIn: (b"in",),
}


@operator(
    ast.Compare,
    examples={
        "a < b": ["a <= b", "a >= b"],
        "a == b": ["a != b"],
        "a is None": ["a is not None"],
        "a not in b": ["a in b"],
    },
)
def comparison(site: Site) -> Iterator[Edit]:
    node, source = site.node, site.source
    assert isinstance(node, ast.Compare)
    for left, op, right in zip(
        [node.left, *node.comparators], node.ops, node.comparators, strict=False
    ):
        tokens = source.operator_tokens(left, right)
        between = source.text[tokens[0][1] : tokens[-1][0]]
        kept = between if LINE_END.search(between) else b""
        for other in _COMPARISONS[type(op)]:
            yield Edit(tokens[0][0], tokens[-1][1], other + kept)


@operator(
    ast.BoolOp,
    examples={"a and b": ["a or b"], "a or b and c": ["a and (b and c)", "a or (b or c)"]},
)
def boolean(site: Site) -> Iterator[Edit]:
    node, source = site.node, site.source
    assert isinstance(node, ast.BoolOp)
    other = b"or" if isinstance(node.op, ast.And) else b"and"
    edits = []
    for index, value in enumerate(node.values):
        if index:
            start, end = source.operator_tokens(node.values[index - 1], value)[0]
            after_digit = source.text[start - 1 : start].isdigit()  # `0or` starts an octal number.
            edits.append(Edit(start, end, b" " + other if after_digit else other))
        if isinstance(value, ast.BoolOp) and not source.is_parenthesized(value):
            edits.append(parenthesized(source, value))
    edit = combined(source, node, edits)
    if isinstance(site.parent, ast.BoolOp) and not source.is_parenthesized(node):
        edit = edit._replace(text=b"(" + edit.text + b")")
    yield edit


@operator(
    ast.If,
    ast.While,
    ast.IfExp,
    ast.comprehension,
    ast.Match,
    ast.UnaryOp,
    examples={"if a: f()": ["if not a: f()"], "not a": ["a"]},
)
def negated_condition(site: Site) -> Iterator[Edit]:
    conditions = []
    match site.node:
        case ast.UnaryOp(op=ast.Not()):
            yield from without_prefix(site.source, site.node, b"not")
        case ast.If(test=test) | ast.While(test=test) | ast.IfExp(test=test):
            conditions = [test]
        case ast.comprehension(ifs=ifs):
            conditions = ifs
        case ast.Match(cases=cases):
            conditions = [case.guard for case in cases if case.guard]
    for condition in conditions:
        if not _has_its_own_opposite(condition):
            yield negated(site.source, condition)


def _has_its_own_opposite(condition: ast.expr) -> bool:
    match condition:
        case ast.Compare(ops=[_]) | ast.UnaryOp(op=ast.Not()) | ast.Constant():
            return True
    return False
