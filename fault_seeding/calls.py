"""Works out which functions of the project a call may go to, without running anything.

Names are followed through imports, assignments, annotations and base classes. A method call on
an object of unknown class may go to any method of that name that takes its arguments, unless a
built-in type has the name too: `items.append(x)` is taken for a list's.
"""

import ast
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from .bindings import (
    Annotated,
    Assigned,
    Binding,
    Imported,
    Receiver,
    Scope,
    bindings,
    enclosing,
    instance_attributes,
)
from .definitions import Definition, decorators, last_name
from .modules import Modules

_BUILT_IN = (str, bytes, int, float, list, dict, set, io.TextIOWrapper, re.Pattern, re.Match)
_COMMON_METHODS = {name for kind in _BUILT_IN for name in dir(kind)}
_LITERALS = (ast.Constant, ast.JoinedStr, ast.List, ast.Tuple, ast.Set, ast.Dict)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_PROPERTIES = {"property", "cached_property", "getter", "setter", "deleter"}
_TYPE_WRAPPERS = {"Optional", "Union", "Final", "ClassVar", "Annotated"}
_MAX_STEPS = 12


class _Other(Enum):
    UNKNOWN = auto()
    FOREIGN = auto()  # Known to come from outside the project.


@dataclass(frozen=True)
class _Instance:
    of: Definition
    exact: bool = False  # Not of a subclass.


# A string is the name of a module.
_Value = Definition | _Instance | str | _Other
_Trail = tuple[object, ...]  # The bindings being followed, so that cycles end.


