"""The clock that time limits run on. It stands still while code is being compiled.

Compiling happens once after installing and cannot be interrupted, so charging it to a limit would
only turn the first answer into `unknown`.
"""

import contextlib
import math
import time
from collections.abc import Iterator

from whosways.instances.errors import real_number

#: The seconds spent compiling. A helper process takes its caller's, and so shares its deadlines.
paused = 0.0


def now() -> float:
    return time.monotonic() - paused


@contextlib.contextmanager
def stopped() -> Iterator[None]:
    """Do other one-time work, such as importing a user's method, off the clock."""
    global paused
    started = now()
    try:
        yield
    finally:
        paused += now() - started


def deadline_after(time_limit: float | None) -> float:
    """When a limit that starts now runs out."""
    return math.inf if time_limit is None else now() + real_number(time_limit, "time_limit")


def seconds_until(deadline: float) -> float:
    return max(0.0, deadline - now())


def limit_until(deadline: float) -> float | None:
    """The time limit that runs out at this deadline."""
    return None if deadline == math.inf else seconds_until(deadline)
