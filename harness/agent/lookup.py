"""Imports a function that the user names as `module:function`."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping
from importlib import import_module

from .system import write_file

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

ERROR_FILE = "error.txt"


def find_function(name: str, config: Mapping[str, Any]) -> Callable[..., Any]:
    module, _, qualname = name.partition(":")
    scope = config["scope"]
    sys.path[:] = [scope["root"], *filter(None, sys.path)]
    sys.path += [folder for folder in scope["import_roots"] if folder not in sys.path]
    if module.endswith(".py"):
        folder, filename = os.path.split(os.path.abspath(module))
        sys.path.insert(0, folder)
        module = filename.removesuffix(".py")
    try:
        found: Any = import_module(module)
    except Exception as error:
        absent = isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(
            f"{error.name}."
        )
        give_up(config, f"Cannot import {name}: {describe(error)}", bad_input=absent)
    for attribute in qualname.split("."):
        if not hasattr(found, attribute):
            give_up(config, f"Cannot find {name}: {module} has no {qualname!r}", bad_input=True)
        found = getattr(found, attribute)
    if not callable(found):
        give_up(config, f"{name} is a {type(found).__name__}, not a function", bad_input=True)
    return found  # type: ignore[no-any-return]


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def give_up(config: Mapping[str, Any], message: str, *, bad_input: bool) -> NoReturn:
    """End the process, and leave the message for the harness."""
    text = f"{'input' if bad_input else 'subject'}\n{message}"
    write_file(f"{config['folder']}/{ERROR_FILE}", text.encode(errors="backslashreplace"))
    raise SystemExit(1)
