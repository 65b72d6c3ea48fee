"""`whosways report`."""

import json
from pathlib import Path
from typing import Annotated

import typer

import whosways as ws
from whosways.cli import options
from whosways.cli.printing import notify, say, say_json, say_table


def report(
    path: Annotated[
        list[Path],
        typer.Argument(
            metavar="DATABASES", help="What `whosways bench` wrote; several are joined."
        ),
    ],
    output: Annotated[
        list[Path] | None, options.output("Also write .html, .csv, .tex, .png, .svg or .pdf.")
    ] = None,
    figure: Annotated[
        str | None,
        typer.Option(help="Draw only cactus, scatter, hardness, heatmap, by-model or by-density."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Summarise a benchmark as a table, a page or figures.

    Example: whosways report runs.db -o report.html
    """
    from whosways.instances.formats.output import check_writable
    from whosways.studies.reports.summary_text import summary_cells, summary_notes
    from whosways.studies.reports.writers import REPORT_FORMATS

    for target in output or ():
        check_writable(target, REPORT_FORMATS)
    result = ws.report(path)
    for target in output or ():
        result.save(target, figure)
        notify(f"wrote {target}")
    if as_json:
        methods = json.loads(result.summary.to_json(orient="records"))
        say_json(
            {"settings": result.settings, "environments": result.environments, "methods": methods}
        )
    else:
        cells = summary_cells(result)
        say_table(cells, "<" + ">" * (len(cells[0]) - 1))
        say("", *summary_notes(result))
