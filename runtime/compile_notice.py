"""Saying once that code is being compiled, whether by this process or by its workers."""

import logging

from whosways.runtime.errors import notices

_START = "whosways is compiling its search loops for this machine"
_announced = False


def announce_compilation(is_cached: bool) -> None:
    kept = "They are then cached" if is_cached else "They cannot be kept: set NUMBA_CACHE_DIR"
    forward_notice(logging.INFO, f"{_START}: 3 to 15 s for each method, and 45 s for all. {kept}")


def forward_notice(level: int, message: str) -> None:
    """Log a notice, which may come from a worker."""
    global _announced
    if message.startswith(_START):
        if _announced:
            return
        _announced = True
        # Python shows only warnings unless logging is set up, and a long silence looks like a hang.
        if not notices.isEnabledFor(level):
            level = logging.WARNING
    notices.log(level, "%s", message)
