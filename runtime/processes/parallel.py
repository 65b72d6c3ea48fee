"""Running many independent jobs in worker processes, on this machine or on a Dask cluster.

Jobs travel in batches, whose size adapts so that each takes about a tenth of a second. A thread,
here or on a Dask worker, hands each batch to a worker process and watches it. If a batch crashes or
exceeds a limit, its jobs are run again one at a time, so that only the guilty one fails.
"""

import contextlib
import itertools
import math
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from functools import partial
from typing import Generic, NoReturn, TypeVar

from whosways.runtime.clock import thread_pool
from whosways.runtime.enums import Cause
from whosways.runtime.errors import whole_number
from whosways.runtime.processes.cached_callable import CachedCallable
from whosways.runtime.processes.cluster import (
    ClusterError,
    ExecutorHandle,
    StopSignal,
    WorkersKilledError,
    cluster,
)
from whosways.runtime.processes.watchdog import ResourceLimits, Watchdog
from whosways.runtime.processes.worker import (
    WorkerCrashedError,
    WorkerStoppedError,
    borrow_worker,
    kill_user_workers,
)

Job = TypeVar("Job")
Value = TypeVar("Value")
Outcome = TypeVar("Outcome", covariant=True)

#: Is told how much of the work is done, and how much there is.
Progress = Callable[[int, int], None]

# This is long enough to hide the cost of sending a batch.
_BATCH_SECONDS = 0.1
_LARGEST_BATCH = 4096


def no_progress(done: int, total: int) -> None:
    pass


def worker_count(workers: int | None) -> int:
    """The number asked for, or else the cores that this process may use."""
    if workers is not None:
        return whole_number(workers, "workers", 1, 1024)
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Failure(Generic[Job]):
    """Takes the place of the outcome of a job that crashed, or was stopped at a limit."""

    job: Job
    cause: Cause
    detail: str
    seconds: float
    cpu_seconds: float | None = None


def raise_failure(failure: Failure[Job]) -> NoReturn:
    raise ClusterError(failure.detail)


def map_unordered(
    function: Callable[[Job], Outcome],
    jobs: Iterable[Job],
    workers: int | None,
    scheduler: str | None = None,
    runs_user_code: bool = False,
    on_failure: Callable[[Failure[Job]], Outcome] = raise_failure,
) -> Generator[Outcome, None, None]:
    """Yield `function(job)` for each job as it finishes. Jobs are drawn only as they are needed.

    Parameters
    ----------
    function
        It is sent to each local worker once, so it may carry large shared data.
    workers
        With one worker and no scheduler, the jobs run in this process.
    runs_user_code
        If so, whatever the function leaves running is killed at the end.
    on_failure
        Gives the outcome of a job that kills a cluster's workers.
    """
    if worker_count(workers) == 1 and scheduler is None:
        try:
            yield from map(function, jobs)
        finally:
            kill_user_workers()
        return
    batches = map_batches(function, jobs, workers, scheduler, None, runs_user_code)
    with contextlib.closing(batches):
        for outcomes in batches:
            for outcome in outcomes:
                yield on_failure(outcome) if isinstance(outcome, Failure) else outcome


def map_batches(
    function: Callable[[Job], Outcome],
    jobs: Iterable[Job],
    workers: int | None,
    scheduler: str | None,
    limits: ResourceLimits | None,
    runs_user_code: bool = False,
) -> Generator[list[Outcome | Failure[Job]], None, None]:
    """As `map_unordered`, but a list at a time, always in workers, and under limits if given."""
    runner = _BatchRunner(CachedCallable.of(partial(_apply, function)), limits, runs_user_code)
    queue = _JobQueue(iter(jobs))
    running: dict[Future[_BatchResult[Outcome | Failure[Job]]], list[Job]] = {}
    opened = _local_threads(worker_count(workers)) if scheduler is None else cluster(scheduler)
    with opened as handle:
        suspects: list[list[Job]] = []
        finished: list[Outcome | Failure[Job]] = []
        while True:
            try:
                # New batches start before we yield, so that no worker waits for our caller.
                wanted = handle.backlog(queue.batch_seconds)
                while len(running) < wanted and (batch := queue.next_batch()):
                    running[handle.executor.submit(runner, batch, handle.stop)] = batch
                # Dask blames a dead worker on all the batches that it held. One that is alone on
                # the cluster has no other to blame.
                is_alone = not running and bool(suspects)
                if is_alone:
                    batch = suspects.pop()
                    running[handle.executor.submit(runner, batch, handle.stop)] = batch
            except ClusterError:
                yield finished
                raise
            if finished:
                yield finished
            if not running:
                return
            finished = []
            for future in _next_done(running, handle):
                batch = running.pop(future)
                try:
                    result = _result_of(future, handle)
                except WorkersKilledError as error:
                    if is_alone and len(batch) == 1:
                        finished.append(Failure(batch[0], Cause.CRASH, str(error), 0.0))
                    else:
                        half = len(batch) // 2
                        suspects += filter(None, [batch[:half], batch[half:]])
                except ClusterError:
                    yield finished
                    raise
                else:
                    queue.take_back(batch, len(result.outcomes), result.seconds)
                    finished += result.outcomes


