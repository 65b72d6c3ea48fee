"""Stopping a user's function that runs in this process, by a timer signal."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator

from whosways.runtime.clock import now, seconds_until
from whosways.runtime.processes.isolation import GRACE_SECONDS

_LONGEST_TIMER_SECONDS = 1e8


class Alarm(BaseException):
    """The deadline has passed. It is no `Exception`, so that a user's `except` lets it through."""


@contextlib.contextmanager
def alarm(deadline: float) -> Iterator[None]:
    """Raise `Alarm` in Python code that runs here past the deadline, and kill what it started.

    This is the best that can be done without a process. It does nothing on Windows, outside the
    main thread, or while the program uses the timer itself.
    """
    if not _timer_is_free() or deadline > now() + _LONGEST_TIMER_SECONDS:
        yield
        return

    def on_timer(*_: object) -> None:
        # The clock may have been paused meanwhile. The timer then fires again later.
        if now() >= deadline:
            _kill_children_since(started)
            raise Alarm

    started = time.time()
    previous_handler = signal.signal(signal.SIGALRM, on_timer)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds_until(deadline) + GRACE_SECONDS, GRACE_SECONDS)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous_handler)


def _timer_is_free() -> bool:
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        return False
    seconds_left, _ = signal.getitimer(signal.ITIMER_REAL)
    return not seconds_left


def _kill_children_since(moment: float) -> None:
    import psutil

    from whosways.runtime.processes.supervisor import kill_descendants
    from whosways.runtime.processes.worker import idle_pids

    spared = set(idle_pids())
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            # Creation times rest on the system's boot time, which is in whole seconds.
            if child.create_time() < moment - 1:
                spared.add(child.pid)
    kill_descendants(os.getpid(), frozenset(spared))
