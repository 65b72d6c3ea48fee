"""Calling a function in a helper process that can be killed.

CaDiCaL and HiGHS cannot be interrupted, and no solver watches the clock while it loads a model.
A process is the only way to hold them to a deadline and to Ctrl-C. Helpers are started afresh
rather than forked, never import the caller's main module, and are kept for the next call.
"""

import atexit
import contextlib
import logging
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import IO, Any

from whosways.instances import clock
from whosways.instances.errors import MethodError, notices

_POLL_SECONDS = 0.05
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from whosways.runtime.helper import serve; serve()"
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
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C is the caller's to handle
        )
        self.installed: bytes | None = None  # what a caller has left in the process
        self._killed = False
        self._loaded: set[str] = set()
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._pending = 0  # calls that were sent and have not returned
        self._send(sys.path)
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return not self._killed and self.process.poll() is None

    def load(self, module: str, deadline: float, cancelled: Callable[[], bool]) -> bool:
        """Import a module in the helper. If time runs out it goes on, ready for a later call."""
        if module not in self._loaded:
            self._loaded.add(module)
            self._submit(_load, module)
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
        self._killed = True
        self.process.kill()
        assert self.process.stdin is not None
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        # A process that holds gigabytes takes a while to go; the listener reaps it.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(_POLL_SECONDS)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> None:
        import cloudpickle

        # Pickled twice, so that a call that fails to load leaves the stream in order.
        self._send((sys.path, os.getcwd(), clock.paused, cloudpickle.dumps((function, arguments))))
        self._pending += 1

    def _send(self, message: Any) -> None:
        assert self.process.stdin is not None
        with contextlib.suppress(BrokenPipeError):  # the listener reports the death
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
                cause = f"signal {-value}" if value < 0 else f"exit status {value}"
                raise HelperCrashedError(f"its process died with {cause}")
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
        self.process.kill()
        self._messages.put(("died", self.process.wait()))


_idle: list[Helper] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _dismiss_idle() -> None:
    while _idle:
        _idle.pop().kill()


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


# What follows runs inside the helper.

_replies: IO[bytes] | None = None


def _load(module: str) -> None:
    __import__(module)


def _reply(kind: str, value: Any) -> None:
    if _replies is not None:
        _replies.write(pickle.dumps((kind, value)))
        _replies.flush()


def report(value: Any) -> None:
    """Send a partial result, which the caller keeps even if this helper is killed."""
    _reply("report", value)


class _NoticeSender(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _reply("notice", (record.levelno, record.getMessage()))


def _die_with_caller(armed: bool) -> None:
    """Have Linux kill this process when its input closes, even if a solver holds the GIL."""
    if sys.platform == "linux":
        import fcntl

        fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
        flags = fcntl.fcntl(0, fcntl.F_GETFL)
        fcntl.fcntl(0, fcntl.F_SETFL, flags | os.O_ASYNC if armed else flags & ~os.O_ASYNC)


def serve() -> None:
    global _replies
    _replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not mix with the replies
    notices.addHandler(_NoticeSender())
    notices.setLevel(logging.INFO)
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            sys.path[:], folder, clock.paused, call = pickle.load(sys.stdin.buffer)
            try:
                os.chdir(folder)
                function, arguments = pickle.loads(call)
                _die_with_caller(function is not _load)
                outcome = "result", function(*arguments)
            except Exception as error:
                outcome = "error", error
            _die_with_caller(False)
            _reply(*outcome)
    os._exit(0)
