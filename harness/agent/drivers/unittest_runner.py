"""Drives a unittest suite by listening to its result object."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator

from ..session import Session

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_OUTCOMES = {
    "addSuccess": "passed",
    "addSkip": "skipped",
    "addExpectedFailure": "skipped",
    "addError": "failed",
    "addFailure": "failed",
    "addUnexpectedSuccess": "failed",
}


def drive(session: Session, run: Callable[[Any, Any], Any], suite: Any, result: Any) -> Any:
    """Do `run(suite, result)`, where `run` is that of `unittest.TestSuite`."""
    session.start("unittest")
    # The loader stands a made-up test of its own in for each module that it cannot import.
    tests = [test for test in _tests_in(suite) if type(test).__module__ != "unittest.loader"]
    chosen = session.choose([test.id() for test in tests])
    if chosen is not None:
        tests = [tests[position] for position in chosen]
        suite = sys.modules["unittest.suite"].TestSuite(tests)
    listener = _Listener(session, tests)
    del tests
    listener.attach(result)
    try:
        return run(suite, result)
    finally:
        listener.detach(result)
        session.finish()


def _tests_in(suite: Any) -> Iterator[Any]:
    for member in suite:
        if hasattr(member, "__iter__"):
            yield from _tests_in(member)
        elif hasattr(member, "id"):
            yield member


class _Listener:
    def __init__(self, session: Session, tests: list[Any]) -> None:
        self._session = session
        # Only names are kept, since a suite lets go of each test that it has run.
        self._waiting = {
            id(test): (test.id(), type(test).__module__, type(test).__qualname__) for test in tests
        }
        self._current: Any = None
        self._outcome = "passed"
        self._events = ("startTest", "stopTest", "addSubTest", *_OUTCOMES)

    def attach(self, result: Any) -> None:
        if self._session.quiet:
            result.failfast = result.buffer = False
        for event in self._events:
            if hasattr(result, event):
                setattr(result, event, self._listening(event, getattr(result, event)))

    def detach(self, result: Any) -> None:
        for event in self._events:
            vars(result).pop(event, None)

    def _listening(self, event: str, report: Callable[..., Any]) -> Callable[..., Any]:
        def listen(test: Any, *args: Any, **options: Any) -> Any:
            self._hear(event, test, args)
            return None if self._session.quiet else report(test, *args, **options)

        return listen

    def _hear(self, event: str, test: Any, args: tuple[Any, ...]) -> None:
        if self._current is None:
            if type(test).__name__ == "_ErrorHolder":
                self._lose_group(test.id(), _OUTCOMES[event])
                return
            if event == "stopTest" or type(test).__module__ == "unittest.loader":
                return
            # Any event may be the first: some versions do not start a test that they skip.
            self._waiting.pop(id(test), None)
            self._current, self._outcome = test, "passed"
            self._session.begin(test.id())
        if event == "stopTest" and test is self._current:
            self._current = None
            if isinstance(sys.exc_info()[1], KeyboardInterrupt) and not self._session.quiet:
                self._outcome = "skipped"
            self._session.end(test.id(), self._outcome)
        elif _OUTCOMES.get(event) == "failed" or (event == "addSubTest" and args[1] is not None):
            self._outcome = "failed"
        elif event in _OUTCOMES and test is self._current and self._outcome != "failed":
            self._outcome = _OUTCOMES[event]

    def _lose_group(self, fixture: str, outcome: str) -> None:
        """`setUpClass (mod.Class)` or `setUpModule (mod)` raised, so its tests will not start."""
        method, _, group = fixture.rstrip(")").partition(" (")
        if not method.startswith("setUp"):
            return
        lost = []
        for key, (_, module, name) in self._waiting.items():
            if group == (module if method == "setUpModule" else f"{module}.{name}"):
                lost.append(key)
            elif lost:
                break
        for key in lost:
            run = self._waiting.pop(key)[0]
            self._session.begin(run)
            self._session.end(run, outcome)
