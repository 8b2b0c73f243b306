"""Walks a function and yields the sites: the nodes at which an operator may put a fault."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass

from .definitions import (
    Definition,
    blocks,
    executable_statements,
    last_name,
    parameters,
    statements,
)
from .source import Source, Span

# Python 3.11 gives no reliable positions inside an f-string. Leaving f-strings and t-strings
# whole on every version means that a file has the same faults under each.
_OPAQUE = ("JoinedStr", "TemplateStr")


@dataclass(frozen=True, slots=True)
class Statement:
    """A simple statement, or the header of a compound one."""

    function: Definition
    node: ast.stmt
    parts: list[tuple[ast.AST, ast.AST]]  # What it evaluates, each with its parent.
    span: Span
    is_last: bool  # The function returns right after it.
    declares: bool  # It is the first to assign to some local variable.

    @property
    def source(self) -> Source:
        return self.function.source

    @property
    def lines(self) -> tuple[int, int]:
        return self.source.line_of(self.span[0]), self.source.line_of(self.span[1] - 1)


@dataclass(frozen=True, slots=True)
class Site:
    source: Source
    statement: Statement
    node: ast.AST
    parent: ast.AST | None
    callees: tuple[Definition, ...] = ()  # Where a call may go, for interface faults.


def statements_of(definition: Definition) -> Iterator[Statement]:
    function, source = definition.node, definition.source
    assert not isinstance(function, ast.ClassDef)
    last = _last_statements(function.body)
    executable = executable_statements(definition)
    bound = {parameter.arg for parameter in parameters(function)} | _outer_names(function.body)
    for node in executable:
        parts = _parts(node)
        spans = [source.span(part) for part, _ in parts if isinstance(part, ast.expr)]
        start, end = source.span(node)
        if hasattr(node, "body") or isinstance(node, ast.Match):
            end = max([start + 1, *(span[1] for span in spans)])
            start = min([start, *(span[0] for span in spans)])
        assigned = _assigned_names(node)
        declares = not assigned <= bound
        yield Statement(definition, node, parts, (start, end), node in last, declares)
        bound |= assigned


def sites_of(statement: Statement) -> Iterator[Site]:
    """The statement itself, then every expression in it, outermost first."""
    source = statement.source
    yield Site(source, statement, statement.node, None)
    pending = statement.parts[::-1]
    while pending:
        node, parent = pending.pop()
        yield Site(source, statement, node, parent)
        pending.extend((child, node) for child in reversed(_children(node)))


def _children(node: ast.AST) -> list[ast.AST]:
    if isinstance(node, ast.Name | ast.Constant) or type(node).__name__ in _OPAQUE:
        return []
    if isinstance(node, ast.Call) and last_name(node) == "cast" and len(node.args) == 2:
        return [node.args[1]]  # The first argument is an annotation.
    kinds = ast.expr, ast.comprehension, ast.keyword, ast.arguments
    return [child for child in ast.iter_child_nodes(node) if isinstance(child, kinds)]


def _parts(node: ast.stmt) -> list[tuple[ast.AST, ast.AST]]:
    found: list[ast.AST | None]
    match node:
        case ast.FunctionDef() | ast.AsyncFunctionDef():
            found = [*node.decorator_list, *node.args.defaults, *node.args.kw_defaults]
        case ast.ClassDef():
            found = [*node.decorator_list, *node.bases, *(k.value for k in node.keywords)]
        case ast.With() | ast.AsyncWith():
            found = [item.context_expr for item in node.items]
        case ast.AnnAssign():
            found = [node.target, node.value]
        case ast.Assert():
            found = [node.test]
        case ast.Match():
            return [(node.subject, node), *(part for c in node.cases for part in _case_parts(c))]
        case _ if type(node).__name__ == "TypeAlias":
            found = []
        case _:
            found = [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
    return [(part, node) for part in found if part is not None]


def _case_parts(case: ast.match_case) -> Iterator[tuple[ast.AST, ast.AST]]:
    for pattern in ast.walk(case.pattern):
        if isinstance(pattern, ast.MatchValue) and isinstance(pattern.value, ast.Constant):
            yield pattern.value, pattern
    if case.guard:
        yield case.guard, case


def _last_statements(body: list[ast.stmt]) -> set[ast.stmt]:
    found = set()
    pending = [body]
    while pending:
        if block := pending.pop():
            found.add(last := block[-1])
            if isinstance(last, ast.Try | ast.TryStar) and last.orelse:
                pending.extend(blocks(last)[1:])
            elif not isinstance(last, ast.While | ast.For | ast.AsyncFor):
                pending.extend(blocks(last))
    return found


def _outer_names(body: list[ast.stmt]) -> set[str]:
    declarations = (s for s in statements(body) if isinstance(s, ast.Global | ast.Nonlocal))
    return {name for declaration in declarations for name in declaration.names}


def _assigned_names(node: ast.stmt) -> set[str]:
    match node:
        case ast.Assign(targets=targets) | ast.Delete(targets=targets):
            pending = list(targets)
        case ast.AugAssign() | ast.AnnAssign() | ast.For() | ast.AsyncFor():
            pending = [node.target]
        case _:
            return set()
    names = set()
    while pending:
        match pending.pop():
            case ast.Name(id=name):
                names.add(name)
            case ast.Tuple(elts=inner) | ast.List(elts=inner):
                pending.extend(inner)
            case ast.Starred(value=value):
                pending.append(value)
    return names
