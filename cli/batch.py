"""Doing to each instance of a folder what a command does to one."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import typer

from whosways.cli.printing import BAD_INPUT, CHECK_FAILED, UNDECIDED, listing, progress_bar
from whosways.runtime.errors import InputError, MethodError


@dataclass(frozen=True)
class Outcome:
    """What a command did with one instance: a word to count, JSON, text, and an exit status."""

    verdict: str
    document: dict[str, Any]
    lines: list[str] = field(default_factory=list)
    status: int = 0


def for_each(
    label: str,
    work: Callable[[Path], Outcome],
    files: list[Path],
    workers: int | None,
    runs_user_code: bool = False,
) -> dict[Path, Outcome]:
    """Do the work for each file, in parallel. An error is one file's outcome, and stops nothing."""
    from whosways.runtime.processes.parallel import map_unordered

    outcomes = {}
    done = map_unordered(partial(_guarded, work), files, workers, runs_user_code=runs_user_code)
    with progress_bar(label) as progress, closing(done):
        for path, outcome in done:
            outcomes[path] = outcome
            progress(len(outcomes), len(files))
    return {path: outcomes[path] for path in files}


def _guarded(work: Callable[[Path], Outcome], path: Path) -> tuple[Path, Outcome]:
    try:
        return path, work(path)
    except (InputError, MethodError) as error:
        status = BAD_INPUT if isinstance(error, InputError) else CHECK_FAILED
        cause = str(error).removeprefix(f"{path}: ")
        return path, Outcome("error", {"error": cause}, [f"error: {cause}"], status)


def folder_document(outcomes: dict[Path, Outcome]) -> dict[str, Any]:
    return {
        "counts": Counter(outcome.verdict for outcome in outcomes.values()),
        "instances": [{"file": str(path)} | outcome.document for path, outcome in outcomes.items()],
    }


def folder_lines(outcomes: dict[Path, Outcome]) -> list[str]:
    lines = []
    for path, outcome in outcomes.items():
        lines += [f"{path}: {line}" for line in outcome.lines[:1]]
        lines += [f"  {line}" for line in outcome.lines[1:]]
    counts = Counter(outcome.verdict for outcome in outcomes.values()).most_common()
    return [*lines, f"{len(outcomes):,} instances: {listing(f'{n:,} {v}' for v, n in counts)}"]


def exit_with_worst_status(outcomes: dict[Path, Outcome]) -> None:
    statuses = {outcome.status for outcome in outcomes.values()}
    for status in (CHECK_FAILED, BAD_INPUT, UNDECIDED):
        if status in statuses:
            raise typer.Exit(status)
