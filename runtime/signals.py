"""Putting off Ctrl-C and alarms, for moments in which an exception would do harm."""

import contextlib
import signal
import threading
from collections.abc import Iterator

_RAISING = [getattr(signal, name) for name in ("SIGINT", "SIGALRM") if hasattr(signal, name)]


@contextlib.contextmanager
def signals_held() -> Iterator[None]:
    """Run their handlers after the block. A mask would not do, as any thread may take a signal."""
    if threading.current_thread() is not threading.main_thread():  # the only one to run handlers
        yield
        return
    arrived: list[int] = []
    handlers = {number: signal.getsignal(number) for number in _RAISING}
    held = {number: handler for number, handler in handlers.items() if callable(handler)}
    try:
        for number in held:
            signal.signal(number, lambda number, _: arrived.append(number))
        yield
    finally:
        for number, handler in held.items():
            signal.signal(number, handler)
        for number in arrived:
            held[number](number, None)
