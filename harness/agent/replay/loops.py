"""Breaks out of endless loops without ending the process, in a version that has hung before.

Hundreds of runs may reach one such loop, and a new process for each would take minutes. A timer
samples the stack instead. The first run to stay in a function for too long shows that this
function loops. Later runs are broken off as soon as they stay there several times longer than
they took, in all, on the original. Loops that this misses meet the limits in `limits.py`.

So do loops in other threads, and those of a run that has started threads: the threads would go on,
at the expense of later runs.
"""

from __future__ import annotations

import signal
import threading
from time import thread_time
from types import CodeType, FrameType

SAMPLES = 3  # One long pause, such as a garbage collection, then counts for a third at most.
LEAST_SECONDS = 0.0005
LEARNING_SECONDS = 0.1


class RunTimedOut(BaseException):
    pass


def is_possible() -> bool:
    """Whether the real-time timer is there, and not the subject's."""
    return (
        hasattr(signal, "setitimer")
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
    )


class LoopBreaker:
    def __init__(self) -> None:
        self._known: set[CodeType] = set()
        self._stack: list[FrameType] = []
        self._ages: list[int] = []
        self._armed = False
        self.fired = False

    def arm(self, seconds: float) -> None:
        """Watch a run that is slow once it has taken this much CPU time."""
        self.fired, self._armed = False, is_possible()
        if self._armed:
            self._interval = self._nap = seconds / SAMPLES + LEAST_SECONDS
            self._last = thread_time()
            self._threads = threading.active_count()
            self._deadline = self._last + seconds + LEARNING_SECONDS
            signal.signal(signal.SIGALRM, self._sample)
            signal.setitimer(signal.ITIMER_REAL, self._nap)

    def disarm(self) -> None:
        armed, self._armed, self._stack = self._armed, False, []
        if armed and signal.getsignal(signal.SIGALRM) == self._sample:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)

    def _sample(self, _: int, frame: FrameType | None) -> None:
        if not self._armed:
            return
        now = thread_time()
        if threading.active_count() > self._threads:
            self._nap, self._stack = LEARNING_SECONDS, []
        elif now - self._last < self._interval / 2:  # Asleep, or waiting for a core.
            self._nap = min(2 * self._nap, LEARNING_SECONDS)
        elif now - self._last >= 0.9 * self._interval:  # Not all of a nap is CPU time.
            self._last, self._nap = now, self._interval
            self._note(frame)
            if now > self._deadline and self._ages[0] >= SAMPLES:
                self._known.add(self._staying(self._ages[0] / 2)[-1])
            if not self._known.isdisjoint(self._staying(SAMPLES)):
                self.fired, self._armed = True, False
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                raise RunTimedOut
        signal.setitimer(signal.ITIMER_REAL, self._nap)

    def _note(self, frame: FrameType | None) -> None:
        """Count, for each frame from the outermost, the samples in a row that have seen it."""
        stack = []
        while frame is not None:
            stack.append(frame)
            frame = frame.f_back
        stack.reverse()
        before = zip(stack, self._stack, self._ages, strict=False)
        ages = [age + 1 for new, old, age in before if new is old]
        self._stack, self._ages = stack, ages + [1] * (len(stack) - len(ages))

    def _staying(self, samples: float) -> list[CodeType]:
        return [f.f_code for f, age in zip(self._stack, self._ages, strict=True) if age >= samples]
