"""Holding a worker to limits of time and memory, from outside its process."""

import contextlib
import sys
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from whosways.runtime.enums import Cause
from whosways.runtime.processes import supervisor
from whosways.runtime.processes.cpu_time import descendants_seconds
from whosways.runtime.processes.messages import ClockSignal

if TYPE_CHECKING:
    import psutil

#: Time beyond the limit, for the jobs earlier in the batch and for handing in an answer.
_SLACK_SECONDS = 0.7


@dataclass(frozen=True)
class ResourceLimits:
    seconds: float
    megabytes: float


class LimitExceeded(NamedTuple):
    cause: Cause
    detail: str


class Watchdog:
    """Watches one call in the worker with this process id. `exceeded` says why it must stop."""

    def __init__(self, limits: ResourceLimits, pid: int) -> None:
        self.exceeded: LimitExceeded | None = None
        self._limits = limits
        self._pid = pid
        self._started = time.monotonic()
        self._paused_at: float | None = None
        self._cpu_at_start = descendants_seconds(pid)
        self.cpu_seconds: float | None = None

    def on_report(self, value: object) -> None:
        """Follow `off_the_clock`. Any other report is a method's partial result."""
        if value is ClockSignal.PAUSE:
            self._paused_at = time.monotonic()
        elif isinstance(value, ClockSignal):
            kept_seconds = self.seconds() if value is ClockSignal.RESUME else 0.0
            self._started = time.monotonic() - kept_seconds
            self._paused_at = None
            if value is ClockSignal.RESTART:
                self._cpu_at_start = descendants_seconds(self._pid)

    def seconds(self) -> float:
        return (self._paused_at or time.monotonic()) - self._started

    def limit_exceeded(self) -> bool:
        if self.seconds() > 1.1 * self._limits.seconds + _SLACK_SECONDS:
            detail = "killed, as it ran on past the time limit"
            self.exceeded = LimitExceeded(Cause.TIMEOUT, detail)
        elif (used := self._megabytes()) > self._limits.megabytes:
            self.exceeded = LimitExceeded(Cause.MEMOUT, f"killed at {used:,.0f} MB")
        if self.exceeded:
            self.cpu_seconds = max(0.0, descendants_seconds(self._pid) - self._cpu_at_start)
        return self.exceeded is not None

    def _megabytes(self) -> float:
        """The memory of the worker and all its descendants, without its supervisor.

        Adding up resident sizes counts a page once for each process that shares it. Proportional
        sizes count it once in all, but are slow to read, so they are read only near the limit.
        """
        import psutil

        members = []
        with contextlib.suppress(psutil.Error):
            root = psutil.Process(self._pid)
            members = root.children(recursive=True)
            if not supervisor.is_available():
                members.append(root)
        resident = sum(_bytes_of(member, proportional=False) for member in members) / 2**20
        if resident <= self._limits.megabytes or len(members) == 1:
            return resident
        return sum(_bytes_of(member, proportional=True) for member in members) / 2**20


def _bytes_of(process: "psutil.Process", proportional: bool) -> int:
    import psutil

    # The process may just have ended, and only Linux reports proportional sizes.
    with contextlib.suppress(psutil.NoSuchProcess, psutil.AccessDenied):
        if proportional and sys.platform == "linux":
            with contextlib.suppress(psutil.AccessDenied):
                return int(process.memory_full_info().pss)
        return int(process.memory_info().rss)
    return 0
