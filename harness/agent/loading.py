"""Loads the functions that the worker of `harness.Caller` is asked for, each once."""

from __future__ import annotations

import os
import pickle
import sys
from collections.abc import Callable, Mapping
from importlib.machinery import PathFinder
from inspect import signature
from typing import Any

from .lookup import find_function, give_up


class Loader:
    def __init__(self, config: Mapping[str, Any]) -> None:
        self._config = config
        self._ours = set(sys.modules)
        self._loaded: dict[tuple[str | bytes, int], Callable[..., Any]] = {}

    def load(self, name: str | bytes, arity: int) -> Callable[..., Any]:
        """The function with this name or pickle, which must take `arity` arguments."""
        if (name, arity) not in self._loaded:
            sys.path[:] = self._config["path"]
            function = self._find(name) if isinstance(name, str) else pickle.loads(name)
            self._check(function, name if isinstance(name, str) else repr(function), arity)
            self._loaded[name, arity] = function
        return self._loaded[name, arity]

    def _find(self, name: str) -> Callable[..., Any]:
        module, _, qualname = name.rpartition(":")
        path = list(sys.path)
        if module.endswith(".py"):
            places = (os.path.join(folder, module) for folder in self._config["folders"])
            module = next(filter(os.path.isfile, places), "")
            if not module:
                give_up(self._config, f"Cannot find {name}: no such file", bad_input=True)
            path.insert(0, os.path.dirname(module))
            name = f"{module}:{qualname}"
        self._forget_namesakes(path)
        return find_function(name, self._config)

    def _forget_namesakes(self, path: list[str]) -> None:
        """Or `old/parts.py` would stand in for `new/parts.py`, and be its own oracle."""
        theirs = sys.modules.keys() - self._ours
        for top in [name for name in theirs if "." not in name]:
            file, spec = (
                getattr(sys.modules[top], "__file__", None),
                PathFinder.find_spec(top, path),
            )
            if file and spec and spec.origin and spec.origin != file:
                for name in theirs:
                    if name.partition(".")[0] == top:
                        del sys.modules[name]

    def _check(self, function: Callable[..., Any], name: str, arity: int) -> None:
        try:
            signature(function).bind(*range(arity))
        except ValueError:  # Many built-in functions have no signature.
            pass
        except TypeError as error:
            arguments = f"{arity} argument{'' if arity == 1 else 's'}"
            message = f"{name} cannot be called with {arguments}: {error}"
            give_up(self._config, message, bad_input=True)
