"""Answers go to standard output; progress and notices, to standard error."""

import contextlib
import json
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import rich.progress
#: The exit statuses other than 0.
CHECK_FAILED = 1
BAD_INPUT = 2
UNDECIDED = 3
INTERRUPTED = 130
PIPE_CLOSED = 141

# The seconds between two lines of progress, when they go to a log instead of a terminal.
_QUIET_SECONDS = 10


def plain(value: object) -> str:
    """Text with control characters spelled out, so that no name can act on the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def echo(*lines: str) -> None:
    for line in lines:
        print(plain(line))


def echo_error(line: str) -> None:
    # The work goes on even if no one is listening.
    with contextlib.suppress(OSError):
        print(plain(line), file=sys.stderr)


def echo_json(document: object) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def listing(items: Iterable[object], most: int | None = None) -> str:
    texts = [str(item) for item in items]
    if most is not None and len(texts) > most:
        return f"{', '.join(texts[:most])} and {len(texts) - most} more"
    return ", ".join(texts) or "none"


def echo_table(rows: Sequence[Sequence[object]], align: str) -> None:
    """Print columns, each aligned as its character in `align` says: `<` or `>`."""
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (f"{cell:{a}{w}}" for cell, a, w in zip(row, align, widths, strict=True))
        print("  ".join(padded).rstrip())


@contextlib.contextmanager
def progress_bar(label: str, at_once: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Give a function that shows progress: as a bar on a terminal, and as lines in a log.

    Unless `at_once` is set, nothing is shown before its first call, and the bar goes when it is
    full.
    """
    if not sys.stderr.isatty():
        last = time.monotonic()

        def log(done: int, total: int) -> None:
            nonlocal last
            if done == total or time.monotonic() - last > _QUIET_SECONDS:
                last = time.monotonic()
                echo_error(f"{label}: {done:,} of {total:,}")

        yield log
        return

    with contextlib.ExitStack() as stack:
        bar: rich.progress.Progress | None = None

        def show(done: int, total: int) -> None:
            nonlocal bar
            if bar is None:
                bar = stack.enter_context(_terminal_bar())
                bar.add_task(label, total=None)
            bar.update(bar.task_ids[0], completed=done, total=total or None)
            # The command has lines of its own to print next.
            if done == total and not at_once:
                stack.close()
                bar = None

        if at_once:
            show(0, 0)
        yield show


@contextlib.contextmanager
def status_line(label: str) -> Iterator[Callable[[str], None]]:
    """On a terminal, one line that changes and then goes; in a log, a line now and then."""
    terminal = sys.stderr.isatty()
    last = time.monotonic()
    shown = 0

    def show(text: str) -> None:
        nonlocal last, shown
        if terminal:
            line = plain(f"{label}: {text}")[: shutil.get_terminal_size().columns - 1]
            print(f"{line:{shown}}", end="\r", file=sys.stderr, flush=True)
            shown = len(line)
        elif time.monotonic() - last > _QUIET_SECONDS:
            last = time.monotonic()
            echo_error(f"{label}: {text}")

    try:
        yield show
    finally:
        if shown:
            print(" " * shown, end="\r", file=sys.stderr, flush=True)


def _terminal_bar() -> "rich.progress.Progress":
    from rich import console, progress

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    terminal = console.Console(stderr=True)
    return progress.Progress(*columns, console=terminal, transient=True, redirect_stdout=False)
