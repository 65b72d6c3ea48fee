"""Running an outside program until a deadline, never through a shell."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from whosways.runtime.clock import seconds_until
from whosways.runtime.processes import supervisor

#: The time between SIGTERM, on which solvers print their best solution, and SIGKILL.
_TERMINATION_SECONDS = 0.2


class ProgramExit(NamedTuple):
    """How a program ended. `status` is negative for a signal."""

    status: int
    seconds: float
    stopped_at_deadline: bool


def run_program(words: Sequence[str], deadline: float, output: Path, errors: Path) -> ProgramExit:
    """Run a command with its streams in two files. Nothing that it starts is left running."""
    with supervisor.adopting_orphans():
        return _run(words, deadline, output, errors)


def output_of(words: Sequence[str], seconds: float) -> bytes | None:
    """What a short command prints, or None if it fails."""
    try:
        return subprocess.run(
            words, stdin=subprocess.DEVNULL, capture_output=True, timeout=seconds, check=True
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return None


def _run(words: Sequence[str], deadline: float, output: Path, errors: Path) -> ProgramExit:
    with open(output, "wb") as stdout, open(errors, "wb") as stderr:
        started = time.monotonic()
        process = subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            **supervisor.new_session_kwargs(),
        )
    ended = threading.Event()
    stopped = threading.Event()
    allowed_seconds = min(seconds_until(deadline), threading.TIMEOUT_MAX)

    def stop_at_the_deadline() -> None:
        if not ended.wait(allowed_seconds):
            stopped.set()
            _signal_group(process, forcibly=False)
            if not ended.wait(_TERMINATION_SECONDS):
                _kill(process)

    # `wait` with a time-out polls, and would add up to 50 ms to the measured time.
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
        supervisor.kill_orphans()
    return ProgramExit(status, seconds, stopped.is_set())


def _kill(process: "subprocess.Popen[bytes]") -> None:
    supervisor.kill_descendants(process.pid)
    _signal_group(process, forcibly=True)


def _signal_group(process: "subprocess.Popen[bytes]", forcibly: bool) -> None:
    with contextlib.suppress(OSError):
        if sys.platform != "win32":
            os.killpg(process.pid, signal.SIGKILL if forcibly else signal.SIGTERM)
        else:
            process.kill()