def _next_done(futures: Collection[Future[Value]], handle: ExecutorHandle) -> set[Future[Value]]:
    while not (done := wait(futures, timeout=1, return_when=FIRST_COMPLETED).done):
        # This notices a cluster that has lost its workers or its scheduler.
        handle.capacity()
    return done


def _result_of(future: Future[Value], handle: ExecutorHandle) -> Value:
    try:
        return future.result()
    except Exception as error:
        if explained := handle.explain(error):
            raise explained from None
        raise


class _JobQueue(Generic[Job]):
    """Cuts the jobs into batches, and takes back those that a batch did not finish."""

    def __init__(self, fresh: Iterator[Job]) -> None:
        self._fresh = fresh
        self._unfinished: deque[Job] = deque()
        self._from_failed_batches: deque[Job] = deque()
        self._batch_size = 1
        self.batch_seconds = math.inf

    def next_batch(self) -> list[Job]:
        if self._from_failed_batches:
            return [self._from_failed_batches.popleft()]
        count = min(self._batch_size, len(self._unfinished))
        batch = [self._unfinished.popleft() for _ in range(count)]
        return batch or list(itertools.islice(self._fresh, self._batch_size))

    def take_back(self, batch: list[Job], finished: int, seconds: float) -> None:
        """Note that the first `finished` jobs of a batch took so long. None means it failed."""
        if finished:
            self._unfinished.extend(batch[finished:])
        else:
            self._from_failed_batches.extend(batch)
        fitting = int(finished * _BATCH_SECONDS / max(seconds, 1e-6))
        self._batch_size = max(1, min(fitting, 4 * len(batch), _LARGEST_BATCH))
        # While batches still grow, many small ones would only be overhead.
        self.batch_seconds = seconds if self._batch_size < 4 * len(batch) else math.inf


@contextlib.contextmanager
def _local_threads(count: int) -> Iterator[ExecutorHandle]:
    """A thread for each worker, and a batch in waiting for each so that none stands idle."""
    stop = threading.Event()
    executor = thread_pool(count)
    try:
        yield ExecutorHandle(executor, lambda: 2 * count, lambda seconds: 2 * count, stop)
    finally:
        stop.set()
        executor.shutdown(cancel_futures=True)
        kill_user_workers()


@dataclass(frozen=True)
class _BatchResult(Generic[Outcome]):
    """The outcomes of a batch's first jobs. There are none if one of several jobs failed."""

    outcomes: Sequence[Outcome]
    seconds: float


@dataclass(frozen=True)
class _BatchRunner(Generic[Outcome]):
    """Hands a batch to a worker process, and watches it."""

    apply: CachedCallable[_BatchResult[Outcome]]
    limits: ResourceLimits | None
    runs_user_code: bool

    def __call__(self, batch: list[Job], stop: StopSignal) -> _BatchResult[Outcome | Failure[Job]]:
        with borrow_worker() as worker:
            worker.ran_user_code |= self.runs_user_code
            apply = self.apply.send(worker, stop.is_set)
            if self.limits is None:
                return worker.call(apply, batch, cancelled=stop.is_set)
            watchdog = Watchdog(self.limits, worker.process.pid)
            try:
                return worker.call(
                    apply,
                    batch,
                    on_report=watchdog.on_report,
                    cancelled=lambda: stop.is_set() or watchdog.limit_exceeded(),
                )
            except (WorkerCrashedError, WorkerStoppedError) as error:
                cause, detail = watchdog.exceeded or (Cause.CRASH, str(error))
                failure = Failure(batch[0], cause, detail, watchdog.seconds(), watchdog.cpu_seconds)
                return _BatchResult([failure] if len(batch) == 1 else [], failure.seconds)


def _apply(function: Callable[[Job], Outcome], batch: list[Job]) -> _BatchResult[Outcome]:
    """Run a batch in a worker. It stops early after slow jobs, so that results are not held up."""
    outcomes = []
    started = time.monotonic()
    for job in batch:
        outcomes.append(function(job))
        if time.monotonic() > started + 2 * _BATCH_SECONDS:
            break
    return _BatchResult(outcomes, time.monotonic() - started)
