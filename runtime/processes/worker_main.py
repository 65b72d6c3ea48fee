"""The main loop of a worker process: read a call, run it, and send back its outcome."""

import contextlib
import logging
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from typing import IO

from whosways.runtime import clock
from whosways.runtime.errors import notices
from whosways.runtime.processes.messages import ClockSignal, Reply, ReplyKind, Request

_MOST_CACHED_CALLABLES = 16

#: The pipe to the caller. It is None in a process that is no worker.
_replies: IO[bytes] | None = None
_cached_callables: dict[bytes, Callable[..., object]] = {}


def import_module(name: str) -> None:
    __import__(name)


def load_callable(key: bytes, pickled: bytes) -> set[bytes]:
    """Keep a function for later calls, and return the keys of all that are kept."""
    _cached_callables[key] = pickle.loads(pickled)
    if len(_cached_callables) > _MOST_CACHED_CALLABLES:
        oldest = next(iter(_cached_callables))
        del _cached_callables[oldest]
    return set(_cached_callables)


def call_cached(key: bytes, *arguments: object) -> object:
    return _cached_callables[key](*arguments)


def report(value: object) -> None:
    """Send a partial result, which the caller keeps even if this worker is killed."""
    _send(Reply(ReplyKind.REPORT, value))


@contextlib.contextmanager
def off_the_clock(restart: bool = False) -> Iterator[None]:
    """Do work of our own, for which no clock runs: neither this process's, nor its callers'.

    With `restart`, a watchdog's time starts anew afterwards.
    """
    # The callers do not count pauses, so one inside another must not resume their clocks.
    is_outermost = not clock.is_paused()
    if is_outermost:
        report(ClockSignal.PAUSE)
    try:
        with clock.paused():
            yield
    finally:
        if is_outermost:
            report(ClockSignal.RESTART if restart else ClockSignal.RESUME)


def _send(reply: Reply) -> None:
    if _replies is not None:
        _replies.write(pickle.dumps(reply))
        _replies.flush()


class _NoticeSender(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _send(Reply(ReplyKind.NOTICE, (record.levelno, record.getMessage())))


def serve() -> None:
    """Answer the calls on standard input until it closes. This never returns."""
    global _replies
    # Whatever a solver reads or prints must not mix with the calls and replies.
    requests = os.fdopen(os.dup(0), "rb")
    _replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    notices.addHandler(_NoticeSender())
    notices.setLevel(logging.INFO)
    # The caller prints the notices. A user's code that sets up logging would print them again.
    notices.propagate = False
    # On Windows, writing to a dead pipe raises a plain OSError, and no BrokenPipeError.
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            _send(_run(pickle.load(requests)))
    os._exit(0)


def _run(request: Request) -> Reply:
    sys.path[:] = request.import_path
    clock.set_offset(request.clock_offset)
    try:
        os.chdir(request.folder)
        function, arguments = pickle.loads(request.call)
        return Reply(ReplyKind.RESULT, function(*arguments))
    except (Exception, KeyboardInterrupt) as error:
        return Reply(ReplyKind.ERROR, error)
