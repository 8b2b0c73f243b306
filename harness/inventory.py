"""The files in scope as they are before a recording, and the numbers of their functions."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from typing import Any

from .agent.tracing.numbering import distinct_names, outline, parse
from .errors import BadInput
from .scope import Scope

_MAYBE_A_DEFINITION = re.compile(rb"def[\s\\]")


class Inventory:
    """Reserves more numbers for each file than it can have functions, which needs no parsing."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.hashes: dict[str, str] = {}
        self.ranges: dict[str, tuple[int, int]] = {}
        self.without_file: dict[str, int] = {}
        """The numbers of functions that no file has, such as those of a notebook."""
        self.size = 0
        for path in scope.files:
            source = self.read(path)
            self.hashes[path] = hashlib.sha256(source).hexdigest()
            numbers = self.reserve(len(_MAYBE_A_DEFINITION.findall(source)))
            self.ranges[path] = numbers.start, numbers.stop

    def reserve(self, count: int) -> range:
        self.size += count
        return range(self.size - count, self.size)

    def read(self, path: str) -> bytes:
        try:
            return (self.scope.root / path).read_bytes()
        except OSError as error:
            raise BadInput(f"Cannot read the source file {path}: {error.strerror}.") from None

    def agent_config(self) -> dict[str, Any]:
        return {"ranges": self.ranges, "counters": self.size}

    def names(self, reported: Mapping[str, Sequence[str]]) -> dict[int, str]:
        """Every function by its number.

        The agent has `reported` the files that ran, whose syntax may be newer than our Python.
        """
        names: dict[int, str] = {}
        for path, module in self.scope.files.items():
            numbers = range(*self.ranges[path])
            if numbers:
                qualnames = reported[path] if path in reported else self._parse(path)
                names |= {n: f"{module}:{q}" for n, q in zip(numbers, qualnames, strict=False)}
        return names | {number: name for name, number in self.without_file.items()}

    def _parse(self, path: str) -> list[str]:
        try:
            return distinct_names(outline(parse(self.read(path))))
        except (BadInput, SyntaxError, ValueError, RecursionError):
            return []
