"""The modules of a project, each parsed when it is first asked for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from .definitions import Definition, definitions
from .source import Source, SourceFile, UnreadableError


@dataclass
class Module:
    """Usually one file, but scripts in different folders can share a name."""

    sources: list[Source] = field(default_factory=list)
    definitions: dict[str, list[Definition]] = field(default_factory=dict)  # By qualified name.
    unreadable: dict[str, str] = field(default_factory=dict)


class Modules:
    def __init__(self, files: Iterable[SourceFile]) -> None:
        self._files = defaultdict(list)
        for file in sorted(files, key=lambda file: file.path):
            self._files[file.module].append(file)
        self._parsed: dict[str, Module] = {}

    def names(self) -> list[str]:
        return list(self._files)

    def get(self, name: str) -> Module:
        """The module of that name, which is empty if the project has none."""
        if name not in self._parsed:
            self._parsed[name] = _parse(self._files.get(name, ()))
        return self._parsed[name]

    def functions_named(self, name: str) -> list[Definition]:
        module, _, qualname = name.rpartition(":")
        return [d for d in self.get(module).definitions.get(qualname, ()) if not d.is_class]

    def everything(self) -> Iterator[Definition]:
        for name in self._files:
            for found in self.get(name).definitions.values():
                yield from found

    def unreadable(self) -> dict[str, str]:
        return {
            path: why for name in self._files for path, why in self.get(name).unreadable.items()
        }


def _parse(files: Iterable[SourceFile]) -> Module:
    module = Module()
    for file in files:
        try:
            source = Source(file)
        except UnreadableError as error:
            module.unreadable[file.path] = f"{file.path} gets no faults: {error}"
            continue
        module.sources.append(source)
        for definition in definitions(source):
            module.definitions.setdefault(definition.qualname, []).append(definition)
    return module
