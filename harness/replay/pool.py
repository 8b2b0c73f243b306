"""Benches that work side by side. Threads suffice: the work is in the subject's processes."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from queue import Empty, LifoQueue
from typing import TypeVar

from .bench import Bench
from .model import Setup
from .yard import Yard

K = TypeVar("K")
T = TypeVar("T")
R = TypeVar("R")


class Pool:
    def __init__(self, setup: Setup, yard: Yard, jobs: int) -> None:
        self.setup = setup
        self._yard = yard
        self._jobs = jobs
        self._idle: LifoQueue[Bench] = LifoQueue()
        self._threads = ThreadPoolExecutor(jobs, thread_name_prefix="cbre-bench")

    @contextmanager
    def bench(self) -> Iterator[Bench]:
        """An idle bench, made if there is none."""
        try:
            bench = self._idle.get_nowait()
        except Empty:
            bench = Bench(self.setup, self._yard, self._yard.new_folder())
        try:
            yield bench
        finally:
            self._idle.put(bench)

    def call(self, work: Callable[[Bench, T], R], item: T) -> R:
        with self.bench() as bench:
            return work(bench, item)

    def map(
        self, work: Callable[[Bench, T], R], items: Iterable[tuple[K, T]]
    ) -> Iterator[tuple[K, R]]:
        """Each key with its item's result, as they finish. Items are drawn only when needed."""
        items = iter(items)
        pending: dict[Future[R], K] = {}
        try:
            while True:
                for key, item in itertools.islice(items, 2 * self._jobs - len(pending)):
                    pending[self._threads.submit(self.call, work, item)] = key
                if not pending:
                    return
                for future in wait(pending, return_when=FIRST_COMPLETED).done:
                    yield pending.pop(future), future.result()
        finally:
            for future in pending:
                future.cancel()

    def close(self) -> None:
        """Call this after the yard is closed, which is what ends the work in hand."""
        self._threads.shutdown(cancel_futures=True)
        while not self._idle.empty():
            self._idle.get().close()
