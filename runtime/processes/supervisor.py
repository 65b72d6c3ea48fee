"""The parent of a helper, which outlives it just long enough to kill all that it started.

A helper may be stuck in a solver, and its caller may die by `kill -9`, so neither can be relied on
to clean up. The warden does nothing else. On Linux it also adopts every orphan below it, so not
even a daemon escapes.
"""

import contextlib
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
from typing import Any, NoReturn

from whosways.runtime.processes import tree_monitor

SIGNALLED = 128  # plus the signal: the exit status for a helper that died by one

_SCRATCH = "WHOSWAYS_SCRATCH"
_POLL_SECONDS = 0.05
_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36

_warden: int | None = None


def guard(caller: int) -> None:
    """Fork, and return only in the child. Where there is no fork, a minder stands in."""
    global _warden
    if not hasattr(os, "fork"):
        tree_monitor.start_minder(caller)
        return
    # Inside the scratch folder of any helper above, whose warden may kill ours.
    above = os.environ.get(_SCRATCH) or _temporary_folder()
    scratch = os.environ[_SCRATCH] = os.path.join(above, f"whosways-{os.urandom(8).hex()}")
    requests: list[int] = []
    if sys.platform == "linux":  # the interpreter may be a wrapper's child; `poll` covers the race
        caller = os.getppid()
    for request in (signal.SIGTERM, signal.SIGUSR1):
        signal.signal(request, lambda number, _: requests.append(number))
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    if helper := os.fork():
        _watch(helper, caller, requests, scratch)
    _warden = os.getppid()
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    for request in (signal.SIGTERM, signal.SIGUSR1):
        signal.signal(request, signal.SIG_DFL)


def apart() -> dict[str, Any]:
    """Arguments for `Popen` that keep the terminal's Ctrl-C from the new process."""
    if sys.platform == "win32":  # which ignores `start_new_session`
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def scratch_folder() -> str | None:
    """In a helper: a folder that is removed however the helper ends."""
    if _warden is None:
        return None
    os.makedirs(os.environ[_SCRATCH], mode=0o700, exist_ok=True)
    return os.environ[_SCRATCH]


def sweep_orphans() -> None:
    """In a helper: have the processes killed that a finished program left behind."""
    if _warden == os.getppid():
        os.kill(_warden, signal.SIGUSR1)


def kill_below(pid: int, spared: frozenset[int] = frozenset()) -> int:
    """Kill and count a process's descendants, but for the trees of its `spared` children."""
    import psutil

    doomed = []
    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(pid).children():
            if child.pid not in spared:
                doomed.append(child)
                with contextlib.suppress(psutil.Error):
                    doomed += child.children(recursive=True)
    killed = 0
    for process in doomed:
        with contextlib.suppress(psutil.Error):
            process.kill()
            killed += 1
    return killed


def _temporary_folder() -> str:
    try:
        return tempfile.gettempdir()
    except OSError:  # only a program's files need one
        return os.getcwd()


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value), 0, 0, 0)


def _watch(helper: int, caller: int, requests: list[int], scratch: str) -> NoReturn:
    status = SIGNALLED + signal.SIGKILL
    family = None
    try:
        family = None if sys.platform == "linux" else tree_monitor.Family(helper)
        status = _wait(helper, caller, requests, family)
    finally:
        if family:
            family.kill()
        while kill_below(os.getpid()):  # one of them may have been forking
            with contextlib.suppress(ChildProcessError):
                os.wait()
                _reap()
        shutil.rmtree(scratch, ignore_errors=True)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        with contextlib.suppress(OSError):  # macOS refuses, if the group holds a zombie
            os.killpg(0, signal.SIGTERM)  # for the orphans, where they are not adopted
        os._exit(status)


def _wait(helper: int, caller: int, requests: list[int], family: tree_monitor.Family | None) -> int:
    """Until the helper ends, or its caller dies or says so. Returns the exit status."""
    import psutil  # noqa: F401  (now, so that killing is quick)

    wake_up, waker = os.pipe()
    os.set_blocking(waker, False)
    signal.set_wakeup_fd(waker, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    while signal.SIGTERM not in requests and not _has_left(caller):
        if family:
            family.look()
        if (status := _reap().get(helper)) is not None:
            return status if status >= 0 else SIGNALLED - status
        if signal.SIGUSR1 in requests:
            while signal.SIGUSR1 in requests:
                requests.remove(signal.SIGUSR1)
            kill_below(os.getpid(), frozenset([helper]))
        if select.select([wake_up], [], [], _POLL_SECONDS)[0]:
            os.read(wake_up, 4096)
    return SIGNALLED + signal.SIGKILL


def _has_left(caller: int) -> bool:
    """Whether our parent has died, or has closed its end of our input."""
    if os.getppid() != caller:
        return True
    if sys.platform != "linux":  # on macOS, `poll` is missing or does not report this
        return False
    events = select.poll()
    events.register(0, select.POLLHUP)
    return bool(events.poll(0))


def _reap() -> dict[int, int]:
    """The exit code of each child that has ended."""
    ended = {}
    with contextlib.suppress(ChildProcessError):
        while (child := os.waitpid(-1, os.WNOHANG))[0]:
            ended[child[0]] = os.waitstatus_to_exitcode(child[1])
    return ended
