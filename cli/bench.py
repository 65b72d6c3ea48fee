"""`whosways bench`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import whosways as ws
from whosways.cli import interruption, options
from whosways.cli.printing import echo, echo_json, progress_bar
from whosways.formats.paths import shell_command


def bench(
    suite: Annotated[
        list[str],
        typer.Argument(
            metavar="SUITE",
            help="smoke, paper, hard, a TOML file, folders of instances, or a database to repeat.",
        ),
    ],
    output: Annotated[Path, options.output("The SQLite file, new or to be continued.")],
    method: Annotated[list[str] | None, options.method("A competitor", repeatable=True)] = None,
    seeds: Annotated[int | None, typer.Option(help="Run each with seeds 0 to this − 1.")] = None,
    objective: options.ObjectiveOption = None,
    time_limit: Annotated[
        float | None, options.time_limit("For each run; 60 unless the suite says otherwise.")
    ] = None,
    memory_limit: options.MemoryLimit = None,
    trust: Annotated[
        bool,
        typer.Option("--trust", help="Run the commands and functions that the database names."),
    ] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Run methods × instances × seeds. The same command again does only what is missing.

    Flags override the suite's settings. All cores are used by default.

    Example: whosways bench smoke -o runs.db
    """
    interruption.keeps(output, "the finished runs, and the same command goes on from there")
    with progress_bar("bench") as progress:
        summary = ws.bench(
            suite,
            output,
            methods=method or None,
            seeds=seeds,
            objective=objective,
            time_limit=time_limit,
            memory_limit=memory_limit,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            trust=trust,
        )
    if as_json:
        echo_json(asdict(summary))
    else:
        echo(
            f"{summary.new:,} new results in {summary.seconds:.1f} s; {output} holds all "
            f"{summary.total:,} of the suite (see `{shell_command('report', output)}`)"
        )
