"""Running many independent jobs in helper processes, on this machine or on a Dask cluster."""

import contextlib
import itertools
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from whosways.runtime.clock import thread_pool
from whosways.runtime.errors import whole_number
from whosways.runtime.processes.cached_callable import Parcel
from whosways.runtime.processes.cluster import Place, Stop, cluster
from whosways.runtime.processes.watchdog import Limits, Watchdog
from whosways.runtime.processes.worker import (
    HelperCrashedError,
    HelperStoppedError,
    borrow_helper,
    dismiss_tainted,
)

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

#: Told how much of the work is done, and how much there is.
Progress = Callable[[int, int], None]

_BATCH_SECONDS = 0.1  # long enough to hide the cost of sending a batch
_LARGEST_BATCH = 4096


def no_progress(done: int, total: int) -> None:
    pass


def worker_count(workers: int | None) -> int:
    """The number asked for, or else the cores that this process may use."""
    if workers is not None:
        return whole_number(workers, "workers", 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Failure:
    """Takes the place of the outcome of a job that crashed, or was stopped at a limit."""

    job: Any
    cause: str  # crash, timeout or memout
    detail: str
    seconds: float


def map_unordered(
    function: Callable[[Job], Outcome],
    jobs: Iterable[Job],
    workers: int | None,
    scheduler: str | None = None,
    foreign: bool = False,
) -> Generator[Outcome, None, None]:
    """Yield `function(job)` for each job as it finishes. Jobs are drawn only as they are needed.

    `function` is sent to each local helper once, so it may carry large shared data. `foreign`
    says that it runs a user's code: whatever that leaves running is killed at the end.
    """
    if worker_count(workers) == 1 and scheduler is None:
        try:
            yield from map(function, jobs)
        finally:
            dismiss_tainted()
        return
    batches = map_batches(function, jobs, workers, scheduler, None, foreign)
    with contextlib.closing(batches):
        for outcomes in batches:
            yield from outcomes


def map_batches(
    function: Callable[[Any], Any],
    jobs: Iterable[Any],
    workers: int | None,
    scheduler: str | None,
    limits: Limits | None,
    foreign: bool = False,
) -> Generator[list[Any], None, None]:
    """`map_unordered`, a list at a time. With limits, a job's outcome may be a `Failure`."""
    work = _Work(Parcel.of(partial(_apply, function)), limits, foreign)
    fresh = iter(jobs)
    size = 1
    returned: deque[Any] = deque()  # jobs that a batch had no time for
    suspects: deque[Any] = deque()  # jobs of a batch that failed, to be run one by one
    running: dict[Future[Any], list[Any]] = {}

    def next_batch() -> list[Any]:
        if suspects:
            return [suspects.popleft()]
        batch = [returned.popleft() for _ in range(min(size, len(returned)))]
        return batch or list(itertools.islice(fresh, size))

    place = _threads(worker_count(workers)) if scheduler is None else cluster(scheduler)
    with place as (executor, slots, stop):
        finished: list[Any] = []
        while True:
            while len(running) < slots() and (batch := next_batch()):
                running[executor.submit(_run_batch, work, batch, stop)] = batch
            if finished:
                yield finished
            if not running:
                return
            finished = []
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                batch = running.pop(future)
                (outcomes, seconds) = future.result()
                if outcomes:
                    returned.extend(batch[len(outcomes) :])
                else:
                    suspects.extend(batch)
                finished += outcomes
                fitting = int(len(outcomes) * _BATCH_SECONDS / max(seconds, 1e-6))
                size = max(1, min(fitting, 4 * size, _LARGEST_BATCH))


@contextlib.contextmanager
def _threads(count: int) -> Iterator[Place]:
    """A thread for each helper, and a batch in waiting for each so that none stands idle."""
    stop = threading.Event()
    executor = thread_pool(count)
    try:
        yield Place(executor, lambda: 2 * count, stop)
    finally:
        stop.set()
        executor.shutdown(cancel_futures=True)
        dismiss_tainted()


@dataclass(frozen=True)
class _Work:
    parcel: Parcel
    limits: Limits | None
    foreign: bool


def _run_batch(work: _Work, batch: list[Any], stop: Stop) -> tuple[list[Any], float]:
    """The outcomes of a batch's first jobs, and their seconds; none if one of several fails."""
    with borrow_helper() as helper:
        helper.tainted |= work.foreign
        work.parcel.deliver(helper, stop.is_set)
        if work.limits is None:
            return work.parcel.call(helper, batch, cancelled=stop.is_set)  # type: ignore[no-any-return]
        watchdog = Watchdog(work.limits, helper.process.pid)
        try:
            return work.parcel.call(  # type: ignore[no-any-return]
                helper,
                batch,
                on_report=watchdog.hear,
                cancelled=lambda: stop.is_set() or watchdog.barks(),
            )
        except (HelperCrashedError, HelperStoppedError) as error:
            cause, detail = watchdog.verdict or ("crash", str(error))
            failure = Failure(batch[0], cause, detail, watchdog.seconds())
            return [failure] if len(batch) == 1 else [], failure.seconds


def _apply(function: Callable[[Any], Any], batch: list[Any]) -> tuple[list[Any], float]:
    """In a helper. It stops early after slow jobs, so that finished work is not held back."""
    outcomes = []
    started = time.monotonic()
    for job in batch:
        outcomes.append(function(job))
        if time.monotonic() > started + 2 * _BATCH_SECONDS:
            break
    return outcomes, time.monotonic() - started
