"""Running an outside program until a deadline, never through a shell."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from whosways.runtime.clock import seconds_until
from whosways.runtime.processes import supervisor

_LAST_WORDS_SECONDS = 0.2  # between SIGTERM, on which solvers print their best, and SIGKILL


class Finished(NamedTuple):
    status: int  # negative for a signal
    seconds: float
    stopped: bool  # by us, at the deadline


def run_program(words: Sequence[str], deadline: float, output: Path, errors: Path) -> Finished:
    """Nothing that the program started is left running afterwards."""
    with open(output, "wb") as stdout, open(errors, "wb") as stderr:
        started = time.monotonic()
        process = subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, **supervisor.apart()
        )
    ended = threading.Event()
    stopped = threading.Event()
    allowed = min(seconds_until(deadline), threading.TIMEOUT_MAX)

    def stop_at_the_deadline() -> None:
        if not ended.wait(allowed):
            stopped.set()
            _signal_group(process, forcibly=False)
            if not ended.wait(_LAST_WORDS_SECONDS):
                _kill(process)

    # A thread, since `wait` with a time-out polls, and would add up to 50 ms to the time.
    threading.Thread(target=stop_at_the_deadline, daemon=True).start()
    try:
        status = process.wait()
        seconds = time.monotonic() - started
    except BaseException:
        _kill(process)
        raise
    finally:
        ended.set()
        _signal_group(process, forcibly=True)
        supervisor.sweep_orphans()
    return Finished(status, seconds, stopped.is_set())


def _kill(process: "subprocess.Popen[bytes]") -> None:
    supervisor.kill_below(process.pid)
    _signal_group(process, forcibly=True)


def _signal_group(process: "subprocess.Popen[bytes]", forcibly: bool) -> None:
    with contextlib.suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL if forcibly else signal.SIGTERM)
        else:
            process.kill()
