"""`whosways export`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import whosways as ws
from whosways.cli import options
from whosways.cli.printing import CHECK_FAILED, UNDECIDED, listing, notify, say, say_json


def export(
    path: options.InstanceFile,
    output: Annotated[Path | None, options.output("A .cnf, .wcnf, .opb, .lp or .mps file.")] = None,
    answer: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Check what an outside solver printed, instead."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="For clauses: an encoding of the sat method.")
    ] = None,
    formulation: Annotated[
        str | None, typer.Option(help="For clauses, rows or shared; else textbook or parity.")
    ] = None,
    competition_header: Annotated[
        bool,
        typer.Option(
            "--competition-header",
            help="For .opb: add #equal= and intsize= to the first line, which clasp 3.3 refuses.",
        ),
    ] = False,
    objective: options.Objective = None,
    max_size: options.MaxSize = None,
    max_errors: options.MaxErrors = 0,
    required: options.Required = None,
    forbidden: options.Forbidden = None,
    time_limit: options.TimeLimit = 60.0,
    as_json: options.Json = False,
) -> None:
    """Write an instance for an outside solver, or check that solver's answer.

    Variable j + 1 is column j; comments in the file name the agents. Check an answer with the same
    objective and constraints as the export had.

    Example: whosways export instance.json -o instance.cnf --encoding totalizer
    """
    from whosways.instances.formats.answers.reading import read_printed
    from whosways.instances.formats.documents import load_instance
    from whosways.instances.formats.output import check_writable
    from whosways.instances.question import question
    from whosways.studies.auditing.outside_answers import check_printed

    if (output is None) == (answer is None):
        raise ws.InputError("give either -o FILE to export, or --answer FILE to check an answer")
    instance = load_instance(path)
    limits: dict[str, Any] = {
        "max_size": max_size,
        "max_errors": max_errors,
        "required": options.columns(instance, required, "--required"),
        "forbidden": options.columns(instance, forbidden, "--forbidden"),
    }
    if output:
        check_writable(output, inputs=[path])
        ws.export(
            instance,
            output,
            objective=objective,
            encoding=encoding,
            formulation=formulation,
            competition_header=competition_header,
            **limits,
        )
        names = instance.names(range(instance.num_candidates))
        if as_json:
            say_json({"output": str(output), "variables": dict(enumerate(names, 1))})
        else:
            say(f"wrote {output}; its first {len(names)} variables are the candidates, in order")
    if answer:
        constraints = question(instance, objective or "any", **limits)
        printed = read_printed(answer, instance.num_candidates)
        check = check_printed(instance, printed, constraints, objective or "any", time_limit)
        if as_json:
            say_json(asdict(check))
        else:
            verdict = {True: "valid", False: "INVALID", None: "undecided"}[check.valid]
            say(f"{answer}: {verdict}: {check.message}")
            if (columns := check.influencers) is not None:
                say(f"influencers ({len(columns)}): {listing(instance.names(columns))}")
        if printed.claim == "optimal" and objective is None:
            notify(f"{answer}: says optimal, which is checked only with --objective")
        if not check.valid:
            raise typer.Exit(UNDECIDED if check.valid is None else CHECK_FAILED)
