"""Work spread over processes, which stop at once when the caller does."""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import TypeVar

from gridfall.errors import GridfallError, whole_number

Task = TypeVar("Task")
Result = TypeVar("Result")
StageProgress = Callable[[str, int, int], object]
"""Is told the name of a stage of the work, the number done and the total."""
MOST_WORKERS_ON_WINDOWS = 61  # a process there can wait for no more


def worker_count(asked: int | None) -> int:
    """None asks for all cores."""
    if asked is not None:
        return whole_number("workers", asked, least=1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """The calling process alone. Its subclasses have other processes do the work."""

    task_s = 0.5
    """How long a task should take: worth sending and storing, yet little to lose at a kill."""

    @property
    def count(self) -> int:
        return 1

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """The results as they finish. Tasks are drawn only as workers are about to need them."""
        return map(function, tasks)

    def close(self) -> None:
        """Stop at once, whatever is still running."""


class Processes(Workers):
    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)

    @property
    def count(self) -> int:
        return self._count

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        waiting = iter(tasks)
        running: set[Future[Result]] = set()
        try:
            while True:
                for task in itertools.islice(waiting, 2 * self.count - len(running)):
                    with _interrupts_held_back():
                        running.add(self._pool.submit(function, task))
                if not running:
                    return
                done, running = wait(running, return_when=FIRST_COMPLETED)
                for future in sorted(done, key=lambda future: future.exception() is not None):
                    yield future.result()
        except BrokenProcessPool:
            raise GridfallError(
                "A worker process died. It may have run out of memory: try fewer workers. In a "
                'script, start several workers only under `if __name__ == "__main__":`.'
            ) from None

    def close(self) -> None:
        # Python has no public way to do this before 3.14.
        for process in list((self._pool._processes or {}).values()):
            process.terminate()
        # A worker that was stopped in the middle of an answer would leave the pool waiting for
        # the rest, as long as this process holds the pipe's other end.
        self._pool._result_queue._writer.close()  # type: ignore[attr-defined]
        self._pool.shutdown(cancel_futures=True)


def local_workers(count: int) -> Workers:
    if sys.platform == "win32":
        count = min(count, MOST_WORKERS_ON_WINDOWS)
    return Workers() if count == 1 else Processes(count)


@contextmanager
def _interrupts_held_back() -> Iterator[None]:
    """A worker inherits the blocked signal, so Ctrl-C cannot catch it while it starts."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
