"""The supervisor's end of a subject that waits after collection (`agent/replay/server.py`)."""

import json
import secrets
import signal
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import CannotRun
from ..launch import raise_agent_error
from ..recording import distinct_ids
from .guardian import remove_tree
from .model import ONCE_HUNG, PATIENT, Allowance, Order, Outcome, Result
from .site import Site
from .watch import POLL_SECONDS, Watch, resident_memory

LONGEST_SOCKET_PATH = 100
LOG_TAIL = 2000


class StartFailedError(Exception):
    """The subject never got as far as its runs."""

    def __init__(self, outcome: Outcome, log: str) -> None:
        self.outcome = outcome
        self.log = log


class SwapRefusedError(Exception):
    """The version cannot take effect in a process that has imported the original."""


class ServerLostError(Exception):
    """The server went away while its child was at work."""


def outcome_of_death(status: int) -> Outcome:
    killers = {"SIGPROF": Outcome.TIMEOUT, "SIGXFSZ": Outcome.OUTPUT}
    by_status = {-getattr(signal, name): o for name, o in killers.items() if hasattr(signal, name)}
    return by_status.get(status, Outcome.CRASH)


class Server:
    def __init__(self, site: Site, order: Order) -> None:
        """Start the subject on the scratch copy as it is now, and wait until it is ready."""
        self._site = site
        self._folder = site.yard.new_folder()
        self._log = self._folder / "log"
        self._socket: socket.socket | None = None
        self._lines: list[bytes] = []
        self._partial = b""
        began = time.monotonic()
        with _listening(self._folder) as (listener, address), self._log.open("ab") as log:
            token = secrets.token_hex(8)
            launch = site.prepare(self._folder, self._settings(order, address, token), order.reach)
            try:
                self._process = site.yard.start(
                    launch.command,
                    cwd=site.scratch.root,
                    env=launch.environment,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                )
            except OSError as error:
                raise CannotRun(f"Cannot start {launch.command[0]}: {error.strerror}") from error
            try:
                self._await_ready(listener, order, token)
            except BaseException:
                self.close()
                raise
        self.start_up = time.monotonic() - began
        self._memory = resident_memory(self._process.pid) + site.setup.limits.memory

    def _settings(self, order: Order, address: object, token: str) -> dict[str, Any]:
        setup, root = self._site.setup, self._site.scratch.root
        return {
            "address": address,
            "token": token,
            "taken": str(self._folder / "taken"),
            "copy": str(root),
            "outputs": setup.workload.function is not None,
            "printed": str(self._folder / "printed"),
            "compare": setup.compare,
            "no_fork": None if order.fork else "fresh processes were asked for",
            "swappable": [str((root / n).resolve()) for n in setup.scope.files] * order.warm,
            # The watch acts first and gives the label. The kernel stops what is too sudden for it.
            "memory": 2 * setup.limits.memory,
            "output": setup.limits.output,
        }

    def _await_ready(self, listener: socket.socket, order: Order, token: str) -> None:
        limits = self._site.setup.limits
        watch = Watch(self._process.pid, limits.memory)
        if order.expectation is not None and order.version.files:
            watch.allow(PATIENT.factor * order.expectation.start_up + PATIENT.floor)
        while self._socket is None:
            try:
                self._socket = listener.accept()[0]
            except TimeoutError:
                flooded = Outcome.OUTPUT if self._log.stat().st_size > limits.output else None
                ended = Outcome.MISSING if self._process.poll() is not None else None
                if outcome := ended or flooded or watch.check():
                    if not order.version.files:
                        raise_agent_error(self._folder)
                    raise StartFailedError(outcome, self._tail()) from None
        self._socket.settimeout(POLL_SECONDS)
        event = self._next_event(watch)
        if event[:2] != ["ready", token]:
            raise StartFailedError(Outcome.CRASH, self._tail())
        self.runs = distinct_ids(map(self._site.restored, event[2]))
        self.obstacle: str | None = event[3]
        self.shared: list[int] = event[4]
        self._positions = {run: position for position, run in enumerate(self.runs)}

    def execute(self, order: Order, runs: Sequence[str], results: dict[str, Result]) -> None:
        """Add to `results` until `runs` are done or the order says stop.

        A server that cannot fork dies with its first crash, and then leaves the rest undone.
        """
        results.update((r, Result(Outcome.MISSING)) for r in runs if r not in self._positions)
        runs = [run for run in runs if run in self._positions]
        job = self._job(order, runs)
        step = 0
        hung = any(result.outcome is Outcome.TIMEOUT for result in results.values())
        while step < len(runs):
            allowance = order.allowance(self._site.setup.limits, hung)
            factor, floor, _ = allowance or PATIENT
            timing = {"factor": factor, "floor": floor, "hung": allowance is ONCE_HUNG}
            self._send({**job, **timing, "start": step})
            job = {}
            step = self._supervise(order, runs, step, allowance, results)
            last = runs[step - 1]
            if self.obstacle or (last in order.stop_at and results[last].outcome != Outcome.PASSED):
                return
            hung |= results[last].outcome is Outcome.TIMEOUT

    def _job(self, order: Order, runs: Sequence[str]) -> dict[str, Any]:
        usual, root = order.expectation, self._site.scratch.root
        timed = order.allowance(self._site.setup.limits, hung=False) is not None
        outputs = usual.outputs if usual else {}
        return {
            "runs": [self._positions[run] for run in runs],
            "changed": [str((root / name).resolve()) for name in order.version.files] * order.warm,
            "cpu": [usual.cpu.get(run, 0) if usual else 0 for run in runs] if timed else None,
            "each_reach": order.each_reach,
            "warm_up": usual.warm_up if usual else 0,
            "expected": {self._positions[run]: outputs[run] for run in runs if run in outputs},
        }

    def _supervise(
        self,
        order: Order,
        runs: Sequence[str],
        step: int,
        allowance: Allowance | None,
        results: dict[str, Result],
    ) -> int:
        """Follow one process from `step` to its end. Returns the first step without a result."""
        pid = self._started()
        watch = Watch(pid, self._memory)
        event: list[Any] = ["end"]
        try:
            while event[0] == "end":
                watch.allow(order.seconds(runs[min(step, len(runs) - 1)], allowance))
                event = self._next_event(watch)
                if event[0] != "end":
                    break
                results.update((run, Result(Outcome.MISSING)) for run in runs[step : event[1]])
                run, step = runs[event[1]], int(event[1]) + 1
                results[run] = Result(Outcome(event[2]), *event[3:])
                if run in order.stop_at and event[2] != Outcome.PASSED:
                    return step
        finally:
            self._end_child(pid, event)
        if step == len(runs):
            return step
        if event[0] == "lost" and not self.obstacle:
            raise ServerLostError
        status = self._process.wait() if event[0] == "lost" else event[-1]
        outcome = event[1] if event[0] == "overrun" else outcome_of_death(status)
        results[runs[step]] = Result(outcome)
        return step + 1

    def _started(self) -> int:
        event = self._next_event(None)
        if event[0] == "refused":
            raise SwapRefusedError(event[1])
        if event[0] != "started":
            raise ServerLostError
        pid: int = event[1]
        if not self.obstacle:
            self._site.yard.adopt(pid)
        return pid

    def _end_child(self, pid: int, event: list[Any]) -> None:
        if self.obstacle:
            return
        self._site.yard.end(pid, alive=event[0] not in ("exit", "finished"))
        while event[0] not in ("exit", "lost"):
            event = self._next_event(None)
        self._log.write_bytes(b"")

    def _send(self, message: object) -> None:
        assert self._socket is not None
        self._socket.settimeout(None)
        try:
            self._socket.sendall(f"{json.dumps(message)}\n".encode())
        except OSError as error:
            raise ServerLostError from error
        self._socket.settimeout(POLL_SECONDS)

    def _next_event(self, watch: Watch | None) -> list[Any]:
        assert self._socket is not None
        while True:
            while self._lines:
                try:
                    event: list[Any] = json.loads(self._lines.pop())
                except ValueError:  # A child was killed in the middle of the line.
                    continue
                if event[0] == "broken":
                    raise CannotRun(f"In the subject's process, {event[1]}")
                return event
            try:
                data = self._socket.recv(1 << 16)
            except TimeoutError:
                if self._process.poll() is not None:
                    return ["lost"]
                if watch and (outcome := watch.check()):
                    return ["overrun", outcome]
                continue
            except OSError:
                data = b""
            if not data:
                return ["lost"]
            *lines, self._partial = (self._partial + data).split(b"\n")
            self._lines = [line for line in reversed(lines) if line]

    def _tail(self) -> str:
        with self._log.open("rb") as log:
            log.seek(max(0, self._log.stat().st_size - LOG_TAIL))
            return self._site.restored(log.read(LOG_TAIL).decode(errors="replace")).strip()

    def close(self) -> None:
        self._site.yard.end(self._process.pid, alive=self._process.poll() is None)
        self._process.wait()
        if self._socket is not None:
            self._socket.close()
        remove_tree(self._folder)


@contextmanager
def _listening(folder: Path) -> Iterator[tuple[socket.socket, object]]:
    path = str(folder / "socket")
    local = hasattr(socket, "AF_UNIX") and len(path.encode()) < LONGEST_SOCKET_PATH
    with socket.socket(socket.AF_UNIX if local else socket.AF_INET) as listener:
        listener.bind(path if local else ("127.0.0.1", 0))
        listener.listen(1)
        listener.settimeout(POLL_SECONDS)
        yield listener, listener.getsockname()
