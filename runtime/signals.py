"""Delaying Ctrl-C and alarms, for moments in which an exception would do harm."""

import contextlib
import signal
import threading
from collections.abc import Iterator

#: The signals whose handlers raise an exception. Windows has no SIGALRM.
_RAISING: list[int] = [number for number in signal.Signals if number.name in ("SIGINT", "SIGALRM")]


@contextlib.contextmanager
def signals_held() -> Iterator[None]:
    """Run the handlers of these signals after the block, and not during it.

    A signal mask would not do, since any other thread may receive the signal.
    """
    # Python runs signal handlers in the main thread alone.
    if threading.current_thread() is not threading.main_thread():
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
