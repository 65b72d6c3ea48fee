"""Calling a library that cannot be trusted to stop, in a helper process that can be killed."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from whosways.runtime import clock
from whosways.runtime.clock import now, seconds_until

if TYPE_CHECKING:
    from whosways.runtime.processes.cached_callable import Parcel

Value = TypeVar("Value")

#: Seconds past the deadline in which a solver that watches the clock can hand in its answer.
GRACE_SECONDS = 0.2
#: A program is first asked to stop, and what it printed is then read.
FOREIGN_GRACE_SECONDS = 0.5


def never() -> bool:
    return False


def call_isolated(
    library: str,
    function: Callable[..., Value],
    arguments: tuple[Any, ...],
    deadline: float,
    fallback: Value,
    cancelled: Callable[[], bool] = never,
) -> Value:
    """Call a function that uses `library`. If it is stopped, give its last report or `fallback`."""
    from whosways.runtime.processes.worker import HelperStoppedError, borrow_helper

    reports = [fallback]
    with borrow_helper() as helper:
        if not helper.load(library, deadline, cancelled) or now() >= deadline:
            return fallback
        try:
            value: Value = helper.call(
                function,
                *arguments,
                deadline=deadline + GRACE_SECONDS,
                on_report=reports.append,
                cancelled=cancelled,
            )
        except HelperStoppedError:
            return reports[-1]
    return value


def call_foreign(
    parcel: "Parcel", arguments: tuple[Any, ...], deadline: float, fallback: Value
) -> Value:
    """`call_isolated` for a user's code. Starting a helper and importing are off the clock."""
    from whosways.runtime.processes.worker import HelperStoppedError, borrow_helper

    reports = [fallback]
    with borrow_helper() as helper:
        helper.tainted = True
        with clock.paused():
            parcel.deliver(helper, never)
        try:
            value: Value = parcel.call(
                helper,
                *arguments,
                deadline=deadline + FOREIGN_GRACE_SECONDS,
                on_report=reports.append,
            )
        except HelperStoppedError:
            return reports[-1]
    return value


class Alarm(BaseException):
    """Not an `Exception`, so that a user's `except Exception` lets it pass."""


@contextlib.contextmanager
def alarm(deadline: float) -> Iterator[None]:
    """Raise `Alarm` in Python code that runs here past the deadline, and kill what it started.

    This is the best that can be done without a process. It needs the main thread, on POSIX.
    """
    usable = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    if not usable or deadline > now() + 1e8 or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return

    def ring(*_: object) -> None:
        if now() >= deadline:  # or the clock has stood still meanwhile
            _kill_children_since(started)
            raise Alarm

    started = time.time()
    previous = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds_until(deadline) + GRACE_SECONDS, GRACE_SECONDS)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def _kill_children_since(moment: float) -> None:
    import psutil

    from whosways.runtime.processes.supervisor import kill_below
    from whosways.runtime.processes.worker import idle_pids

    spared = set(idle_pids())
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            if child.create_time() < moment - 1:  # the system's boot time is in whole seconds
                spared.add(child.pid)
    kill_below(os.getpid(), frozenset(spared))
