"""What a command says of its output when Ctrl-C stops it."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

from whosways.cli.printing import listing, notify

PREFIX = "interrupted: "

_describe: Callable[[], str | None] | None = None
_said = False


def keeps(path: Path | None, what: str, *indexes: str) -> None:
    """What `path` holds if the command is stopped, once it or one of these indexes exists."""

    def describe() -> str | None:
        places = [path / name for name in indexes] or [path] if path else []
        return f"{path} keeps {what}" if any(map(os.path.exists, places)) else None

    global _describe
    _describe = describe


def note(line: str) -> None:
    """A notice may have said it already."""
    global _said
    _said |= line.startswith(PREFIX)


def say_what_was_kept() -> None:
    if not _said:
        output = sys.modules.get("whosways.formats.output")
        written = getattr(output, "last_written", None)
        plain = f"kept {listing(written)}" if written else "nothing was written"
        line = PREFIX + ((_describe and _describe()) or plain)
        note(line)
        notify(line)
