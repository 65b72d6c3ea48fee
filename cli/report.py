"""`whosways report`."""

import contextlib
import json
import shutil
from pathlib import Path
from typing import Annotated

import typer

import whosways as ws
from whosways.cli import options
from whosways.cli.printing import CHECK_FAILED, echo, echo_error, echo_json
from whosways.runtime.deferred import pd
from whosways.runtime.errors import silenced


def report(
    path: Annotated[
        list[Path],
        typer.Argument(
            metavar="RESULTS",
            help="Databases of `whosways bench`, or the folder of an audit or of `generate`.",
        ),
    ],
    output: Annotated[
        list[Path] | None, options.output("Also write .html, .csv, .tex, .png, .svg or .pdf.")
    ] = None,
    figure: Annotated[
        str | None,
        typer.Option(
            help="Draw only cactus, scatter, hardness, scaling, transition, options, seeds, gap, "
            "rates, heatmap, by-model, by-density, overlap, sweep, times, features, or by-FEATURE "
            "such as by-known-size."
        ),
    ] = None,
    table: Annotated[
        str | None,
        typer.Option(
            help="Show or write only summary, families, pairs, statistics, scaling, transition, "
            "tuning, contribution, seeds, or the agreement of two databases."
        ),
    ] = None,
    pair: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="FIRST SECOND", help="Two methods to compare, the reference first."),
    ] = None,
    clock: Annotated[str, typer.Option(help="Judge runs by their wall or cpu time.")] = "wall",
    measure: Annotated[
        str, typer.Option(help="Compare this statistic, such as conflicts, in place of the time.")
    ] = "time",
    as_json: options.Json = False,
) -> None:
    """Summarise a benchmark, an audit or generated instances.

    Example: whosways report runs.db -o report.html
    """
    from whosways.formats.output import check_writable
    from whosways.studies.reports.figures.drawing import IMAGE_FORMATS
    from whosways.studies.reports.figures.selection import checked_pair
    from whosways.studies.reports.statistics.agreement import Agreement
    from whosways.studies.reports.tables.selection import (
        MAIN_TABLES,
        named_table,
        tables_of,
    )
    from whosways.studies.reports.tables.terminal import table_lines
    from whosways.studies.reports.tables.text_tables import pair_table
    from whosways.studies.reports.writers import REPORT_FORMATS

    targets = output or []
    for target in targets:
        check_writable(target, REPORT_FORMATS)
    images = [target for target in targets if target.suffix.lower() in IMAGE_FORMATS]
    if figure and targets and not images:
        raise ws.InputError(f"a single figure is written as {', '.join(IMAGE_FORMATS)}")
    # That table matches the two databases' methods, so no notice of renaming them applies.
    with silenced() if table == "agreement" else contextlib.nullcontext():
        result = ws.report(path, clock=clock, measure=measure)
    shown = tables_of(result, MAIN_TABLES) if table is None else {table: named_table(result, table)}
    if checked_pair(result, pair) and pair and "pairs" in shown:
        shown["pairs"] = pair_table(result, pair[0]) or shown["pairs"]
    # With only one family, this table would repeat the summary.
    if table is None and "families" in shown and result.families.family.nunique() == 1:
        del shown["families"]
    for target in targets:
        tabular = target.suffix.lower() in (".tex", ".csv")
        drawn = figure if target in images else None
        result.save(target, drawn, table=table if tabular else None, pair=pair)
        echo_error(f"wrote {target}")
    if as_json:
        frames = {"methods": result.summary, "families": result.families, "pairs": result.pairs}
        frames["statistics"] = result.statistics
        frames["versions"] = result.versions
        if table not in (None, *MAIN_TABLES):
            frames[str(table)] = getattr(result, str(table))
        if result.kind == "generated":
            frames = {"families": result.summary, "instances": result.rows}
        separations = {"separations": result.separations}
        records = separations | {key: _records(frame) for key, frame in frames.items()}
        echo_json({"settings": result.settings, "environments": result.environments} | records)
    else:
        width = max(60, shutil.get_terminal_size().columns)
        for place, text in enumerate(shown.values()):
            echo(*(["", text.title] if place else []), *table_lines(text, width))
    if table == "agreement" and (result.agreement.result == Agreement.CONTRADICT).any():
        raise typer.Exit(CHECK_FAILED)


def _records(frame: "pd.DataFrame") -> object:
    return json.loads(frame.to_json(orient="records", double_precision=15))
