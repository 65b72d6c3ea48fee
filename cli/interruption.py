"""What a command says of its output when Ctrl-C stops it."""

import os
import threading
from pathlib import Path
from typing import NamedTuple

from whosways.cli.printing import echo_error, listing
from whosways.formats import output


class _PartialResult(NamedTuple):
    """A sentence that is true once any of these files exists."""

    sentence: str
    files: list[Path]


_partial_results: list[_PartialResult] = []
#: The main thread and the one that leaves by force may both try to finish. Only the first does.
_finishing = threading.Lock()


def keeps(path: Path | None, what: str, *indexes: str) -> None:
    """Declare what `path` will hold if the command is stopped.

    For a folder, `indexes` names the files in it of which one must exist for that to be true.
    """
    if path is not None:
        files = [path / name for name in indexes] or [path]
        _partial_results[:] = [_PartialResult(f"{path} keeps {what}", files)]


def finish() -> None:
    """Remove half-written files, and say what the interrupted command has kept."""
    output.discard_temporary_files()
    if _finishing.acquire(blocking=False):
        echo_error(f"interrupted: {_what_was_kept()}")


def _what_was_kept() -> str:
    for result in _partial_results:
        if any(map(os.path.exists, result.files)):
            return result.sentence
    return f"kept {listing(output.last_written)}" if output.last_written else "nothing was written"
