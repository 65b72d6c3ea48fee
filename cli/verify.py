"""`whosways verify`."""

from pathlib import Path
from typing import Annotated

import typer

from whosways.cli import options
from whosways.cli.printing import CHECK_FAILED, say, say_json


def verify(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILES",
            help="Certificates, false negatives, folders of them, or a grid's database.",
        ),
    ],
    heuristic: options.Heuristic = None,
    as_json: options.Json = False,
) -> None:
    """Check certificates, and check and replay false negatives.

    Example: whosways verify proof.json
    """
    from whosways.studies.cases import INDEX_FILES, json_files
    from whosways.studies.verification import examine_file

    checks = []
    for path in json_files(paths):
        if path.name in INDEX_FILES and len(paths) > 1:
            continue  # came along with `folder/*.json`
        check = examine_file(path, heuristic)
        checks.append({"file": str(path), "valid": check.valid, "message": check.message})
        if not as_json:
            say(f"{path}: {'valid' if check.valid else 'INVALID'}: {check.message}")
    valid = sum(check["valid"] is True for check in checks)
    if as_json:
        say_json({"valid": valid == len(checks), "files": checks})
    elif len(checks) != 1:
        say(f"{valid} of {len(checks)} files are valid")
    if valid < len(checks):
        raise typer.Exit(CHECK_FAILED)
