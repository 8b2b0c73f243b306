"""A process that has imported the test runner and nothing of the project.

A fault in code that runs at import needs the project imported anew. Forking from here saves the
start of the interpreter and of the runner, which is often most of the cost.
"""

import os
from typing import Any, Self

from .link import Link, LinkLostError, Process, StartFailedError
from .model import Order
from .site import Site

# Any other command may do work of its own with the project before it starts the runner.
DIRECT_COMMANDS = ("python", "pytest", "py.test")


class Nursery:
    def __init__(self, site: Site, link: Link) -> None:
        self._site = site
        self._link = link

    @classmethod
    def open(cls, site: Site) -> Self | None:
        """None if the command does not allow one."""
        if not os.path.basename(site.setup.workload.command[0]).startswith(DIRECT_COMMANDS):
            return None
        try:
            link = Link(site, Order(None), nursery=True)
        except StartFailedError:
            return None
        if link.greeting == [True]:
            return cls(site, link)
        link.close()
        return None

    def spawn(self, settings: dict[str, Any]) -> Process:
        self._link.send(settings)
        event = self._link.next_event()
        if event[0] != "started":
            raise LinkLostError
        self._site.yard.adopt(event[1])
        return _Child(self._link, event[1])

    def close(self) -> None:
        self._link.close()


class _Child:
    """It is not our own child, so the nursery tells us how it ends."""

    def __init__(self, nursery: Link, pid: int) -> None:
        self.pid = pid
        self._nursery = nursery
        self._status: int | None = None

    def poll(self) -> int | None:
        if self._status is None and (event := self._nursery.poll_event(0)):
            self._note(event)
        return self._status

    def wait(self) -> int:
        while self._status is None:
            self._note(self._nursery.next_event())
        return self._status

    def _note(self, event: list[Any]) -> None:
        self._status = event[1] if event[0] == "exit" else 1
        if event[0] != "exit":
            raise LinkLostError
