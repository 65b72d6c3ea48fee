"""Killing a worker's descendants on systems that have no subreaper.

Linux hands each orphan to the worker's supervisor. Elsewhere an orphan can no longer be traced to
the worker, so a monitor keeps a list of every descendant that it has seen. On macOS the supervisor
keeps that list. Windows has no fork, and so no supervisor: there each worker starts a monitor
process. A thread would not do, since a solver may never release the GIL.
"""

import contextlib
import math
import os
import subprocess
import sys
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import psutil

_REFRESH_SECONDS = 0.2


class ProcessTreeMonitor:
    """Every process that was ever seen below a root. psutil notices when an id is reused."""

    def __init__(self, pid: int) -> None:
        import psutil

        self.root = psutil.Process(pid)
        self._descendants: set[psutil.Process] = set()
        self._refreshed_at = -math.inf

    def refresh(self) -> None:
        """Look for new descendants, unless that was done a moment ago."""
        import psutil

        if time.monotonic() - self._refreshed_at >= _REFRESH_SECONDS:
            self._refreshed_at = time.monotonic()
            self._descendants = set(filter(_is_alive, self._descendants))
            with contextlib.suppress(psutil.Error):
                self._descendants.update(self.root.children(recursive=True))

    def kill_all(self) -> None:
        import psutil

        self._refreshed_at = -math.inf
        self.refresh()
        # In a virtual environment on Windows, our parent is a launcher whose death would be ours.
        spared = (os.getpid(), os.getppid())
        others = [process for process in self._descendants if process.pid not in spared]
        for process in (self.root, *others):
            with contextlib.suppress(psutil.Error):
                process.kill()


def _is_alive(process: "psutil.Process") -> bool:
    import psutil

    with contextlib.suppress(psutil.Error):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def start_monitor_process(caller: int) -> None:
    """Start a monitor for this worker, whose caller has this process id."""
    code = (
        "import sys; sys.path[:] = sys.argv[1:]; "
        "from whosways.runtime.processes.tree_monitor import monitor; "
        f"monitor({caller}, {os.getpid()})"
    )
    command = [sys.executable, "-P", "-c", code, *sys.path]
    # It must hold none of the worker's pipes, since their closing signals the worker's death.
    nothing = subprocess.DEVNULL
    subprocess.Popen(command, stdin=nothing, stdout=nothing, stderr=nothing)


def monitor(caller: int, worker: int) -> None:
    """Wait until either process has died, and then kill the worker and its descendants."""
    import psutil

    tree = ProcessTreeMonitor(worker)
    # The caller may be gone already.
    with contextlib.suppress(psutil.Error):
        watched = [psutil.Process(caller), tree.root]
        while all(map(_is_alive, watched)):
            tree.refresh()
            time.sleep(_REFRESH_SECONDS / 4)
    tree.kill_all()