class Resolver:
    def __init__(self, modules: Modules) -> None:
        self._modules = modules
        self._packages = {
            name.rsplit(".", cut)[0]
            for name in modules.names()
            for cut in range(name.count(".") + 1)
        }
        self._inner: dict[Scope, list[Definition]] = defaultdict(list)
        self._methods: dict[str, list[Definition]] = defaultdict(list)
        for definition in modules.everything():
            self._inner[enclosing(definition)].append(definition)
            is_method = definition.parent and definition.parent.is_class and not definition.is_class
            if is_method and not decorators(definition.node) & _PROPERTIES:
                self._methods[definition.node.name].append(definition)
        self._names: dict[Scope, dict[str, list[Binding]]] = {}
        self._attributes: dict[Definition, dict[str, list[Binding]]] = {}

    def callees(self, call: ast.Call, caller: Definition, hidden: set[str]) -> list[Definition]:
        """The functions that `call` may start. `hidden` names are bound by its own statement."""
        function = root = call.func
        while isinstance(root, ast.Attribute):
            root = root.value
        values: set[_Value] = {_Other.UNKNOWN}
        if not (isinstance(root, ast.Name) and root.id in hidden):
            with suppress(RecursionError):  # A chain of hundreds of calls.
                values = self._evaluate(function, caller, ())
        found = {callee for value in values for callee in self._started_by(value)}
        is_open = _Other.UNKNOWN in values and not found
        if is_open and isinstance(function, ast.Attribute) and function.attr not in _COMMON_METHODS:
            found = {method for method in self._methods[function.attr] if _accepts(method, call)}
        return sorted(found, key=lambda callee: (callee.name, callee.node.lineno))

    def _started_by(self, value: _Value) -> Iterator[Definition]:
        targets = {value}
        if isinstance(value, _Instance):
            targets = self._attribute(value, "__call__", ())
        elif isinstance(value, Definition) and value.is_class:
            made = _Instance(value, exact=True)
            targets = self._attribute(made, "__new__", ()) | self._attribute(made, "__init__", ())
        return (t for t in targets if isinstance(t, Definition) and not t.is_class)

    def _evaluate(self, node: ast.expr, scope: Scope, trail: _Trail) -> set[_Value]:
        def either(*nodes: ast.expr) -> set[_Value]:
            return _union(self._evaluate(inner, scope, trail) for inner in nodes)

        match node:
            case ast.Name(id=name):
                return self._look_up(name, scope, trail)
            case ast.Attribute(value=ast.Call(func=ast.Name(id="super")), attr=name):
                bases = self._bases(owner, trail) if (owner := _class_around(scope)) else []
                found = (self._attribute(_Instance(b, exact=True), name, trail) for b in bases)
                return _union(found) - {_Other.UNKNOWN} or {_Other.FOREIGN}
            case (
                ast.Attribute(value=value, attr="__class__")
                | ast.Call(func=ast.Name(id="type"), args=[value])
            ):
                return {v.of if isinstance(v, _Instance) else _Other.UNKNOWN for v in either(value)}
            case ast.Attribute(value=value, attr=name):
                return _union(self._attribute(owner, name, trail) for owner in either(value))
            case ast.Call(func=function):
                return _union(self._result(callee, trail) for callee in either(function))
            case ast.Await(value=value) | ast.NamedExpr(value=value):
                return either(value)
            case ast.IfExp(body=body, orelse=orelse):
                return either(body, orelse)
            case ast.BoolOp(values=values):
                return either(*values)
        return {_Other.FOREIGN if isinstance(node, _LITERALS + _COMPREHENSIONS) else _Other.UNKNOWN}

    def _look_up(self, name: str, scope: Scope, trail: _Trail) -> set[_Value]:
        while name not in self._names_of(scope) and isinstance(scope, Definition):
            scope = enclosing(scope)
            while isinstance(scope, Definition) and scope.is_class:
                scope = enclosing(scope)
        return self._in_scope(name, scope, trail) or {_Other.FOREIGN}

    def _in_scope(self, name: str, scope: Scope, trail: _Trail) -> set[_Value]:
        names = self._names_of(scope)
        stars = (Imported(b.module, name) for b in names.get("*", ()) if isinstance(b, Imported))
        return self._follow(names.get(name) or list(stars), trail)

    def _follow(self, bound: list[Binding], trail: _Trail) -> set[_Value]:
        values: set[_Value] = {binding for binding in bound if isinstance(binding, Definition)}
        if bound in trail or len(trail) > _MAX_STEPS:
            return values
        trail = (*trail, bound)
        for binding in bound:
            match binding:
                case Imported(module, None):
                    values.add(module)
                case Imported(module, str(name)):
                    values |= self._attribute(module, name, trail)
                case Assigned(value, scope):
                    values |= self._evaluate(value, scope, trail)
                case Annotated(annotation, scope):
                    values |= self._instances(annotation, scope, trail)
                case Receiver(owner, is_instance):
                    values.add(_Instance(owner) if is_instance else owner)
                case None:
                    values.add(_Other.UNKNOWN)
        return values

    def _attribute(self, owner: _Value, name: str, trail: _Trail) -> set[_Value]:
        if isinstance(owner, _Other):
            return {owner}
        if isinstance(owner, str):
            sources = self._modules.get(owner).sources
            found = _union(self._in_scope(name, source, trail) for source in sources)
            submodule = f"{owner}.{name}".lstrip(".")
            return found | {submodule} if submodule in self._packages else found or {_Other.FOREIGN}
        kind = owner.of if isinstance(owner, _Instance) else owner
        if not kind.is_class:
            return {_Other.FOREIGN}
        members = self._inherited(kind, name, trail)
        if isinstance(owner, _Instance) and not owner.exact:
            below = self._descendants[kind]
            members += [b for sub in below for b in self._members(sub, name)]
            if not members:  # A mixin relies on the other bases of the classes that use it.
                members = [b for sub in below for b in self._inherited(sub, name, trail)]
        values: set[_Value] = set()
        for value in self._follow(members, trail):
            is_property = isinstance(value, Definition) and decorators(value.node) & _PROPERTIES
            values |= self._result(value, trail) if is_property else {value}
        return values or {_Other.FOREIGN}

    def _result(self, callee: _Value, trail: _Trail) -> set[_Value]:
        if not isinstance(callee, Definition):
            return {_Other.UNKNOWN}  # Even a foreign function may hand back an object of ours.
        if isinstance(callee.node, ast.ClassDef):
            return {_Instance(callee, exact=True)}
        if callee.node.returns:
            return self._follow([Annotated(callee.node.returns, enclosing(callee))], trail)
        return {_Other.UNKNOWN}

    def _instances(self, annotation: ast.expr, scope: Scope, trail: _Trail) -> set[_Value]:
        match annotation:
            case ast.Constant(value=str(text)):
                try:
                    parts = [ast.parse(text, mode="eval").body]
                except (SyntaxError, ValueError):
                    return {_Other.UNKNOWN}
            case ast.BinOp(left=left, right=right):
                parts = [left, right]
            case ast.Tuple(elts=elements):
                parts = elements
            case ast.Subscript(value=generic, slice=inner):
                parts = [inner if last_name(generic) in _TYPE_WRAPPERS else generic]
            case _ if last_name(annotation) in ("Any", "Self", "object"):
                return {_Other.UNKNOWN}
            case _:
                return {_instance_of(kind) for kind in self._evaluate(annotation, scope, trail)}
        return _union(self._instances(part, scope, trail) for part in parts)

    def _inherited(self, kind: Definition, name: str, trail: _Trail) -> list[Binding]:
        """The member `name` of the nearest class that has it."""
        found = (self._members(ancestor, name) for ancestor in self._lineage(kind, trail))
        return next(filter(None, found), [])

    def _lineage(self, kind: Definition, trail: _Trail) -> list[Definition]:
        """`kind` and its ancestors, each before its own bases."""
        if kind in trail:
            return []
        trail = (*trail, kind)
        ancestors = [a for base in self._bases(kind, trail) for a in self._lineage(base, trail)]
        return [kind, *reversed(dict.fromkeys(reversed(ancestors)))]

    def _bases(self, kind: Definition, trail: _Trail) -> list[Definition]:
        assert isinstance(kind.node, ast.ClassDef)
        bases = []
        for node in kind.node.bases:
            named = node.value if isinstance(node, ast.Subscript) else node
            values = self._evaluate(named, enclosing(kind), trail)
            classes = (v for v in values if isinstance(v, Definition) and v.is_class)
            bases += sorted(classes, key=lambda base: (base.name, base.node.lineno))
        return bases

    @cached_property
    def _descendants(self) -> dict[Definition, list[Definition]]:
        found = defaultdict(list)
        for definition in self._modules.everything():
            if definition.is_class:
                for ancestor in self._lineage(definition, ())[1:]:
                    found[ancestor].append(definition)
        return found

    def _members(self, kind: Definition, name: str) -> list[Binding]:
        if kind not in self._attributes:
            self._attributes[kind] = instance_attributes(self._inner[kind])
        return [*self._names_of(kind).get(name, ()), *self._attributes[kind].get(name, ())]

    def _names_of(self, scope: Scope) -> dict[str, list[Binding]]:
        if scope not in self._names:
            self._names[scope] = bindings(scope, self._inner[scope])
        return self._names[scope]


