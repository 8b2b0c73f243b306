"""The agent's part in replaying: run chosen runs again, in a scratch copy with changed files."""

from __future__ import annotations

import os
from typing import Any

from ..session import Session


def start(config: dict[str, Any]) -> Session | None:
    """The session of a process that may become the server; None in the subject's children."""
    settings = config["replay"]
    marks = None
    if settings["reach"]:
        from .reach import install

        marks = install(config)
    if not settings["address"] or os.path.exists(settings["taken"]):
        return None
    from .server import ReplaySession

    return ReplaySession(config, marks)
