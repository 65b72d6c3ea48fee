"""A Dask cluster as a place to run batches."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import NamedTuple, Protocol

from whosways.runtime.errors import InputError
from whosways.runtime.processes.worker import dismiss_tainted


class Stop(Protocol):
    def is_set(self) -> bool: ...


class Place(NamedTuple):
    executor: Executor
    slots: Callable[[], int]  # how many batches to keep under way
    stop: Stop  # tells a batch that no one waits for it any more


class _Abandoned:
    """Dask lets a cancelled task run on, but marks it: at Ctrl-C, and if its client dies."""

    def is_set(self) -> bool:
        from distributed import get_worker

        worker = get_worker()
        state = worker.state.tasks.get(worker.get_current_task())
        return state is None or state.state == "cancelled"


@contextlib.contextmanager
def cluster(address: str) -> Iterator[Place]:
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
            yield Place(executor, lambda: 2 * max(1, threads()), _Abandoned())
        finally:
            executor.shutdown(wait=False)
            with contextlib.suppress(OSError):
                client.run(dismiss_tainted, on_error="ignore")


def _every_second(ask: Callable[[], int]) -> Callable[[], int]:
    asked = -math.inf
    answer = 0

    def remembered() -> int:
        nonlocal asked, answer
        if time.monotonic() > asked + 1:
            asked = time.monotonic()
            answer = ask()
        return answer

    return remembered
