"""`whosways verify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from whosways.cli import options
from whosways.cli.printing import CHECK_FAILED, UNDECIDED, echo, echo_json, progress_bar

if TYPE_CHECKING:
    from whosways.studies.verify.evidence_files import FileCheck


def verify(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILES",
            help="Certificates, false negatives, folders of them, or a grid's database.",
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
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Check certificates, and check and replay false negatives.

    A folder is held against its index. Evidence is unconfirmed if nothing is wrong with it, but it
    was not replayed, or its claim about ties was too large to check.

    Example: whosways verify proof.json
    """
    from whosways.studies.verify.evidence_files import Verifier
    from whosways.studies.verify.verification import AllowedMethods

    files: list[dict[str, Any]] = []
    notes: dict[str, str] = {}
    counts = {"valid": 0, "unconfirmed": 0, "invalid": 0}
    with progress_bar("verify", at_once=False) as progress:
        for checked in Verifier(AllowedMethods.of(heuristic or None), workers, progress).check_all(
            paths
        ):
            if checked.note:
                notes[str(checked.path)] = checked.note
            if checked.check:
                counts[checked.check.verdict] += 1
                files.append({"file": str(checked.path)} | vars(checked.check))
            if not as_json:
                _echo_check(checked)
    if as_json:
        valid = False if counts["invalid"] else None if counts["unconfirmed"] else True
        echo_json({"valid": valid, "counts": counts, "files": files, "remarks": notes})
    elif len(files) > 1:
        others = [f", {counts[kind]} {kind}" for kind in ("unconfirmed", "invalid") if counts[kind]]
        echo(f"{counts['valid']} of {len(files)} files are valid{''.join(others)}")
    if counts["invalid"]:
        raise typer.Exit(CHECK_FAILED)
    if strict and counts["unconfirmed"]:
        raise typer.Exit(UNDECIDED)


def _echo_check(checked: "FileCheck") -> None:
    if checked.note:
        echo(f"{checked.path}: {checked.note}")
    if check := checked.check:
        verdict = "INVALID" if check.valid is False else check.verdict
        echo(f"{checked.path}: {verdict}: {check.message}")
