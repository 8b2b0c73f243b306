"""Shares the cores among threads, so that one can work while another's subject sleeps."""

import math
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager


class Cores:
    """Each method acts for the thread that calls it."""

    def __init__(self, count: float = math.inf) -> None:
        self._count = count
        self._busy: set[int] = set()
        self._queue: deque[int] = deque()
        self._changed = threading.Condition()

    @contextmanager
    def held(self) -> Iterator[None]:
        self.take()
        try:
            yield
        finally:
            self.release()

    def take(self, *, first: bool = False) -> None:
        """Wait for a core, in turn unless `first`. A thread that has one keeps it."""
        me = threading.get_ident()
        with self._changed:
            if me not in self._busy:
                (self._queue.appendleft if first else self._queue.append)(me)
                self._changed.wait_for(
                    lambda: self._queue[0] == me and len(self._busy) < self._count
                )
                self._busy.add(self._queue.popleft())
                self._changed.notify_all()

    def seize(self) -> None:
        """Take a core even if none is free: a subject that wakes cannot be made to wait."""
        with self._changed:
            self._busy.add(threading.get_ident())

    def release(self) -> None:
        with self._changed:
            self._busy.discard(threading.get_ident())
            self._changed.notify_all()
