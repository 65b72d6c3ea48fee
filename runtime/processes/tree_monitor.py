"""Ending a helper's processes where the system does not hand orphans to its warden.

On macOS the warden keeps a `Family` for that. Windows has no fork, and so no warden: there each
helper starts a minder, which is a process because a solver may never let go of the GIL.
"""

import contextlib
import os
import subprocess
import sys
import time
from typing import Any

_LOOK_SECONDS = 0.2


class Family:
    """All that was ever seen below a process. psutil tells a reused process id from the old one."""

    def __init__(self, pid: int) -> None:
        import psutil

        self.head: Any = psutil.Process(pid)
        self.members: set[Any] = set()
        self.looked = -_LOOK_SECONDS

    def look(self) -> None:
        import psutil

        if time.monotonic() - self.looked >= _LOOK_SECONDS:
            self.looked = time.monotonic()
            self.members = set(filter(_is_alive, self.members))
            with contextlib.suppress(psutil.Error):
                self.members.update(self.head.children(recursive=True))

    def kill(self) -> None:
        import psutil

        self.looked = -_LOOK_SECONDS
        self.look()
        # In a virtual environment on Windows, our parent is a launcher whose death would be ours.
        for process in (self.head, *self.members):
            if process.pid != os.getpid() and (process is self.head or process.pid != os.getppid()):
                with contextlib.suppress(psutil.Error):
                    process.kill()


def _is_alive(process: Any) -> bool:
    import psutil

    with contextlib.suppress(psutil.Error):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def start_minder(caller: int) -> None:
    """In a helper. The minder holds none of its pipes, whose closing tells of its death."""
    code = (
        "import sys; sys.path[:] = sys.argv[1:]; "
        f"from whosways.runtime.processes.tree_monitor import mind; mind({caller}, {os.getpid()})"
    )
    silent = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", code, *sys.path]
    subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent)


def mind(caller: int, helper: int) -> None:
    import psutil

    family = Family(helper)
    with contextlib.suppress(psutil.Error):  # the caller is gone already
        watched = psutil.Process(caller), family.head
        while all(map(_is_alive, watched)):
            family.look()
            time.sleep(_LOOK_SECONDS / 4)
    family.kill()