def _union(sets: Iterable[set[_Value]]) -> set[_Value]:
    return set().union(*sets)


def _instance_of(kind: _Value) -> _Value:
    if isinstance(kind, Definition) and kind.is_class:
        assert isinstance(kind.node, ast.ClassDef)
        bases = (b.value if isinstance(b, ast.Subscript) else b for b in kind.node.bases)
        return _Other.UNKNOWN if "Protocol" in map(last_name, bases) else _Instance(kind)
    return kind if isinstance(kind, _Other) else _Other.UNKNOWN


def _class_around(scope: Scope) -> Definition | None:
    while isinstance(scope, Definition) and not scope.is_class:
        scope = enclosing(scope)
    return scope if isinstance(scope, Definition) else None


def _accepts(method: Definition, call: ast.Call) -> bool:
    """Whether the arguments of `call` fit the method's signature."""
    assert not isinstance(method.node, ast.ClassDef)
    signature = method.node.args
    positional = [parameter.arg for parameter in (*signature.posonlyargs, *signature.args)]
    if "staticmethod" not in decorators(method.node):
        positional = positional[1:]
    keywords = {keyword.arg for keyword in call.keywords}
    if None in keywords or any(isinstance(argument, ast.Starred) for argument in call.args):
        return True
    given = len(call.args)
    required = positional[given : max(len(positional) - len(signature.defaults), 0)]
    known = {*positional[given:], *(parameter.arg for parameter in signature.kwonlyargs)}
    return (
        (given <= len(positional) or signature.vararg is not None)
        and (keywords <= known or signature.kwarg is not None)
        and keywords.issuperset(required)
    )
