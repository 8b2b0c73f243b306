"""Makes a process in the scratch copy import the copy, wherever the project is installed."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from typing import Any


def install(config: dict[str, Any]) -> None:
    settings = config["redirect"]
    for position, entry in enumerate(sys.path):
        copied = _in_copy(entry, settings["original"], settings["copy"])
        if copied is not None:
            sys.path[position] = copied
    sys.meta_path.insert(0, _CopyFinder(settings["homes"], settings["copy"]))
    _cache_bytecode_only_below(settings["copy"] + os.sep)


def _in_copy(entry: str, original: str, copy: str) -> str | None:
    """The copy of a folder of the project. Virtual environments have none."""
    real = os.path.realpath(entry)
    if real != original and not real.startswith(original + os.sep):
        return None
    copied = copy + real[len(original) :]
    return copied if os.path.exists(copied) else None


class _CopyFinder:
    """Steps in where an installed version, or its finder, would supply the subject's module."""

    def __init__(self, homes: dict[str, str], copy: str) -> None:
        self._homes = homes
        self._prefix = copy + os.sep

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        if name not in self._homes or name in sys.stdlib_module_names:
            return None
        usual = PathFinder.find_spec(name, path)
        if usual and usual.origin and os.path.realpath(usual.origin).startswith(self._prefix):
            return None
        return PathFinder.find_spec(name, [self._homes[name]])


def _cache_bytecode_only_below(prefix: str) -> None:
    """The copy starts many times and gains from cached bytecode. Nothing else is written to."""
    write = SourceFileLoader.set_data

    def set_data(self: SourceFileLoader, path: str, data: Any, **options: Any) -> None:
        if path.startswith(prefix):
            write(self, path, data, **options)

    SourceFileLoader.set_data = set_data  # type: ignore[method-assign]
    sys.dont_write_bytecode = False
    sys.pycache_prefix = None
