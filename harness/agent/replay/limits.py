"""Limits that the kernel enforces, so that they hold in C code and behind `except BaseException`.

The supervisor watches time and memory from outside as well, which is all there is on platforms
without these calls.
"""

from __future__ import annotations

import signal
import sys
from contextlib import suppress

_setitimer = getattr(signal, "setitimer", None)


def confine(memory: int, output: int) -> None:
    """Refuse to grow by more than `memory` bytes; die on writing a file of `output` bytes."""
    if sys.platform == "win32":
        return
    import resource

    def lower(kind: int, limit: int) -> None:
        soft, hard = resource.getrlimit(kind)
        if soft == resource.RLIM_INFINITY or limit < soft:
            resource.setrlimit(kind, (limit, hard))

    lower(resource.RLIMIT_CORE, 0)
    lower(resource.RLIMIT_FSIZE, output)
    with suppress(OSError), open("/proc/self/statm", "rb") as statm:
        lower(resource.RLIMIT_DATA, int(statm.read().split()[5]) * resource.getpagesize() + memory)
    with suppress(ValueError):  # Only the main thread may set handlers.
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        signal.signal(signal.SIGPROF, signal.SIG_DFL)


def die_after(cpu_seconds: float) -> None:
    """End this process with SIGPROF once it has used that much more CPU time. Zero cancels."""
    if _setitimer is not None:
        _setitimer(signal.ITIMER_PROF, cpu_seconds)
