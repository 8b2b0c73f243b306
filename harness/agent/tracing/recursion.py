"""Keeps a trace function alive when the subject hits the recursion limit.

The trace function needs a frame of its own, so it would be the one to overflow, and the
interpreter drops a trace function that raises. Near the limit we therefore raise the limit,
throw the RecursionError ourselves at the depth where it is due, and let a profile function put
the trace function back. Both go again when the stack has unwound.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from opcode import opmap
from sys import getrecursionlimit, gettrace, setprofile, setrecursionlimit, settrace
from types import FrameType

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

EXTRA_DEPTH = 50
_SAFE_DISTANCE = 15

# `REACH(None, NOTHING)` is the cheapest way to overflow a little before the trace function would.
REACH: Callable[[Any, Any], Any]
NOTHING: Any = ((((((((int,),),),),),),),)
_TAKE_A_LEVEL: set[int] = set()
"""The instructions that overflow in the last frame, even if they start no Python function."""
if sys.version_info >= (3, 12):

    def REACH(value: Any, kinds: Any) -> None:
        """Only Python frames count, and the stack grows by one at a time."""

else:
    REACH = isinstance  # Each nested tuple counts as a level, as do calls of built-ins.
    _TAKE_A_LEVEL = {opmap["COMPARE_OP"], opmap["CONTAINS_OP"]}
    if sys.version_info < (3, 11):  # 3.11 specialises most calls of built-ins, without the check.
        _TAKE_A_LEVEL |= {number for name, number in opmap.items() if name.startswith("CALL")}


def guard(trace: Callable[[FrameType, str, Any], Any]) -> None:
    """Called by `trace`, which has raised the limit. Meanwhile its last argument is True."""
    limit = getrecursionlimit() - EXTRA_DEPTH

    def guarded_trace(frame: FrameType, event: str, _: Any) -> Any:
        # This function and `_has_room` are the two frames above the subject's.
        if getrecursionlimit() == limit + EXTRA_DEPTH and not _has_room(EXTRA_DEPTH - 2):
            raise RecursionError("maximum recursion depth exceeded")
        local_trace = trace(frame, event, True)
        if _TAKE_A_LEVEL and local_trace is None and not _has_room(EXTRA_DEPTH - 1):
            frame.f_trace_opcodes = True
            return _overflow_in_c
        return local_trace

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if gettrace() is None:
            settrace(guarded_trace)
            if event == "call":
                trace(frame, event, True)
        elif event == "return" and _has_room(EXTRA_DEPTH + _SAFE_DISTANCE):
            if getrecursionlimit() == limit + EXTRA_DEPTH:
                setrecursionlimit(limit)
            settrace(trace)
            setprofile(None)

    setprofile(watch)
    settrace(guarded_trace)


def is_guard(function: object) -> bool:
    return getattr(function, "__module__", None) == __name__


def _overflow_in_c(frame: FrameType, event: str, _: Any) -> None:
    """Traces a frame that is right at the limit."""
    if event == "opcode" and frame.f_code.co_code[frame.f_lasti] in _TAKE_A_LEVEL:
        raise RecursionError("maximum recursion depth exceeded")


def _has_room(frames: int) -> bool:
    try:
        _descend(frames - 1)
    except RecursionError:
        return False
    return True


def _descend(frames: int) -> None:
    if frames:
        _descend(frames - 1)
