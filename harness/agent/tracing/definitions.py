"""Finds the functions in a syntax tree, and their `__qualname__`."""

from __future__ import annotations

import ast
from collections.abc import Iterator

Definition = ast.FunctionDef | ast.AsyncFunctionDef

_BLOCKS = ("body", "handlers", "cases", "orelse", "finalbody")


def definitions(tree: ast.Module) -> Iterator[tuple[str, Definition]]:
    """Every `def`, in the order of the source."""
    pending: list[tuple[ast.AST, str, set[str]]] = [(tree, "", set())]
    while pending:
        node, prefix, declared_global = pending.pop()
        if isinstance(node, ast.Global):
            declared_global.update(node.names)
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            qualname = node.name if node.name in declared_global else prefix + node.name
            prefix, declared_global = f"{qualname}.", set()
            if not isinstance(node, ast.ClassDef):
                prefix += "<locals>."
                yield qualname, node
        for block in reversed(_BLOCKS):
            for statement in reversed(getattr(node, block, ())):
                pending.append((statement, prefix, declared_global))


def first_line(statement: ast.stmt) -> int:
    """The line of the first decorator, if there is one. For a `def`, it is `co_firstlineno`."""
    decorators: list[ast.expr] = getattr(statement, "decorator_list", [])
    return decorators[0].lineno if decorators else statement.lineno
