"""The process around a command: its streams, and Ctrl-C from the first moment.

The handler for Ctrl-C is installed before anything of ours is imported, since imports are slow.
"""

import _thread
import contextlib
import gc
import io
import os
import signal
import sys
import time
from collections.abc import Callable

_INTERRUPTED = 130
#: How long a command may take to stop after Ctrl-C, before the process leaves by force.
_PATIENCE_SECONDS = 1.5


def _report_nothing_written() -> None:
    with contextlib.suppress(OSError):
        print("interrupted: nothing was written", file=sys.stderr)


class _InterruptHandler:
    """Raises `KeyboardInterrupt` once, and leaves by force if the command does not end soon after.

    Python cannot raise it inside LLVM or another library's loop, and drops it inside a callback.

    Attributes
    ----------
    finish
        Cleans up, and says what was kept. It must import nothing, since the main thread may be
        stuck while it holds an import's lock.
    """

    def __init__(self) -> None:
        self.received = False
        self.finish: Callable[[], None] = _report_nothing_written

    def install(self) -> None:
        import socket

        # The system writes each signal's number here, even while the main thread is stuck.
        self._reader, self._writer = socket.socketpair()
        self._writer.setblocking(False)
        signal.set_wakeup_fd(self._writer.fileno(), warn_on_full_buffer=False)
        signal.signal(signal.SIGINT, self._on_signal)
        _thread.start_new_thread(self._leave_by_force, ())

    def _on_signal(self, *_: object) -> None:
        # A second exception would cut the cleaning up short.
        if not self.received:
            self.received = True
            sys.unraisablehook = lambda _: None
            raise KeyboardInterrupt

    def _leave_by_force(self) -> None:
        while self._reader.recv(1)[0] != signal.SIGINT:
            pass
        time.sleep(_PATIENCE_SECONDS)
        self.finish()
        # Worker processes end when their input closes.
        os._exit(_INTERRUPTED)


def main() -> None:
    # Imports make about this many objects, and none of them is garbage.
    gc.set_threshold(300_000)
    # A stream is None if the process was started without it.
    sys.stdout = sys.stdout or io.StringIO()
    sys.stderr = sys.stderr or io.StringIO()
    interrupt = _InterruptHandler()
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        interrupt.install()
    try:
        from whosways.cli import interruption
        from whosways.cli.main import run

        interrupt.finish = interruption.finish
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        # This finds a user's `module:function`. It comes last, so that it shadows nothing.
        with contextlib.suppress(OSError):
            sys.path.append(os.getcwd())
        status = run(sys.argv[1:])
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    except BaseException:
        # A library may turn Ctrl-C into any other error.
        if not interrupt.received:
            raise
    if interrupt.received:
        interrupt.finish()
    _flush_streams()
    # After a Ctrl-C inside `exec`, as when a dataclass is made, Python would die by the signal
    # instead of leaving with our status. Any later `exec` makes it forget.
    exec("")
    # Python would otherwise spend 0.1 s on freeing numba's objects one by one.
    gc.freeze()
    sys.exit(_INTERRUPTED if interrupt.received else status)


def _flush_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            # Python would try again as it leaves, and then change the exit status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


if __name__ == "__main__":
    main()
