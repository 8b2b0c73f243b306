"""Notes which statements start, as one byte for each line in a file that all processes map."""

from __future__ import annotations

import ast
import builtins
import mmap
from typing import Any

from .. import importing

MARKS = "_cbre_reached"


def install(config: dict[str, Any]) -> mmap.mmap:
    settings = config["replay"]["reach"]
    with open(settings["file"], "r+b") as file:
        marks = mmap.mmap(file.fileno(), 0)
    setattr(builtins, MARKS, memoryview(marks))

    def transform(tree: ast.Module, path: str) -> ast.Module:
        _mark_statements(tree, settings["offsets"][path], in_function=False)
        return tree

    importing.install(config, transform)
    return marks


def marked(data: bytes) -> list[int]:
    """The positions of the marks that are set."""
    positions = []
    position = data.find(1)
    while position >= 0:
        positions.append(position)
        position = data.find(1, position + 1)
    return positions


def _mark_statements(node: ast.AST, offset: int, in_function: bool) -> None:
    in_function = in_function or isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            _mark_statements(child, offset, in_function)
    if not in_function:
        return
    for field in ("body", "orelse", "finalbody"):
        statements: list[ast.stmt] = getattr(node, field, [])
        block = []
        for statement in statements:
            pair = [_mark(statement, offset), statement]
            # A docstring must stay first.
            block += pair[::-1] if _is_constant(statement) else pair
        statements[:] = block


def _is_constant(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _mark(statement: ast.stmt, offset: int) -> ast.stmt:
    index = ast.Constant(offset + statement.lineno)
    target = ast.Subscript(ast.Name(MARKS, ast.Load()), index, ast.Store())
    mark = ast.Assign([target], ast.Constant(1))
    for part in ast.walk(mark):
        ast.copy_location(part, statement)
    return mark
