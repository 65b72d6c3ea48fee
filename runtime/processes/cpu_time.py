"""The CPU time of this process and of everything that it has started.

The kernel adds a child's time to its parent's account when the child is reaped. So the tree's total
is our own time, that of our reaped children, and the same two for each descendant that still lives.
A program's orphans are adopted and reaped by us (`programs.py`), so they count too.
"""

import contextlib
import glob
import os
import sys
import time
from typing import NamedTuple

from whosways.runtime import clock

#: Reading the living descendants takes far longer than the shortest runs, in which they are idle.
_SHORTEST_WITH_DESCENDANTS = 1e-3
_OLDEST_READING = 0.02


class CpuTime(NamedTuple):
    """Seconds of user and system time: in this process, and in all others below it."""

    own: float
    descendants: float

    @property
    def total(self) -> float:
        return self.own + self.descendants


class CpuMeter:
    """Measures one run after another. Work that is off the clock does not count."""

    def __init__(self) -> None:
        self._living = 0.0
        self._read_at = -_OLDEST_READING
        self._started_at = 0.0
        self._start = CpuTime(0.0, 0.0)

    def start(self) -> None:
        self._started_at = time.monotonic()
        self._start = self._reading(self._started_at - self._read_at > _OLDEST_READING)

    def stop(self) -> CpuTime:
        end = self._reading(time.monotonic() - self._started_at > _SHORTEST_WITH_DESCENDANTS)
        own = end.own - self._start.own
        return CpuTime(max(0.0, own), max(0.0, end.descendants - self._start.descendants))

    def _reading(self, with_living: bool) -> CpuTime:
        if with_living:
            with clock.paused():
                self._living = descendants_seconds(os.getpid())
            self._read_at = time.monotonic()
        own = time.process_time() - clock.paused_cpu_seconds()
        return CpuTime(own, _reaped_seconds() + self._living)


def _reaped_seconds() -> float:
    if sys.platform == "win32":
        return 0.0
    import resource

    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def children_of(pid: int) -> set[int]:
    """The children that have not been reaped."""
    # Asking psutil would read the state of every process on the machine.
    if lists := glob.glob(f"/proc/{pid}/task/*/children"):
        children: set[int] = set()
        for path in lists:
            # The thread may just have ended.
            with contextlib.suppress(OSError), open(path, "rb") as file:
                children.update(map(int, file.read().split()))
        return children
    import psutil

    with contextlib.suppress(psutil.Error):
        return {child.pid for child in psutil.Process(pid).children()}
    return set()


def descendants_seconds(pid: int) -> float:
    """The CPU time of a process's living descendants, and of the children that they reaped."""
    return sum(_seconds_of(child) + descendants_seconds(child) for child in children_of(pid))


def _seconds_of(pid: int) -> float:
    import psutil

    try:
        times = psutil.Process(pid).cpu_times()
    except psutil.Error:
        return 0.0
    own = times.user + times.system
    if sys.platform == "linux":
        # Those times have steps of 10 ms. This is the id of the process's exact CPU clock, as
        # `clock_getcpuclockid` would give it.
        with contextlib.suppress(OSError):
            own = time.clock_gettime(~pid << 3 | 2)
    return float(own + times.children_user + times.children_system)
