"""The functions of a project and the faults that they can have."""

import ast
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from .bindings import expression_variables
from .calls import Resolver
from .definitions import Definition, executable_lines
from .faults import Fault, digest, make_fault, splice
from .modules import Modules
from .operators import INTERFACE_OPERATORS, OPERATORS_BY_NODE
from .operators.base import Operator
from .sites import Site, sites_of, statements_of
from .source import SourceFile


@dataclass(frozen=True)
class Function:
    """All the `def`s of one name, such as a property's getter and setter."""

    name: str
    file: str
    lines: int  # How many are executable.


class Catalog:
    """A file is parsed when it is first needed, and a function's faults are found once."""

    def __init__(self, files: Iterable[SourceFile]) -> None:
        self._files = {file.path: file for file in files}
        self._modules = Modules(self._files.values())
        self._faults: dict[str, list[Fault]] = {}
        self._calls: dict[str, list[tuple[str, Site]]] = {}
        self.functions: Mapping[str, Function] = _Functions(self._modules)

    @property
    def skipped(self) -> dict[str, str]:
        """The path of each file that cannot be parsed, and a message with the cause."""
        return self._modules.unreadable()

    def faults(self, function_names: Iterable[str]) -> list[Fault]:
        """Every fault of these functions, in source order. An unknown name has none."""
        found = []
        for name in set(function_names):
            if name not in self._faults:
                self._faults[name] = [
                    fault
                    for place, site in _sites(self._modules.functions_named(name))
                    for fault in _faults_at(site, place, OPERATORS_BY_NODE.get(type(site.node), ()))
                ]
            found += self._faults[name]
        return _in_source_order(found)

    def interface_faults(self, callers: Iterable[str], callees: Iterable[str]) -> list[Fault]:
        """Every fault at a call from one of `callers` that may go to one of `callees`."""
        wanted = set(callees)
        return _in_source_order(
            fault
            for name in set(callers)
            for place, site in self._calls_of(name)
            if any(callee.name in wanted for callee in site.callees)
            for fault in _faults_at(site, place, INTERFACE_OPERATORS)
        )

    def callees(self, caller: str) -> set[str]:
        """The functions that `caller` may call, going by its source."""
        return {callee.name for _, site in self._calls_of(caller) for callee in site.callees}

    def apply(self, faults: Iterable[Fault]) -> dict[str, bytes]:
        """The new contents of each file that `faults` change."""
        by_file = defaultdict(list)
        for fault in faults:
            by_file[fault.file].append(fault)
        return {path: splice(self._files[path].data, own) for path, own in by_file.items()}

    def _calls_of(self, name: str) -> list[tuple[str, Site]]:
        if name not in self._calls:
            self._calls[name] = []
            for place, site in _sites(self._modules.functions_named(name)):
                if isinstance(site.node, ast.Call):
                    parts = site.statement.parts
                    hidden = {v for part, _ in parts for v in expression_variables(part)}
                    callees = self._resolver.callees(site.node, site.statement.function, hidden)
                    self._calls[name].append((place, replace(site, callees=tuple(callees))))
        return self._calls[name]

    @cached_property
    def _resolver(self) -> Resolver:
        return Resolver(self._modules)


class _Functions(Mapping[str, Function]):
    def __init__(self, modules: Modules) -> None:
        self._modules = modules
        self._known: dict[str, Function] = {}

    def __getitem__(self, name: str) -> Function:
        if name not in self._known:
            found = self._modules.functions_named(name)
            if not found:
                raise KeyError(name)
            lines = sum(len(executable_lines(definition)) for definition in found)
            self._known[name] = Function(name, found[0].source.file.path, lines)
        return self._known[name]

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(d.name for d in self._modules.everything() if not d.is_class))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _sites(definitions: Iterable[Definition]) -> Iterator[tuple[str, Site]]:
    """Each site of a function, under a name that lasts until its own statement is edited."""
    seen: Counter[str] = Counter()
    for definition in definitions:
        for statement in statements_of(definition):
            start, end = statement.span
            spelling = digest(definition.source.text[start:end])
            seen[spelling] += 1
            for index, site in enumerate(sites_of(statement)):
                yield f"{spelling}.{seen[spelling]}.{index}", site


def _faults_at(site: Site, place: str, operators: Iterable[Operator]) -> Iterator[Fault]:
    for operator in operators:
        for index, edit in enumerate(operator.edits(site)):
            yield make_fault(site.statement, f"{place}.{index}", operator.name, edit)


def _in_source_order(faults: Iterable[Fault]) -> list[Fault]:
    return sorted(faults, key=lambda fault: (fault.file, fault.line, fault.span, fault.replacement))
