"""What a workload's driver tells the agent, and asks of it, inside the subject's process."""

from __future__ import annotations

from collections.abc import Sequence


class Session:
    """The drivers for pytest, unittest and functions call these methods, in this order.

    A tracing session records what happens. A replaying session also decides which runs happen.
    """

    quiet = False
    """True if nobody reads the runner's report. The driver then runs serially, never stops at a
    failure, and skips whatever only serves the report, such as formatting tracebacks."""

    def start(self, runner: str) -> None:
        """A runner starts, before it imports anything: `pytest`, `unittest` or `function`."""

    def delegate(self) -> None:
        """The runs will happen in worker processes, so nothing else is called in this one."""

    def choose(self, runs: Sequence[str]) -> Sequence[int] | None:
        """Called once, when everything is imported and collected, with the ids of all runs.

        Returns the positions of the runs to execute, in that order; None means all, as usual.
        It may fork, and so return in many processes. Runs that could not be collected are
        missing from `runs`; in a quiet session the others still go on.
        """
        return None

    def begin(self, run: str, markers: Sequence[str] = ()) -> None:
        """A run starts, before its set-up."""

    def enter_shared(self) -> None:
        """Work for more than one run starts, such as a module-scoped fixture. May nest."""

    def leave_shared(self) -> None:
        """That work is over."""

    def end(self, run: str, outcome: str, output: object = None) -> None:
        """A run is over, after its tear-down: `passed`, `failed` or `skipped`.

        For a function, `output` is what it returned, or the exception that it raised.
        """

    def finish(self) -> None:
        """The chosen runs are over, and their fixtures torn down. It may end the process."""
