"""Running many independent jobs in helper processes, on this machine or on a Dask cluster."""

import contextlib
import itertools
import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from whosways.instances.errors import InputError, whole_number
from whosways.runtime.helper import HelperCrashedError, HelperStoppedError, borrow_helper
from whosways.runtime.watchdog import Limits, Watchdog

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
) -> Generator[Outcome, None, None]:
    """Yield `function(job)` for each job as it finishes. Jobs are drawn only as they are needed.

    `function` is sent to each local helper once, so it may carry large shared data.
    """
    if worker_count(workers) == 1 and scheduler is None:
        yield from map(function, jobs)
        return
    with contextlib.closing(map_batches(function, jobs, workers, scheduler, None)) as batches:
        for outcomes in batches:
            yield from outcomes


def map_batches(
    function: Callable[[Any], Any],
    jobs: Iterable[Any],
    workers: int | None,
    scheduler: str | None,
    limits: Limits | None,
) -> Generator[list[Any], None, None]:
    """`map_unordered`, a list at a time. With limits, a job's outcome may be a `Failure`."""
    import cloudpickle

    packed = cloudpickle.dumps(function)
    fresh, size = iter(jobs), 1
    returned: deque[Any] = deque()  # jobs that a batch had no time for
    suspects: deque[Any] = deque()  # jobs of a batch that failed, to be run one by one
    running: dict[Future[Any], list[Any]] = {}

    def next_batch() -> list[Any]:
        if suspects:
            return [suspects.popleft()]
        batch = [returned.popleft() for _ in range(min(size, len(returned)))]
        return batch or list(itertools.islice(fresh, size))

    place = _threads(worker_count(workers)) if scheduler is None else _cluster(scheduler)
    with place as (executor, slots, stop):
        finished: list[Any] = []
        while True:
            while len(running) < slots() and (batch := next_batch()):
                running[executor.submit(_run_batch, packed, batch, limits, stop)] = batch
            if finished:
                yield finished
            if not running:
                return
            finished = []
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                batch, (outcomes, seconds) = running.pop(future), future.result()
                if outcomes:
                    returned.extend(batch[len(outcomes) :])
                else:
                    suspects.extend(batch)
                finished += outcomes
                fitting = int(len(outcomes) * _BATCH_SECONDS / max(seconds, 1e-6))
                size = max(1, min(fitting, 4 * size, _LARGEST_BATCH))


class _Place(NamedTuple):
    executor: Executor
    slots: Callable[[], int]  # how many batches to keep under way
    stop: threading.Event | None


@contextlib.contextmanager
def _threads(count: int) -> Iterator[_Place]:
    """A thread for each helper, and a batch in waiting for each so that none stands idle."""
    stop, executor = threading.Event(), ThreadPoolExecutor(count)
    try:
        yield _Place(executor, lambda: 2 * count, stop)
    finally:
        stop.set()
        executor.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[_Place]:
    """Dask runs a batch again elsewhere if its worker dies."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers: {error}") from None
    with client:
        executor = client.get_executor(pure=False)
        threads = _every_second(lambda: sum(client.nthreads().values()))
        try:
            yield _Place(executor, lambda: 2 * max(1, threads()), None)
        finally:
            executor.shutdown(wait=False)


def _every_second(ask: Callable[[], int]) -> Callable[[], int]:
    asked, answer = -math.inf, 0

    def remembered() -> int:
        nonlocal asked, answer
        if time.monotonic() > asked + 1:
            asked, answer = time.monotonic(), ask()
        return answer

    return remembered


def _run_batch(
    packed: bytes, batch: list[Any], limits: Limits | None, stop: threading.Event | None
) -> tuple[list[Any], float]:
    """The outcomes of a batch's first jobs, and their seconds; none if one of several fails."""
    stopped = stop.is_set if stop else lambda: False
    with borrow_helper() as helper:
        if helper.installed != packed:
            helper.call(_install, packed, cancelled=stopped)
            helper.installed = packed
        if limits is None:
            return helper.call(_apply, batch, cancelled=stopped)  # type: ignore[no-any-return]
        watchdog = Watchdog(limits, helper.process.pid)
        try:
            return helper.call(  # type: ignore[no-any-return]
                _apply,
                batch,
                on_report=watchdog.hear,
                cancelled=lambda: stopped() or watchdog.barks(),
            )
        except (HelperCrashedError, HelperStoppedError) as error:
            cause, detail = watchdog.verdict or ("crash", str(error))
            failure = Failure(batch[0], cause, detail, watchdog.seconds())
            return [failure] if len(batch) == 1 else [], failure.seconds


# What follows runs inside the helpers.

_function: Any = None


def _install(packed: bytes) -> None:
    import pickle

    global _function
    _function = pickle.loads(packed)


def _apply(batch: list[Any]) -> tuple[list[Any], float]:
    """Stop early after slow jobs, so that finished work is not held back."""
    outcomes, started = [], time.monotonic()
    for job in batch:
        outcomes.append(_function(job))
        if time.monotonic() > started + 2 * _BATCH_SECONDS:
            break
    return outcomes, time.monotonic() - started
