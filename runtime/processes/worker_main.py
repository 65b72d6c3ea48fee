"""What runs inside a helper process."""

import contextlib
import logging
import os
import pickle
import sys
from collections.abc import Callable
from typing import IO, Any

from whosways.runtime import clock
from whosways.runtime.errors import notices

_MOST_PARCELS = 16

_replies: IO[bytes] | None = None
_parcels: dict[bytes, Callable[..., Any]] = {}


def load(module: str) -> None:
    __import__(module)


def unpack(key: bytes, packed: bytes) -> set[bytes]:
    """Keep a function for later calls, and return the keys of all that are kept."""
    _parcels[key] = pickle.loads(packed)
    if len(_parcels) > _MOST_PARCELS:
        del _parcels[next(iter(_parcels))]
    return set(_parcels)


def call_kept(key: bytes, *arguments: Any) -> Any:
    return _parcels[key](*arguments)


def report(value: Any) -> None:
    """Send a partial result, which the caller keeps even if this helper is killed."""
    _reply("report", value)


def _reply(kind: str, value: Any) -> None:
    if _replies is not None:
        _replies.write(pickle.dumps((kind, value)))
        _replies.flush()


class _NoticeSender(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _reply("notice", (record.levelno, record.getMessage()))


def serve() -> None:
    global _replies
    # Whatever a solver reads or prints must not mix with the calls and replies.
    calls = os.fdopen(os.dup(0), "rb")
    _replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    notices.addHandler(_NoticeSender())
    notices.setLevel(logging.INFO)
    notices.propagate = False  # a user's code may set up logging, and the caller prints them too
    # On Windows, writing to a dead pipe is EINVAL and no BrokenPipeError.
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            sys.path[:], folder, clock_offset, call = pickle.load(calls)
            clock.set_offset(clock_offset)
            try:
                os.chdir(folder)
                function, arguments = pickle.loads(call)
                outcome = "result", function(*arguments)
            except (Exception, KeyboardInterrupt) as error:
                outcome = "error", error
            _reply(*outcome)
    os._exit(0)
