"""Finds the functions of a module, and the statements that belong to each."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field

from .source import Source

FunctionNode = ast.FunctionDef | ast.AsyncFunctionDef
ScopeNode = FunctionNode | ast.ClassDef


@dataclass(frozen=True, eq=False)
class Definition:
    """One `def` or `class`."""

    source: Source
    node: ScopeNode
    qualname: str
    parent: "Definition | None" = field(repr=False)

    @property
    def name(self) -> str:
        return f"{self.source.file.module}:{self.qualname}"

    @property
    def is_class(self) -> bool:
        return isinstance(self.node, ast.ClassDef)


def definitions(source: Source, parent: Definition | None = None) -> Iterator[Definition]:
    """Every `def` and `class` in source order, under the `__qualname__` that CPython gives it."""
    own = list(statements(parent.node.body if parent else source.tree.body))
    declared_global = {name for s in own if isinstance(s, ast.Global) for name in s.names}
    for node in own:
        if isinstance(node, ScopeNode):
            qualname = node.name
            if parent and node.name not in declared_global:
                qualname = parent.qualname + ("." if parent.is_class else ".<locals>.") + node.name
            definition = Definition(source, node, qualname, parent)
            yield definition
            yield from definitions(source, definition)


def statements(block: list[ast.stmt]) -> Iterator[ast.stmt]:
    """The statements of one scope in source order, without those of the scopes inside it."""
    pending = block[::-1]
    while pending:
        statement = pending.pop()
        yield statement
        for inner in reversed(blocks(statement)):
            pending.extend(reversed(inner))


def blocks(statement: ast.stmt) -> list[list[ast.stmt]]:
    """The blocks of a compound statement that run in the same scope."""
    match statement:
        case ast.If() | ast.While() | ast.For() | ast.AsyncFor():
            return [statement.body, statement.orelse]
        case ast.With() | ast.AsyncWith():
            return [statement.body]
        case ast.Try() | ast.TryStar():
            handlers = [handler.body for handler in statement.handlers]
            return [statement.body, *handlers, statement.orelse, statement.finalbody]
        case ast.Match():
            return [case.body for case in statement.cases]
    return []


def executable_statements(definition: Definition) -> list[ast.stmt]:
    """What a function does when it is called. A stub does nothing."""
    found = [s for s in statements(definition.node.body) if not _is_inert(s)]
    marks = decorators(definition.node)
    abstract = any(name.startswith("abstract") for name in marks)
    if "overload" in marks or all(_is_placeholder(s, abstract) for s in found):
        return []
    return found


def executable_lines(definition: Definition) -> set[int]:
    """The lines on which a statement, an `except` clause or a `case` starts."""
    lines = set()
    for statement in executable_statements(definition):
        lines.add(statement.lineno)
        if isinstance(statement, ast.Try | ast.TryStar):
            lines.update(handler.lineno for handler in statement.handlers)
        elif isinstance(statement, ast.Match):
            lines.update(case.pattern.lineno for case in statement.cases)
    return lines


def parameters(node: FunctionNode | ast.Lambda) -> list[ast.arg]:
    args = node.args
    every = [*args.posonlyargs, *args.args, args.vararg, *args.kwonlyargs, args.kwarg]
    return [parameter for parameter in every if parameter]


def decorators(node: ScopeNode) -> set[str]:
    return {last_name(decorator) for decorator in node.decorator_list}


def last_name(node: ast.expr | None) -> str:
    """`c` for `c`, `a.b.c` and `a.b.c()`; empty for anything else."""
    if isinstance(node, ast.Call):
        node = node.func
    if isinstance(node, ast.Attribute):
        return node.attr
    return node.id if isinstance(node, ast.Name) else ""


def _is_inert(statement: ast.stmt) -> bool:
    match statement:
        case ast.Expr(value=ast.Constant()) | ast.AnnAssign(value=None):
            return True
    return isinstance(statement, ast.Global | ast.Nonlocal)


def _is_placeholder(statement: ast.stmt, abstract: bool) -> bool:
    match statement:
        case ast.Raise(exc=exception):
            return last_name(exception) == "NotImplementedError"
        case ast.Return(value=None | ast.Constant() | ast.Name(id="NotImplemented")):
            return abstract
    return isinstance(statement, ast.Pass)
