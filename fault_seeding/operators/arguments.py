"""Faults in the order of a call's arguments."""

import ast
from collections.abc import Iterator
from itertools import pairwise

from ..definitions import last_name
from ..sites import Site
from ..source import Source
from .base import Edit, operator, parenthesized

# A swap makes no difference to the first two, and always makes the others raise.
_POINTLESS = {"min", "max", "cast", "getattr", "hasattr", "isinstance", "setattr", "super"}


@operator(ast.Call, examples={"f(a, b, c)": ["f(b, a, c)", "f(a, c, b)"]})
def swapped_arguments(site: Site) -> Iterator[Edit]:
    assert isinstance(site.node, ast.Call)
    if last_name(site.node) not in _POINTLESS:
        yield from swaps(site.source, site.node)


def swaps(source: Source, call: ast.Call) -> Iterator[Edit]:
    def moved(argument: ast.expr) -> bytes:
        if isinstance(argument, ast.Yield | ast.YieldFrom):
            return parenthesized(source, argument).text
        return source.spelling(argument)

    for first, second in pairwise(call.args):
        if isinstance(first, ast.Starred) or isinstance(second, ast.Starred):
            continue
        if not _are_alike(first, second):
            between = source.text[source.end(first) : source.start(second)]
            yield Edit(
                source.start(first), source.end(second), moved(second) + between + moved(first)
            )


def _are_alike(first: ast.expr, second: ast.expr) -> bool:
    """Whether two trees are equal. `ast.dump` recurses, and so fails on a very long sum."""
    pending: list[tuple[object, object]] = [(first, second)]
    while pending:
        one, other = pending.pop()
        if type(one) is not type(other):
            return False
        if isinstance(one, ast.AST):
            pending += [(value, getattr(other, name)) for name, value in ast.iter_fields(one)]
        elif isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
            pending += zip(one, other, strict=True)
        elif one != other:
            return False
    return True
