"""The clock that time limits run on. It stands still during one-time work, such as compiling.

Compiling happens once after installing and cannot be interrupted, so charging it to a limit would
only turn the first answer into `unknown`.

Each thread has a clock of its own, so that a pause in one call never changes the time or the limit
of a call in another thread. A deadline is therefore only meaningful on the clock that it came
from: threads that work for one call share its clock (`thread_pool`), and a worker process sets its
own by its caller's (`offset` and `set_offset`).
"""

import contextlib
import math
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from whosways.runtime.errors import real_number


class _Clock:
    """The system's monotonic time, less all pauses. It never runs backwards."""

    def __init__(self, offset: float = 0.0) -> None:
        # The lock is reentrant, since a signal handler may read the clock at any moment.
        self._lock = threading.RLock()
        self._offset = offset
        # Pauses may nest, or overlap in the threads that share the clock.
        self._pauses = 0
        self._paused_at = 0.0
        self._cpu_at_pause = 0.0
        self.paused_cpu_seconds = 0.0

    def read(self) -> float:
        with self._lock:
            return self._paused_at if self._pauses else _system_time() - self._offset

    def is_paused(self) -> bool:
        return self._pauses > 0

    def pause(self) -> None:
        with self._lock:
            self._paused_at = self.read()
            if not self._pauses:
                self._cpu_at_pause = time.process_time()
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._offset = _system_time() - self._paused_at
            self._pauses -= 1
            if not self._pauses:
                self.paused_cpu_seconds += time.process_time() - self._cpu_at_pause


class _ThreadState(threading.local):
    def __init__(self) -> None:
        self.clock = _Clock()


_system_time = time.monotonic
_thread = _ThreadState()


def now() -> float:
    return _thread.clock.read()


@contextlib.contextmanager
def paused() -> Iterator[None]:
    """Do one-time work, such as importing a user's method, off this thread's clock."""
    clock = _thread.clock
    clock.pause()
    try:
        yield
    finally:
        clock.resume()


def is_paused() -> bool:
    return _thread.clock.is_paused()


def paused_cpu_seconds() -> float:
    """The CPU time that this process has used while this thread's clock stood still."""
    return _thread.clock.paused_cpu_seconds


def thread_pool(workers: int) -> ThreadPoolExecutor:
    """A pool whose threads share this thread's clock, and so can keep to its deadlines."""
    clock = _thread.clock

    def share_clock() -> None:
        _thread.clock = clock

    return ThreadPoolExecutor(workers, initializer=share_clock)


def offset() -> float:
    """How far this clock is behind the monotonic time, which all processes of a machine share."""
    return time.monotonic() - now()


def set_offset(seconds: float) -> None:
    """Set this thread's clock by that of another process."""
    _thread.clock = _Clock(seconds)


def deadline_after(time_limit: float | None) -> float:
    """When a limit that starts now runs out."""
    return math.inf if time_limit is None else now() + real_number(time_limit, "time_limit")


def seconds_until(deadline: float) -> float:
    return max(0.0, deadline - now())


def limit_until(deadline: float) -> float | None:
    """The time limit that runs out at this deadline."""
    return None if deadline == math.inf else seconds_until(deadline)
