"""The process around a command: its streams, and Ctrl-C from the first moment."""

import _thread
import contextlib
import gc
import io
import os
import signal
import sys
import time

_INTERRUPTED = 130
_PATIENCE_SECONDS = 1.5


def main() -> None:
    gc.set_threshold(300_000)  # imports make that many objects, and none is garbage
    sys.stdout = sys.stdout or io.StringIO()  # None, if the process was started without it
    sys.stderr = sys.stderr or io.StringIO()
    interrupted: list[bool] = []
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        _watch_for_interrupt(interrupted)
    try:
        from whosways.cli.main import run

        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        with contextlib.suppress(OSError):  # for --heuristic module:function
            sys.path.append(os.getcwd())  # last, so that it shadows nothing
        status = run(sys.argv[1:])
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    except BaseException:
        if not interrupted:  # a library may turn Ctrl-C into any other error
            raise
    if interrupted:
        _say_what_was_kept()
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # Python would try again as it leaves, and change the status
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    # After a Ctrl-C inside `exec`, as when a dataclass is made, Python would die by the signal
    # instead of leaving with our status. Any later `exec` makes it forget.
    exec("")
    gc.freeze()  # or Python would spend 0.1 s on freeing numba's objects one by one
    sys.exit(_INTERRUPTED if interrupted else status)


def _say_what_was_kept() -> None:
    """Nothing is imported for it: the main thread may be stuck, and hold an import's lock."""
    module = sys.modules.get("whosways.cli.interruption")
    if say := getattr(module, "say_what_was_kept", None):
        say()
    else:
        with contextlib.suppress(OSError):
            print("interrupted: nothing was written", file=sys.stderr)


def _watch_for_interrupt(interrupted: list[bool]) -> None:
    """Raise `KeyboardInterrupt` once, and leave by force if the command does not end soon after.

    Python cannot raise it inside LLVM or another library's loop, and drops it inside a callback.
    """
    import socket

    def interrupt(*_: object) -> None:
        if not interrupted:  # a second one would cut the cleaning up short
            interrupted.append(True)
            sys.unraisablehook = lambda _: None
            raise KeyboardInterrupt

    def watch(signals: socket.socket, _kept_open: socket.socket) -> None:
        while signals.recv(1)[0] != signal.SIGINT:
            pass
        time.sleep(_PATIENCE_SECONDS)
        if output := sys.modules.get("whosways.formats.output"):
            output.discard_drafts()
        _say_what_was_kept()
        os._exit(_INTERRUPTED)  # helper processes end when their input closes

    ends = socket.socketpair()
    ends[1].setblocking(False)
    signal.set_wakeup_fd(ends[1].fileno(), warn_on_full_buffer=False)
    signal.signal(signal.SIGINT, interrupt)
    _thread.start_new_thread(watch, ends)


if __name__ == "__main__":
    main()
