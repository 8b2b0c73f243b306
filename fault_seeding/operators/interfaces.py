"""Faults in what passes between a caller and its callee: the arguments and the result.

The examples call `def f(a: int, b=True) -> bool`.
"""

import ast
from collections.abc import Iterable, Iterator

from ..definitions import Definition, decorators, last_name
from ..sites import Site
from ..source import Source
from .base import Edit, negated, operator, parenthesized, replaced_by_none
from .constants import changed_literal
from .statements import deleted

_SUFFIXES = {"int": b" + 1", "float": b" + 1", "str": b"[1:]", "bytes": b"[1:]", "list": b"[1:]"}
_ATOMS = ast.Name, ast.Attribute, ast.Subscript, ast.Call


@operator(ast.Call, examples={"f(a, b=c)": ["f(None, b=c)", "f(a, b=None)"]})
def lost_argument(site: Site) -> Iterator[Edit]:
    call = _call(site)
    for _, argument in _arguments(call):
        shares_parentheses = site.source.end(argument) == site.source.end(call)  # A generator.
        for edit in replaced_by_none(site.source, argument):
            yield edit._replace(text=b"(" + edit.text + b")") if shares_parentheses else edit


@operator(ast.Call, examples={"f(a, b)": ["f(a + 1, b)", "f(a, not b)"], "f(0)": ["f(1)"]})
def wrong_argument(site: Site) -> Iterator[Edit]:
    call = _call(site)
    for key, argument in _arguments(call):
        if isinstance(argument, ast.Constant):
            yield from changed_literal(site.source, argument)
        elif isinstance(argument, ast.Call) and last_name(argument) == "len":
            yield from _changed_value(site.source, argument, "int")
        elif not isinstance(argument, ast.Call | ast.Await | ast.GeneratorExp):
            kind = _agreed(_parameter_type(callee, call, key) for callee in site.callees)
            yield from _changed_value(site.source, argument, kind)


@operator(ast.Call, examples={"c = f(a)": ["c = (f(a), None)[1]"]})
def lost_result(site: Site) -> Iterator[Edit]:
    if not _is_whole_statement(site):
        result = _result(site)
        yield Edit(*site.source.span(result), b"(" + site.source.spelling(result) + b", None)[1]")


@operator(ast.Call, examples={"c = f(a)": ["c = (not f(a))"]})
def wrong_result(site: Site) -> Iterator[Edit]:
    if not _is_whole_statement(site) and last_name(_call(site)) != "len":
        kind = _agreed(_type_name(getattr(callee.node, "returns", None)) for callee in site.callees)
        for edit in _changed_value(site.source, _result(site), kind):
            yield edit._replace(text=b"(" + edit.text + b")")


@operator(ast.Call, examples={"f(a)": ["pass"]})
def skipped_call(site: Site) -> Iterator[Edit]:
    if _is_whole_statement(site):
        yield from deleted(site.statement)


def _call(site: Site) -> ast.Call:
    assert isinstance(site.node, ast.Call)
    return site.node


def _result(site: Site) -> ast.expr:
    return site.parent if isinstance(site.parent, ast.Await) else _call(site)


def _is_whole_statement(site: Site) -> bool:
    statement = site.statement.node
    return isinstance(statement, ast.Expr) and statement.value is _result(site)


def _arguments(call: ast.Call) -> Iterator[tuple[int | str | None, ast.expr]]:
    """Each argument with its position or keyword. After `*rest`, positions are unknown."""
    counted = True
    for position, argument in enumerate(call.args):
        if isinstance(argument, ast.Starred):
            counted = False
        else:
            yield position if counted else None, argument
    yield from ((keyword.arg, keyword.value) for keyword in call.keywords if keyword.arg)


def _changed_value(source: Source, node: ast.expr, kind: str) -> Iterator[Edit]:
    if kind == "bool":
        yield negated(source, node)
    elif kind in _SUFFIXES:
        is_atom = isinstance(node, _ATOMS)
        code = source.spelling(node) if is_atom else parenthesized(source, node).text
        yield Edit(*source.span(node), code + _SUFFIXES[kind])


def _parameter_type(callee: Definition, call: ast.Call, key: int | str | None) -> str:
    """The name of a parameter's type, going by its annotation or else by its default."""
    assert not isinstance(callee.node, ast.ClassDef)
    signature, owner = callee.node.args, callee.parent
    positional = [*signature.posonlyargs, *signature.args]
    defaults: dict[ast.arg, ast.expr | None] = dict(
        zip(signature.kwonlyargs, signature.kw_defaults, strict=True)
    )
    defaults.update(zip(reversed(positional), reversed(signature.defaults), strict=False))
    if owner and owner.is_class and "staticmethod" not in decorators(callee.node):
        on_class = isinstance(call.func, ast.Attribute) and (
            last_name(call.func.value) == owner.node.name
            and not isinstance(call.func.value, ast.Call)
        )
        if not on_class or "classmethod" in decorators(callee.node):
            positional = positional[1:]
    by_key: dict[int | str | None, ast.arg] = dict(enumerate(positional))
    by_key.update((parameter.arg, parameter) for parameter in (*positional, *signature.kwonlyargs))
    if parameter := by_key.get(key):
        default = defaults.get(parameter)
        if parameter.annotation:
            return _type_name(parameter.annotation)
        if isinstance(default, ast.Constant):
            return type(default.value).__name__
    return ""


def _type_name(annotation: ast.expr | None) -> str:
    return last_name(annotation.value if isinstance(annotation, ast.Subscript) else annotation)


def _agreed(kinds: Iterable[str]) -> str:
    distinct = set(kinds)
    return distinct.pop() if len(distinct) == 1 else ""
