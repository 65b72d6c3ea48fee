"""A Dask cluster as an executor for batches of jobs."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import NamedTuple, Protocol

from whosways.runtime.errors import InputError
from whosways.runtime.processes.worker import kill_user_workers


class StopSignal(Protocol):
    """Tells a running batch that no one waits for it any more."""

    def is_set(self) -> bool: ...


class ExecutorHandle(NamedTuple):
    """An executor, and how many batches to keep under way on it at the moment."""

    executor: Executor
    capacity: Callable[[], int]
    stop: StopSignal


class _TaskCancelled:
    """Dask lets a cancelled task run on, but marks it. Ctrl-C and a dead client both cancel."""

    def is_set(self) -> bool:
        from distributed import get_worker

        worker = get_worker()
        state = worker.state.tasks.get(worker.get_current_task())
        return state is None or state.state == "cancelled"


@contextlib.contextmanager
def cluster(address: str) -> Iterator[ExecutorHandle]:
    """Connect to a Dask scheduler, which runs a batch again elsewhere if its worker dies."""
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
        threads = _cached_for_a_second(lambda: sum(client.nthreads().values()))
        try:
            yield ExecutorHandle(executor, lambda: 2 * max(1, threads()), _TaskCancelled())
        finally:
            executor.shutdown(wait=False)
            with contextlib.suppress(OSError):
                client.run(kill_user_workers, on_error="ignore")


def _cached_for_a_second(ask: Callable[[], int]) -> Callable[[], int]:
    asked_at = -math.inf
    answer = 0

    def cached() -> int:
        nonlocal asked_at, answer
        if time.monotonic() > asked_at + 1:
            asked_at = time.monotonic()
            answer = ask()
        return answer

    return cached
