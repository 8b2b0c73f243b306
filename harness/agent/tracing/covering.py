"""Has coverage.py measure this process, for the lines and branches of each function."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from importlib.machinery import PathFinder
from importlib.util import module_from_spec

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def start_coverage(settings: Mapping[str, str], warn: Callable[[str], None]) -> None:
    """The subject's interpreter need not have coverage.py: it borrows ours."""
    try:
        if "coverage" not in sys.modules:
            spec: Any = PathFinder.find_spec("coverage", [settings["home"]])
            sys.modules["coverage"] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules["coverage"])
        package = sys.modules["coverage"]
        package.Coverage(config_file=settings["file"], auto_data=True).start()
    except Exception as error:
        sys.modules.pop("coverage", None)
        warn(f"coverage.py could not start in Python {sys.version.split()[0]}: {error}")
