"""Keeping what a user's code prints out of our standard output."""

import contextlib
import os
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def output_to_errors() -> Iterator[None]:
    """Send standard output to standard error: Python's, and that of C code and child processes."""
    with contextlib.ExitStack() as stack:
        # Either stream may be closed, or be no real file.
        with contextlib.suppress(OSError, AttributeError, ValueError):
            sys.stdout.flush()
            original = os.dup(1)
            stack.callback(os.close, original)
            stack.callback(os.dup2, original, 1)
            stack.callback(_flush_c_streams)
            os.dup2(2, 1)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


def _flush_c_streams() -> None:
    if os.name == "posix":
        import ctypes

        ctypes.CDLL(None).fflush(None)
