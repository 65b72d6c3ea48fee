"""`whosways verify`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from whosways.cli import options
from whosways.cli.printing import CHECK_FAILED, UNDECIDED, echo, echo_json, progress_bar
from whosways.runtime.errors import real_number

if TYPE_CHECKING:
    from whosways.studies.verify.evidence_files import FileCheck


_WORST_FIRST = ("invalid", "unconfirmed", "valid")


def verify(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILES",
            help="Certificates, false negatives, folders of them, or a benchmark's database.",
        ),
    ],
    heuristic: Annotated[
        list[str] | None,
        options.method(
            "A method of yours that may be run, to replay its misses",
            "--heuristic",
            repeatable=True,
        ),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 3 if anything is unconfirmed.")
    ] = False,
    time_limit: Annotated[
        float | None,
        options.time_limit("For each proof that a database needs; by default its own, or 10."),
    ] = None,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Check certificates, and check and replay false negatives.

    A folder is held against its index. Evidence is unconfirmed if nothing is wrong with it, but it
    was not replayed, or its claim about ties was too large to check. Of a database, every set and
    every claim is checked, and none of its methods is run unless it is a grid's.

    Example: whosways verify proof.json
    """
    from whosways.studies.verify.evidence_files import Verifier
    from whosways.studies.verify.verification import AllowedMethods

    files: list[dict[str, Any]] = []
    checks: list[FileCheck] = []
    notes: dict[str, str] = {}
    counts = {"valid": 0, "unconfirmed": 0, "invalid": 0}
    with progress_bar("verify", at_once=False) as progress:
        limit = None if time_limit is None else real_number(time_limit, "time_limit")
        verifier = Verifier(AllowedMethods.of(heuristic or None), workers, progress, limit)
        for checked in verifier.check_all(paths):
            if checked.note:
                notes[str(checked.path)] = checked.note
            checks.append(checked)
            if checked.check:
                counts[checked.check.verdict] += 1
                files.append({"file": str(checked.path)} | vars(checked.check))
            if not as_json:
                _echo_check(checked)
    if as_json:
        valid = False if counts["invalid"] else None if counts["unconfirmed"] else True
        echo_json({"valid": valid, "counts": counts, "files": files, "remarks": notes})
    elif len(files) > 1:
        echo(_summary(checks))
    if counts["invalid"]:
        raise typer.Exit(CHECK_FAILED)
    if strict and counts["unconfirmed"]:
        raise typer.Exit(UNDECIDED)


def _summary(checks: list["FileCheck"]) -> str:
    """Count each instance once, by the worst of its files. An index is named, and not counted."""
    from whosways.studies.cases import INDEX_FILES

    verdicts: dict[Path, set[str]] = {}
    indexes = []
    for path, check, _ in checks:
        if check is None:
            continue
        if path.name in INDEX_FILES:
            indexes.append(f"; {path} is {check.verdict}")
            continue
        is_companion = path.parent.name in ("unshrunk", "certificates")
        place = path.parent.parent / path.name if is_companion else path
        verdicts.setdefault(place, set()).add(check.verdict)
    worst = Counter(min(found, key=_WORST_FIRST.index) for found in verdicts.values())
    others = [f", {worst[kind]} {kind}" for kind in ("unconfirmed", "invalid") if worst[kind]]
    has_companions = any(path.parent.name in ("unshrunk", "certificates") for path, _, _ in checks)
    unit = "instances" if has_companions else "files"
    return f"{worst['valid']} of {len(verdicts)} {unit} are valid{''.join(others + indexes)}"


def _echo_check(checked: "FileCheck") -> None:
    if checked.note:
        echo(f"{checked.path}: {checked.note}")
    if check := checked.check:
        verdict = "INVALID" if check.valid is False else check.verdict
        echo(f"{checked.path}: {verdict}: {check.message}")
