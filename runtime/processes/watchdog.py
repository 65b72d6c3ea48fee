"""Holding a helper process to limits of time and memory, from outside it."""

import contextlib
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass

from whosways.runtime.processes.worker_main import report

_SLACK_SECONDS = 0.7  # for the jobs before this one in its batch, and for handing in an answer


@dataclass(frozen=True)
class Limits:
    seconds: float
    megabytes: float


@contextlib.contextmanager
def off_the_clock() -> Iterator[None]:
    """In a helper: do something that the time limit is not meant for, such as compiling."""
    report(False)
    try:
        yield
    finally:
        report(True)


class Watchdog:
    def __init__(self, limits: Limits, pid: int) -> None:
        self.limits = limits
        self.pid = pid
        self.started: float | None = time.monotonic()
        self.verdict: tuple[str, str] | None = None

    def hear(self, heard: object) -> None:
        if isinstance(heard, bool):  # from `off_the_clock`; a method may send partial results
            self.started = time.monotonic() if heard else None

    def seconds(self) -> float:
        return 0.0 if self.started is None else time.monotonic() - self.started

    def barks(self) -> bool:
        if self.seconds() > 1.1 * self.limits.seconds + _SLACK_SECONDS:
            self.verdict = "timeout", "killed, as it ran on past the time limit"
        elif (used := self._megabytes()) > self.limits.megabytes:
            self.verdict = "memout", f"killed at {used:,.0f} MB"
        return self.verdict is not None

    def _megabytes(self) -> float:
        """The resident memory of the helper and of every process below it."""
        import psutil

        total = 0
        with contextlib.suppress(psutil.Error):
            top = psutil.Process(self.pid)
            itself = [] if hasattr(os, "fork") else [top]  # or it is only the warden
            for member in (*itself, *top.children(recursive=True)):
                with contextlib.suppress(psutil.Error):  # it has just ended
                    total += member.memory_info().rss
        return total / 2**20
