"""The parent of a worker, which outlives it just long enough to kill all that it started.

A worker may be stuck in a solver, and its caller may die by `kill -9`, so neither can be relied on
to clean up. The supervisor does nothing else. On Linux it is a subreaper: it adopts every orphan
below it, so that not even a daemon escapes.

It obeys two signals. SIGTERM ends the worker, and SIGUSR1 kills only the adopted orphans.
"""

import contextlib
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import NoReturn, TypedDict

from whosways.runtime.processes import tree_monitor
from whosways.runtime.processes.cpu_time import children_of

#: If a signal killed the worker, the supervisor exits with this plus its number, as shells do.
_SIGNALLED = 128

_SCRATCH_VARIABLE = "WHOSWAYS_SCRATCH"
_POLL_SECONDS = 0.05
_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36

#: The process id of our supervisor, if this process is a worker that has one.
_supervisor: int | None = None


def is_available() -> bool:
    """Whether workers have a supervisor on this system."""
    return hasattr(os, "fork")


def supervise(caller: int) -> None:
    """Fork, and return only in the child. The parent supervises it until `caller` is gone."""
    global _supervisor
    if not is_available():
        tree_monitor.start_monitor_process(caller)
        return
    # The scratch folder lies inside that of any worker above us, whose supervisor may kill ours.
    outer = os.environ.get(_SCRATCH_VARIABLE) or _temporary_folder()
    scratch = os.path.join(outer, f"whosways-{os.urandom(8).hex()}")
    os.environ[_SCRATCH_VARIABLE] = scratch
    if sys.platform == "linux":
        # `sys.executable` may be a wrapper, which is then our parent. If the caller has died
        # already, `_caller_is_gone` sees its pipe closed.
        caller = os.getppid()
    requests: list[int] = []
    for request in (signal.SIGTERM, signal.SIGUSR1):
        signal.signal(request, lambda number, _: requests.append(number))
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    if worker := os.fork():
        _watch(worker, caller, requests, scratch)
    _supervisor = os.getppid()
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    for request in (signal.SIGTERM, signal.SIGUSR1):
        signal.signal(request, signal.SIG_DFL)


def worker_status(exit_status: int) -> int:
    """A worker's exit status, negative for a signal, from that of its supervisor."""
    was_signalled = is_available() and exit_status > _SIGNALLED
    return _SIGNALLED - exit_status if was_signalled else exit_status


class SessionOptions(TypedDict, total=False):
    creationflags: int
    start_new_session: bool


def new_session_kwargs() -> SessionOptions:
    """Arguments for `Popen` that keep the terminal's Ctrl-C from the new process."""
    # Windows ignores `start_new_session`.
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def scratch_folder() -> str | None:
    """A folder that is removed however this worker ends, or None if it has no supervisor."""
    if _supervisor is None:
        return None
    os.makedirs(os.environ[_SCRATCH_VARIABLE], mode=0o700, exist_ok=True)
    return os.environ[_SCRATCH_VARIABLE]


@contextlib.contextmanager
def adopting_orphans() -> Iterator[None]:
    """Adopt the orphans of the processes that the block starts, and at its end kill and reap them.

    Their CPU time then counts as that of our children. Only Linux can adopt.
    """
    if sys.platform != "linux":
        yield
        return
    earlier = children_of(os.getpid())
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    try:
        yield
    finally:
        # Each one that dies leaves its own children to us.
        while orphans := children_of(os.getpid()) - earlier:
            for orphan in orphans:
                with contextlib.suppress(OSError):
                    os.kill(orphan, signal.SIGKILL)
                    os.waitpid(orphan, 0)
        _prctl(_PR_SET_CHILD_SUBREAPER, 0)


def kill_orphans() -> None:
    """Ask this worker's supervisor to kill the processes that a finished program left behind."""
    if _supervisor == os.getppid():
        os.kill(_supervisor, signal.SIGUSR1)


def kill_descendants(pid: int, spared: frozenset[int] = frozenset()) -> int:
    """Kill a process's descendants, except the trees of its `spared` children, and count them."""
    import psutil

    descendants = []
    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(pid).children():
            if child.pid not in spared:
                descendants.append(child)
                with contextlib.suppress(psutil.Error):
                    descendants += child.children(recursive=True)
    killed = 0
    for process in descendants:
        with contextlib.suppress(psutil.Error):
            process.kill()
            killed += 1
    return killed


def _temporary_folder() -> str:
    try:
        return tempfile.gettempdir()
    except OSError:
        # Only an outside program's files need the folder, so this is no reason to fail.
        return os.getcwd()


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value), 0, 0, 0)


def _watch(worker: int, caller: int, requests: list[int], scratch: str) -> NoReturn:
    """The supervisor's whole life: wait, kill all that is left, and exit as the worker did."""
    status = _SIGNALLED + signal.SIGKILL
    monitor = None
    try:
        monitor = None if sys.platform == "linux" else tree_monitor.ProcessTreeMonitor(worker)
        status = _wait(worker, caller, requests, monitor)
    finally:
        if monitor:
            monitor.kill_all()
        # A process may fork just as it is killed, so we go on until none is left.
        while kill_descendants(os.getpid()):
            with contextlib.suppress(ChildProcessError):
                os.wait()
                _reap()
        shutil.rmtree(scratch, ignore_errors=True)
        # Where orphans are not adopted, they may still be in our process group. macOS refuses this
        # if the group holds a zombie.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        with contextlib.suppress(OSError):
            os.killpg(0, signal.SIGTERM)
        os._exit(status)


def _wait(
    worker: int, caller: int, requests: list[int], monitor: tree_monitor.ProcessTreeMonitor | None
) -> int:
    """Wait until the worker ends, or its caller dies or sends SIGTERM. Return our exit status."""
    # Importing it now keeps the killing quick.
    import psutil  # noqa: F401

    # Each signal writes to this pipe, and so ends the `select` below at once.
    wake_up_reader, wake_up_writer = os.pipe()
    os.set_blocking(wake_up_writer, False)
    signal.set_wakeup_fd(wake_up_writer, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    while signal.SIGTERM not in requests and not _caller_is_gone(caller):
        if monitor:
            monitor.refresh()
        if (status := _reap().get(worker)) is not None:
            return status if status >= 0 else _SIGNALLED - status
        if signal.SIGUSR1 in requests:
            while signal.SIGUSR1 in requests:
                requests.remove(signal.SIGUSR1)
            kill_descendants(os.getpid(), spared=frozenset([worker]))
        readable, _, _ = select.select([wake_up_reader], [], [], _POLL_SECONDS)
        if readable:
            os.read(wake_up_reader, 4096)
    return _SIGNALLED + signal.SIGKILL


def _caller_is_gone(caller: int) -> bool:
    """Whether our parent has died, or has closed its end of our input."""
    if os.getppid() != caller:
        return True
    # On macOS, `poll` is missing or does not report a closed pipe.
    if sys.platform != "linux":
        return False
    events = select.poll()
    events.register(0, select.POLLHUP)
    return bool(events.poll(0))


def _reap() -> dict[int, int]:
    """Collect the children that have ended, and return each one's exit status by its id."""
    ended = {}
    with contextlib.suppress(ChildProcessError):
        while True:
            pid, wait_status = os.waitpid(-1, os.WNOHANG)
            if not pid:
                break
            ended[pid] = os.waitstatus_to_exitcode(wait_status)
    return ended
