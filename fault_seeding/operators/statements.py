"""Faults in whole statements."""

import ast
import re
from collections.abc import Iterator

from ..sites import Site, Statement
from .base import Edit, line_ends, operator, replaced_by_none, shapes_its_function

_LINE_GOES_ON = re.compile(rb"[ \t\f]*[;\\]")


@operator(ast.Return, examples={"return a": ["return None"]})
def return_value(site: Site) -> Iterator[Edit]:
    assert isinstance(site.node, ast.Return)
    value = site.node.value
    is_false = isinstance(value, ast.Constant) and value.value is False  # None would pass for it.
    if value and not is_false:
        yield from replaced_by_none(site.source, value)


@operator(
    ast.Expr,
    ast.Assign,
    ast.AugAssign,
    ast.AnnAssign,
    ast.Delete,
    ast.Raise,
    ast.Return,
    examples={
        "f(a)": ["pass"],
        "a.size = b": ["pass"],
        "raise KeyError(a)": ["pass"],
        "yield a": ["False and (yield)"],
    },
)
def deleted_statement(site: Site) -> Iterator[Edit]:
    statement = site.statement
    # A final `return` is left to `return_value`. Without its first assignment a variable could
    # only raise, or would turn into a global one.
    is_final_return = isinstance(site.node, ast.Return) and statement.is_last
    if not is_final_return and not statement.declares:
        yield from deleted(statement)


@operator(
    ast.Break,
    ast.Continue,
    examples={"while a: break": ["while a: continue"], "while a: continue": ["while a: break"]},
)
def break_continue(site: Site) -> Iterator[Edit]:
    yield Edit(*site.statement.span, b"continue" if isinstance(site.node, ast.Break) else b"break")


def deleted(statement: Statement) -> Iterator[Edit]:
    node, source = statement.node, statement.source
    ends = line_ends(source.spelling(node))
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Yield | ast.YieldFrom):
        if node.value.value is None or not shapes_its_function(node.value.value):
            yield Edit(*statement.span, b"False and (yield" + ends + b")")  # Still a generator.
    elif not shapes_its_function(node):
        # Blank lines cannot come before a semicolon, nor end a file that has no final line end.
        end = statement.span[1]
        bracketed = ends and (end == len(source.text) or _LINE_GOES_ON.match(source.text, end))
        yield Edit(*statement.span, b"(None" + ends + b")" if bracketed else b"pass" + ends)
