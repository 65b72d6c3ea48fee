"""`whosways solve`."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import whosways as ws
from whosways.cli import batch, interruption, options, queries
from whosways.cli.printing import echo, echo_json, status_line
from whosways.cli.solving import SolveCommand


def solve(
    path: options.InstanceFile,
    method: Annotated[str, options.method("What solves it")] = "auto",
    number: Annotated[
        int | None,
        typer.Option(
            "--instance",
            metavar="ID",
            help="Take this one from a benchmark's database, as a report names it.",
        ),
    ] = None,
    objective: options.ObjectiveOption = "any",
    max_size: options.MaxSize = None,
    max_errors: options.MaxErrors = 0,
    required: options.Required = None,
    forbidden: options.Forbidden = None,
    time_limit: Annotated[
        float | None, options.time_limit("For each instance, with all its queries.")
    ] = None,
    memory_limit: options.MemoryLimit = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    certificate: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="Write evidence for `whosways verify`; for a folder, to a new one."
        ),
    ] = None,
    backbone: Annotated[
        bool, typer.Option("--backbone", help="Also say who is in every feasible set, and in none.")
    ] = False,
    solutions: Annotated[
        int | None, typer.Option(metavar="N", help="Also list up to this many feasible sets.")
    ] = None,
    count: Annotated[
        bool, typer.Option("--count", help="Also count the feasible sets, and each agent's.")
    ] = False,
    conflict: Annotated[
        bool, typer.Option("--conflict", help="Also find a minimal set of conflicting examples.")
    ] = False,
    fit_rules: Annotated[
        bool, typer.Option("--fit-rules", help="Also find which τ and κ fit.")
    ] = False,
    max_threshold: options.MaxThreshold = None,
    trace: Annotated[
        bool, typer.Option("--trace", help="Show each step of the Waterfall.")
    ] = False,
    miss_probability: Annotated[
        bool,
        typer.Option("--miss-probability", help="Also say how likely the method is to give up."),
    ] = False,
    trials: Annotated[
        int, typer.Option(help="For --miss-probability: the runs, each within --time-limit.")
    ] = 2000,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the matrix and the set's streams.")
    ] = None,
    output: Annotated[Path | None, options.output("Write the answer as .json.")] = None,
    as_json: options.Json = False,
) -> None:
    """Find influencers that explain an instance, or prove that there are none.

    One instance gets one core by default. A folder's instances get one each, on all cores.

    Example: whosways solve instance.json --objective smallest --certificate proof.json
    """
    from whosways.formats.documents import write_json
    from whosways.formats.output import check_writable, make_folder
    from whosways.solvers.methods import resolve, resolve_for_many
    from whosways.studies.cases import distinct_json_files
    from whosways.studies.reports.figures.drawing import IMAGE_FORMATS

    many = os.path.isdir(path)
    files = distinct_json_files(path) if many else [path]
    if output:
        check_writable(output, (".json",))
    if certificate and not many:
        check_writable(certificate, (".json",))
    if many and (plot or trace or scheduler):
        raise ws.InputError(
            f"{path}: is a folder, but --scheduler, --plot and --trace take one instance"
        )
    if plot:
        check_writable(plot, IMAGE_FORMATS)
    if trace and (required or forbidden or max_size is not None):
        raise ws.InputError("--trace follows the paper's algorithm, which takes no constraints")
    if miss_probability and (required or forbidden or max_size is not None):
        raise ws.InputError(
            "--miss-probability is for the whole instance, and takes no constraints"
        )
    resolved = resolve_for_many(method) if many else resolve(method)
    estimate = partial(queries.miss_probability, trials=trials, limit_for_each=time_limit)

    asked: dict[str, tuple[bool, Callable[..., queries.QueryOutput]]] = {
        "backbone": (backbone, queries.backbone),
        "solutions": (solutions is not None, partial(queries.solutions, limit=solutions or 0)),
        "count": (count, queries.count),
        "conflict": (conflict, queries.conflict),
        "rules": (fit_rules, partial(queries.rules, max_threshold=max_threshold)),
        "miss_probability": (miss_probability, estimate),
    }
    command = SolveCommand(
        resolved=resolved,
        objective=objective or "any",
        max_size=max_size,
        max_errors=max_errors,
        required=required,
        forbidden=forbidden,
        time_limit=time_limit,
        seed=seed,
        instance_id=number,
        memory_limit=memory_limit,
        queries={name: query for name, (wanted, query) in asked.items() if wanted},
    )
    if many:
        command = replace(
            command, certificate_folder=certificate and make_folder(certificate), warms_up=True
        )
        interruption.keeps(certificate, "the certificates so far")
        outcomes = batch.for_each("solve", command, files, workers, command.resolved.method.foreign)
        document = batch.folder_document(outcomes)
        lines = batch.folder_lines(outcomes)
    else:
        cores = 1 if workers is None else workers
        command = replace(command, workers=cores, certificate=certificate, trace=trace, plot=plot)
        with status_line("solve") as show:
            outcomes = {path: replace(command, scheduler=scheduler, show=show)(path)}
        document = outcomes[path].document
        lines = outcomes[path].lines
    if output:
        write_json(output, document)
    if as_json:
        echo_json(document)
    else:
        echo(*lines)
    batch.exit_with_worst_status(outcomes)
