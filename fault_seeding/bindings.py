"""What the names of a scope are bound to, as far as the source shows."""

import ast
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from .definitions import Definition, decorators, parameters, statements
from .source import Source

Scope = Definition | Source


@dataclass(frozen=True)
class Imported:
    module: str
    name: str | None  # None for the module itself.


@dataclass(frozen=True)
class Assigned:
    value: ast.expr
    scope: Scope


@dataclass(frozen=True)
class Annotated:
    annotation: ast.expr
    scope: Scope


@dataclass(frozen=True)
class Receiver:
    """A method's `self`, or a class method's `cls`."""

    owner: Definition
    is_instance: bool


# None stands for a value that the source does not show, such as that of a parameter.
Binding = Definition | Imported | Assigned | Annotated | Receiver | None


def enclosing(definition: Definition) -> Scope:
    return definition.parent or definition.source


def bindings(scope: Scope, inner: list[Definition]) -> dict[str, list[Binding]]:
    """The names of `scope`, in which `inner` are defined. Star imports come under `*`."""
    found: dict[str, list[Binding]] = defaultdict(list)
    for definition in inner:
        found[definition.node.name].append(definition)
    source, body = (
        (scope, scope.tree.body) if isinstance(scope, Source) else (scope.source, scope.node.body)
    )
    if isinstance(scope, Definition):
        for name, binding in _parameters(scope):
            found[name].append(binding)
    own = list(statements(body))
    for statement in own:
        for name, binding in _imports(statement, source):
            found[name].append(binding)
        for target, binding in _assignments(statement, scope):
            if isinstance(target, ast.Name):
                found[target.id].append(binding)
    outer = {n for s in own if isinstance(s, ast.Global | ast.Nonlocal) for n in s.names}
    return {name: bound for name, bound in found.items() if name not in outer}


def instance_attributes(methods: list[Definition]) -> dict[str, list[Binding]]:
    """What `methods` assign to attributes of `self`."""
    found: dict[str, list[Binding]] = defaultdict(list)
    for method in methods:
        receivers = [name for name, bound in _parameters(method) if isinstance(bound, Receiver)]
        for statement in statements(method.node.body):
            for target, binding in _assignments(statement, method):
                match target:
                    case ast.Attribute(value=ast.Name(id=name)) if name in receivers:
                        found[target.attr].append(binding)
    return dict(found)


def expression_variables(expression: ast.AST) -> set[str]:
    """The names that lambdas and comprehensions bind in an expression."""
    names = set()
    for node in ast.walk(expression):
        if isinstance(node, ast.arg):
            names.add(node.arg)
        elif isinstance(node, ast.comprehension):
            names.update(n.id for n in ast.walk(node.target) if isinstance(n, ast.Name))
    return names


def _parameters(definition: Definition) -> Iterator[tuple[str, Binding]]:
    node, owner = definition.node, definition.parent
    if isinstance(node, ast.ClassDef):
        return
    for index, parameter in enumerate(parameters(node)):
        binding: Binding = None
        if parameter in (node.args.vararg, node.args.kwarg):
            binding = Assigned(ast.Tuple([], ast.Load()), definition)
        elif index == 0 and owner and owner.is_class and "staticmethod" not in decorators(node):
            on_class = "classmethod" in decorators(node) or node.name == "__new__"
            binding = Receiver(owner, not on_class)
        elif parameter.annotation:
            binding = Annotated(parameter.annotation, enclosing(definition))
        yield parameter.arg, binding


def _imports(statement: ast.stmt, source: Source) -> Iterator[tuple[str, Imported]]:
    if isinstance(statement, ast.Import):
        for alias in statement.names:
            top = alias.name.partition(".")[0]
            yield alias.asname or top, Imported(alias.name if alias.asname else top, None)
    elif isinstance(statement, ast.ImportFrom):
        parts = []
        if statement.level:
            parts = source.file.module.split(".")
            is_package = source.file.path.rpartition("/")[2] == "__init__.py"
            parts = parts[: max(len(parts) + is_package - statement.level, 0)]
        module = ".".join([*parts, statement.module] if statement.module else parts)
        for alias in statement.names:
            yield alias.asname or alias.name, Imported(module, alias.name)


def _assignments(statement: ast.stmt, scope: Scope) -> Iterator[tuple[ast.expr, Binding]]:
    pending: list[tuple[ast.expr | None, Binding]] = []
    match statement:
        case ast.Assign(targets=targets, value=value):
            pending = [(target, Assigned(value, scope)) for target in targets]
        case ast.AnnAssign(target=target, annotation=annotation):
            pending = [(target, Annotated(annotation, scope))]
            if statement.value:
                pending.append((target, Assigned(statement.value, scope)))
        case ast.For(target=target, iter=ast.List(elts=values) | ast.Tuple(elts=values)) if values:
            pending = [(target, Assigned(value, scope)) for value in values]
        case ast.For(target=target) | ast.AsyncFor(target=target):
            pending = [(target, None)]
        case ast.With(items=items) | ast.AsyncWith(items=items):
            pending = [(item.optional_vars, Assigned(item.context_expr, scope)) for item in items]
        case ast.Try(handlers=handlers) | ast.TryStar(handlers=handlers):
            pending = [(ast.Name(h.name, ast.Store()), None) for h in handlers if h.name]
        case ast.Match(cases=cases):
            captures = (n for c in cases for n in ast.walk(c.pattern) if isinstance(n, ast.MatchAs))
            pending = [(ast.Name(c.name, ast.Store()), None) for c in captures if c.name]
    while pending:
        assigned, binding = pending.pop()
        if isinstance(assigned, ast.Tuple | ast.List):
            pending.extend((element, None) for element in assigned.elts)
        elif assigned:
            yield assigned, binding
