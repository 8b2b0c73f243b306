"""The functions of a project and the faults that they can have."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from .definitions import Definition, executable_lines
from .faults import Fault, digest, make_fault, splice
from .modules import Modules
from .operators import OPERATORS_BY_NODE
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
                    make_fault(name, site.statement, f"{place}.{index}", operator.name, edit)
                    for place, site in _sites(self._modules.functions_named(name))
                    for operator in OPERATORS_BY_NODE.get(type(site.node), ())
                    for index, edit in enumerate(operator.edits(site))
                ]
            found += self._faults[name]
        return _in_source_order(found)

    def apply(self, faults: Iterable[Fault]) -> dict[str, bytes]:
        """The new contents of each file that `faults` change."""
        by_file = defaultdict(list)
        for fault in faults:
            by_file[fault.file].append(fault)
        return {path: splice(self._files[path].data, own) for path, own in by_file.items()}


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


def _in_source_order(faults: Iterable[Fault]) -> list[Fault]:
    return sorted(faults, key=lambda fault: (fault.file, fault.line, fault.span, fault.replacement))
