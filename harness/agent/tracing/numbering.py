"""Gives each function a number that is the same in every process."""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping
from warnings import catch_warnings, simplefilter

from ..sources import Sources
from .cache import cached
from .definitions import definitions, first_line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

Outline = list[tuple[str, str, int]]
"""The qualified name, the plain name and the first line of each `def` in a file."""


def outline(tree: ast.Module) -> Outline:
    return [(qualname, node.name, first_line(node)) for qualname, node in definitions(tree)]


def distinct_names(functions: Outline) -> list[str]:
    """Definitions of one name, such as a property's getter and setter, are one function."""
    return list(dict.fromkeys(qualname for qualname, _, _ in functions))


class Numbering:
    """The harness reserves a range of numbers for each file. Its functions take them in order."""

    def __init__(
        self, config: Mapping[str, Any], sources: Sources, report: Callable[[str, list[str]], None]
    ) -> None:
        self.ranges: Mapping[str, list[int]] = config["ranges"]
        self._cache: str = config["cache"]
        self._sources = sources
        self._report = report
        self._numbers: dict[str, dict[str, int]] = {}

    def outline_of(self, path: str, tree: ast.Module | None = None) -> Outline:
        """The outline of a file as it is on disk. A caller that has its tree saves the parsing."""
        try:
            source = self._sources.read(path)
            return cached(
                self._cache, f"outline {path}", (source,), lambda: outline(tree or parse(source))
            )
        except (OSError, SyntaxError, ValueError):
            return []  # Only an import hook can run such a file, and its functions are unknown.

    def numbers(self, path: str, functions: Outline | None = None) -> dict[str, int]:
        """The number of each of a file's qualified names."""
        if path not in self._numbers:
            names = distinct_names(self.outline_of(path) if functions is None else functions)
            self._numbers[path] = dict(zip(names, range(*self.ranges[path]), strict=False))
            self._report(path, list(self._numbers[path]))
        return self._numbers[path]


def parse(source: bytes) -> ast.Module:
    """Parse without the warnings that the real compilation of the source gives."""
    with catch_warnings():
        simplefilter("ignore")
        return ast.parse(source)
