"""Records the order of calls, and who made each, in bounded memory.

A call is two 64-bit words. The first is the key of its edge. The second says how many calls
earlier its caller started, which makes the sequence a call tree without any event for returns,
and keeps it right across threads, generators and coroutines.
"""

from __future__ import annotations

from _thread import RLock
from array import array
from collections import Counter
from itertools import chain
from sys import _getframe
from types import CodeType

from . import journal as events
from .journal import Journal

SEQUENCE_LIMIT = 1_000_000
"""The calls of one run whose order is kept. Its edges are counted to the end."""
CALL_SIZE = 16

_BUFFERED_WORDS = 1 << 16
_SPARE_WORDS = 1 << 12  # For other threads, between a full buffer and its flush.
_CALLS_BETWEEN_RUNS = 1 << 40
_CALL_TESTS = frozenset({"pytest_pyfunc_call", "_callTestMethod"})
"""Above these are only the runner's frames, dozens of them."""
_NO_CALLER = (None, 1, -_CALLS_BETWEEN_RUNS)


def edge_of(key: int) -> tuple[int, int]:
    """The numbers of the caller, or -1 if none is in scope, and of the callee."""
    return (key >> 32) - 1, (key & 0xFFFFFFFF) - 1


class CallLog:
    def __init__(self, journal: Journal) -> None:
        # By the address of a frame: its code, its share of an edge's key, and its call's number.
        self._frames: dict[int, tuple[CodeType | None, int, int]] = {}
        self._number = 0
        self._allowed = SEQUENCE_LIMIT
        self._suspended = (0, 0)
        self.write_to(journal)

    def write_to(self, journal: Journal) -> None:
        """Start afresh, as in a forked process."""
        self._journal = journal
        self._lock = RLock()
        self._memory = journal.memory("calls", 8 * (_BUFFERED_WORDS + _SPARE_WORDS))
        self._words = memoryview(self._memory).cast("q")
        self._position = 0
        self.begin_run()

    def enter(self, function: int, depth: int = 1) -> None:
        """Record the start of the frame that is `depth` frames up."""
        frame = _getframe(depth)
        frames = self._frames
        above = frame.f_back
        while above is not None:
            code, caller = above.f_code, frames.get(id(above))
            # The entry may be left from a dead frame at that address. If the code is the same,
            # the living frame is in scope, and so has replaced the entry.
            if caller is not None and caller[0] is code:
                break
            above = None if code.co_name in _CALL_TESTS else above.f_back
        else:
            caller = _NO_CALLER
        address = id(frame)
        # No call or jump from here to the last store, so no other thread can come between.
        number = self._number = self._number + 1
        position = self._position
        self._position = position + 2
        self._words[position + 1] = number - caller[2]
        self._words[position] = caller[1] + function
        frames[address] = frame.f_code, ((function + 1) << 32) + 1, number
        if position >= _BUFFERED_WORDS:
            self.flush()

    def begin_run(self) -> None:
        """Calls from now on are far from all earlier ones, which so cannot be their parents."""
        self._number = max(self._number, self._suspended[0]) + _CALLS_BETWEEN_RUNS
        self._allowed = SEQUENCE_LIMIT

    def suspend_run(self) -> None:
        self._suspended = self._number, self._allowed
        self.begin_run()

    def resume_run(self) -> None:
        self._number, self._allowed = self._suspended

    def flush(self) -> None:
        with self._lock:
            size, self._position = 8 * self._position, 0
            calls = self._memory[:size]
            self._memory[:size] = b"\0" * size
            kept = CALL_SIZE * min(self._allowed, size // CALL_SIZE)
            self._allowed -= kept // CALL_SIZE
            if kept:
                self._journal.write(events.CALLS, calls[:kept])
            if kept < size:
                edges = Counter(array("q", calls[kept:])[::2])
                self._journal.write(events.EDGES, array("q", chain(*edges.items())).tobytes())
