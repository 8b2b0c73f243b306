"""Faults in literal values."""

import ast
import re
from collections.abc import Callable, Iterator

from ..sites import Site
from ..source import Source
from .base import Edit, operator

_OPENING_QUOTE = re.compile(rb"""[a-zA-Z]*(\"\"\"|'''|"|')""")
_BASES: dict[bytes, Callable[[int], str]] = {b"0x": hex, b"0o": oct, b"0b": bin}


@operator(
    ast.Constant,
    examples={
        "a = 5": ["a = 4", "a = 6"],
        "a = 0.5": ["a = 1.5"],
        "a = True": ["a = False"],
        'a = "on"': ['a = "Xon"'],
    },
)
def constant(site: Site) -> Iterator[Edit]:
    assert isinstance(site.node, ast.Constant)
    is_message = isinstance(site.statement.node, ast.Raise) and isinstance(site.node.value, str)
    if not is_message:
        yield from changed_literal(site.source, site.node)


def changed_literal(source: Source, node: ast.Constant) -> Iterator[Edit]:
    spelling, others = source.spelling(node), []
    match node.value:
        case bool(value):
            others = [str(not value).encode()]
        case int(value):
            spell = _BASES.get(spelling[:2].lower(), str)
            others = [spell(other).encode() for other in (value - 1, value + 1) if other >= 0]
        case float(value) if value + 1 != value:
            others = [repr(value + 1).encode()]
        case str() | bytes() if quote := _OPENING_QUOTE.match(spelling):
            others = [quote[0] + b"X" + spelling[quote.end() :]]
    for other in others:
        yield Edit(*source.span(node), other)
