"""Running many independent jobs on all cores."""

import itertools
import os
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from whosways.instances.errors import whole_number
from whosways.solvers.helper import Helper, borrow_helper

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

#: Told how much of the work is done, and how much there is.
Progress = Callable[[int, int], None]
Cancelled = Callable[[], bool]

_BATCH_SECONDS = 0.1  # long enough to hide the cost of sending a batch


def no_progress(done: int, total: int) -> None:
    pass


def worker_count(workers: int | None) -> int:
    """The number asked for, or else the cores that this process may use."""
    if workers is not None:
        return whole_number(workers, "workers", 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    work: Callable[[Cancelled], Iterable[Outcome]], count: int
) -> Generator[Outcome, None, None]:
    """Merge what `count` threads yield. An error or Ctrl-C cancels them all, and waits for them."""
    results: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    stop = threading.Event()

    def run() -> None:
        try:
            for outcome in work(stop.is_set):
                results.put(("outcome", outcome))
            results.put(("done", None))
        except BaseException as error:
            results.put(("error", error))

    threads = [threading.Thread(target=run, daemon=True) for _ in range(count)]
    try:
        for thread in threads:
            thread.start()
        while count:
            kind, value = results.get()
            if kind == "error":
                raise value
            if kind == "done":
                count -= 1
            else:
                yield value
    finally:
        stop.set()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()


def map_unordered(
    function: Callable[[Job], Outcome], jobs: Iterable[Job], workers: int | None
) -> Generator[Outcome, None, None]:
    """Yield `function(job)` for each job as it finishes. Jobs are drawn only as they are needed.

    `function` is sent to each helper once, so it may carry large shared data.
    """
    count = worker_count(workers)
    if count == 1:
        yield from map(function, jobs)
        return
    pending, lock = iter(jobs), threading.Lock()

    def take(size: int) -> list[Job]:
        with lock:
            return list(itertools.islice(pending, size))

    def work(cancelled: Cancelled) -> Iterator[Outcome]:
        if not (batch := take(1)):
            return
        with borrow_helper() as helper:
            helper.call(_install, function, cancelled=cancelled)
            while batch and not cancelled():
                outcomes, size = _timed_batch(helper, batch, cancelled)
                yield from outcomes
                batch = batch[len(outcomes) :] or take(size)
            helper.call(_install, None, cancelled=cancelled)

    yield from in_threads(work, count)


def _timed_batch(helper: Helper, batch: list[Any], cancelled: Cancelled) -> tuple[list[Any], int]:
    """Run some of a batch, and choose the size of the next."""
    started = time.monotonic()
    outcomes = helper.call(_apply, batch, cancelled=cancelled)
    quick = time.monotonic() - started < _BATCH_SECONDS / 2
    return outcomes, min(2 * len(outcomes), 256) if quick else max(1, len(outcomes) // 2)


# What follows runs inside the helpers.

_function: Any = None


def _install(function: Any) -> None:
    global _function
    _function = function


def _apply(batch: list[Any]) -> list[Any]:
    """Stop early after slow jobs, so that finished work is not held back."""
    outcomes, deadline = [], time.monotonic() + 2 * _BATCH_SECONDS
    for job in batch:
        outcomes.append(_function(job))
        if time.monotonic() > deadline:
            break
    return outcomes
