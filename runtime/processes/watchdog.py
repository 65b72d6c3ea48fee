"""Holding a worker to limits of time and memory, from outside its process."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from whosways.runtime.enums import Cause
from whosways.runtime.processes import supervisor
from whosways.runtime.processes.worker_main import report

#: Time beyond the limit, for the jobs earlier in the batch and for handing in an answer.
_SLACK_SECONDS = 0.7


@dataclass(frozen=True)
class ResourceLimits:
    seconds: float
    megabytes: float


class LimitExceeded(NamedTuple):
    cause: Cause
    detail: str


class _Timer(Enum):
    STOP = auto()
    RESTART = auto()


@contextlib.contextmanager
def off_the_clock() -> Iterator[None]:
    """In a worker, do work such as compiling, after which the watchdog's time starts anew."""
    report(_Timer.STOP)
    try:
        yield
    finally:
        report(_Timer.RESTART)


class Watchdog:
    """Watches one call in the worker with this process id. `exceeded` says why it must stop."""

    def __init__(self, limits: ResourceLimits, pid: int) -> None:
        self.exceeded: LimitExceeded | None = None
        self._limits = limits
        self._pid = pid
        self._started: float | None = time.monotonic()

    def on_report(self, value: object) -> None:
        """Follow `off_the_clock`. Any other report is a method's partial result."""
        if value is _Timer.STOP:
            self._started = None
        elif value is _Timer.RESTART:
            self._started = time.monotonic()

    def seconds(self) -> float:
        return 0.0 if self._started is None else time.monotonic() - self._started

    def limit_exceeded(self) -> bool:
        if self.seconds() > 1.1 * self._limits.seconds + _SLACK_SECONDS:
            detail = "killed, as it ran on past the time limit"
            self.exceeded = LimitExceeded(Cause.TIMEOUT, detail)
        elif (used := self._megabytes()) > self._limits.megabytes:
            self.exceeded = LimitExceeded(Cause.MEMOUT, f"killed at {used:,.0f} MB")
        return self.exceeded is not None

    def _megabytes(self) -> float:
        """The resident memory of the worker and all its descendants, without its supervisor."""
        import psutil

        total = 0
        with contextlib.suppress(psutil.Error):
            root = psutil.Process(self._pid)
            members = root.children(recursive=True)
            if not supervisor.is_available():
                members.append(root)
            for member in members:
                # It may just have ended.
                with contextlib.suppress(psutil.Error):
                    total += member.memory_info().rss
        return total / 2**20
