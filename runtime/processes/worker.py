"""Calling a function in a helper process that can be killed.

CaDiCaL and HiGHS cannot be interrupted, and no solver watches the clock while it loads a model.
A process is the only way to hold them to a deadline and to Ctrl-C. Helpers are started afresh
rather than forked, never import the caller's main module, and are kept for the next call.
Each has a warden (`supervisor.py`), which is the process that we see, and runs `worker_main.py`.
"""

import atexit
import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from whosways.runtime import clock
from whosways.runtime.errors import MethodError, notices
from whosways.runtime.processes import supervisor, worker_main

_POLL_SECONDS = 0.05
_DYING_SECONDS = 0.2
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; "
    "from whosways.runtime.processes.supervisor import guard; guard({caller}); "
    "from whosways.runtime.processes.worker_main import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class HelperStoppedError(MethodError):
    """The helper was killed, at its deadline or because its caller no longer wants the answer."""


class HelperCrashedError(MethodError):
    """The helper died by itself."""


class Helper:
    """One process, which runs one call at a time."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-c",
                _START.format(caller=os.getpid()),
                *map(str, dict.fromkeys(sys.path)),
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            **supervisor.apart(),  # Ctrl-C is the caller's to handle
        )
        self.parcels: set[bytes] = set()  # the keys of those that it holds
        self.tainted = False  # whether a user's code has run in it
        self._killed = False
        self._loaded: set[str] = set()
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._pending = 0  # calls that were sent and have not returned
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return not self._killed and self.process.poll() is None

    def load(self, module: str, deadline: float, cancelled: Callable[[], bool]) -> bool:
        """Import a module in the helper. If time runs out it goes on, ready for a later call."""
        if module not in self._loaded:
            self._loaded.add(module)
            self._submit(worker_main.load, module)
        while self._pending:
            message = self._receive(deadline, cancelled)
            if message is None:
                return False
            if message[0] == "error":
                raise message[1]
        return True

    def call(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        deadline: float = math.inf,
        on_report: Callable[[Any], None] = lambda _: None,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> Any:
        """Return `function(*arguments)`, or raise what it raises."""
        try:
            while self._pending:  # an import that an earlier caller had no time to wait for
                self._receive(math.inf, lambda: False)
            self._submit(function, *arguments)
            while (message := self._receive(deadline, cancelled)) and message[0] == "report":
                on_report(message[1])
            if message is None:
                raise HelperStoppedError("stopped before it answered")
        except BaseException:
            self.kill()
            raise
        kind, value = message
        if kind == "error":
            raise value
        return value

    def kill(self) -> None:
        """End the helper, and everything that it started."""
        self._killed = True
        if not hasattr(os, "fork"):  # so it has no warden
            supervisor.kill_below(self.process.pid)
        self.process.terminate()
        # A process that holds gigabytes takes a while to go; the listener reaps it.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(_DYING_SECONDS)
        assert self.process.stdin is not None
        with contextlib.suppress(OSError):
            self.process.stdin.close()

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> None:
        import cloudpickle

        # Pickled twice, so that a call that fails to load leaves the stream in order.
        call = cloudpickle.dumps((function, arguments))
        self._send((sys.path, os.getcwd(), clock.offset(), call))
        self._pending += 1

    def _send(self, message: Any) -> None:
        assert self.process.stdin is not None
        with contextlib.suppress(OSError):  # the listener reports the death
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    def _receive(self, deadline: float, cancelled: Callable[[], bool]) -> tuple[str, Any] | None:
        while True:
            wait = min(_POLL_SECONDS, clock.seconds_until(deadline))
            try:
                kind, value = self._messages.get(timeout=wait)
            except queue.Empty:
                if wait == 0 or cancelled():
                    return None
                continue
            if kind == "died":
                signalled = value > supervisor.SIGNALLED and hasattr(os, "fork")
                status = supervisor.SIGNALLED - value if signalled else value
                raise HelperCrashedError(f"its process died with {describe_status(status)}")
            self._pending -= kind != "report"
            return kind, value

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as replies, contextlib.suppress(Exception):
            while True:
                kind, value = pickle.load(replies)
                if kind == "notice":
                    notices.log(*value)
                else:
                    self._messages.put((kind, value))
        self.process.terminate()
        self._messages.put(("died", self.process.wait()))


def describe_status(status: int) -> str:
    """An exit status as `subprocess` gives it."""
    if status >= 0:
        return f"exit status {status}"
    with contextlib.suppress(ValueError):
        return f"signal {-status} ({signal.Signals(-status).name})"
    return f"signal {-status}"


_idle: list[Helper] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _dismiss_idle() -> None:
    while _idle:
        _idle.pop().kill()


def dismiss_tainted() -> None:
    """End the idle helpers in which a user's code ran, and with them whatever that left running."""
    for helper in list(_idle):
        if helper.tainted:
            with contextlib.suppress(ValueError):  # another thread has just borrowed it
                _idle.remove(helper)
                helper.kill()


def idle_pids() -> frozenset[int]:
    return frozenset(helper.process.pid for helper in _idle)


@contextlib.contextmanager
def borrow_helper() -> Iterator[Helper]:
    """An idle helper or a new one, which is kept afterwards if it is still alive."""
    helper = None
    while helper is None or not helper.alive:
        try:
            helper = _idle.pop()
        except IndexError:
            helper = Helper()
    try:
        yield helper
    finally:
        if helper.alive:
            _idle.append(helper)
