"""Reading and writing tables of opinions."""

import os
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from whosways.formats.names import note_look_alikes
from whosways.formats.opinions.arrays import trajectories, trajectories_table
from whosways.formats.opinions.codes import Codes, label_of
from whosways.formats.opinions.columns import Columns
from whosways.formats.opinions.layouts import LAYOUTS, Layout
from whosways.formats.opinions.objects import AnnotatedTable, frame_table
from whosways.formats.opinions.runs import RUN_BREAKS
from whosways.formats.opinions.signs import opinion_signs
from whosways.formats.opinions.sources import file_table
from whosways.formats.opinions.times import DATE_ORDERS
from whosways.formats.output import output_format, write_table
from whosways.formats.paths import PathLike
from whosways.formats.text import error_context
from whosways.instances.arrays import is_frame
from whosways.instances.dynamics import Opinions
from whosways.runtime.errors import InputError, expect, notices, one_of, truth_value

TABLE_FORMATS = (".csv", ".tsv")
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")

Values: TypeAlias = str | float | Iterable[str | float]


def write_opinions(opinions: Opinions, path: PathLike) -> None:
    """Write a snapshot a row, after the columns `run` and `step`; a missing opinion is `NA`."""
    output_format(path, TABLE_FORMATS)
    expect(opinions, Opinions)
    rows = (
        [run, step, *(value or "NA" for value in snapshot.tolist())]
        for run, step, snapshot in zip(
            opinions.runs, opinions.steps, opinions.snapshots, strict=True
        )
    )
    write_table(path, ["run", "step", *opinions.agents], rows)


def read_opinions(
    source: object,
    *,
    layout: str | None = None,
    agent_column: str | int | None = None,
    time_column: str | int | None = None,
    run_column: str | int | None = None,
    opinion_column: str | int | None = None,
    ignore: Values = (),
    header: bool | None = None,
    yes: Values = (),
    no: Values = (),
    missing: Values = (),
    cutoff: float | str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    run_breaks: str | None = None,
    text_encoding: str | None = None,
) -> Opinions:
    """Read opinions from a file, a DataFrame, an array with a time a row, or a list of either.

    What is not stated is taken from the table, and logged; what is ambiguous is an error. A column
    is given by its heading, or by its number from 1.

    Parameters
    ----------
    layout
        What a row is: `snapshots`, `agents`, or `long` for one opinion of one agent at one time.
    ignore
        Columns to leave out.
    header
        Whether the first row holds headings.
    yes, no, missing
        The codes for each. If both `yes` and `no` are given, any other code is missing.
    cutoff
        Read numbers from this one up as yes, and lower ones as no; `median` for each agent's own.
    dates
        `day-first` or `month-first`.
    sheet
        The sheet of a workbook, or the array in an `.npz` file.
    run_breaks
        Where a new run begins: at `restarts` of the time (the default), also at `blank-lines`, or
        at `none` of these.
    """
    codes = Codes.checked(_texts(yes), _texts(no), _texts(missing), cutoff)
    header = None if header is None else truth_value(header, "header")
    run_breaks = run_breaks and one_of(run_breaks, "kind of run breaks", RUN_BREAKS)
    layout = layout and one_of(layout, "layout", LAYOUTS)
    dates = dates and one_of(dates, "order of dates", DATE_ORDERS)
    stated = {
        "agent": agent_column,
        "time": time_column,
        "run": run_column,
        "opinion": opinion_column,
    }
    name: PathLike = "the DataFrame" if is_frame(source) else "the opinions"
    if isinstance(source, str | os.PathLike):
        name = source
    with error_context(name):
        annotated = _annotated_table(source, sheet, text_encoding)
        table = annotated.table
        layout = layout or annotated.layout
        if not (codes.yes or codes.no or codes.cutoff is not None):
            defaults = {
                key: frozenset(labels) - codes.missing for key, labels in annotated.codes.items()
            }
            codes = Codes(
                defaults.get("yes", codes.yes),
                defaults.get("no", codes.no),
                defaults.get("missing", frozenset()) | codes.missing,
                None,
            )
        columns = Columns(
            table, header if annotated.header is None else annotated.header, annotated.levels
        )
        parts = {part: column for part, column in annotated.parts.items() if stated[part] is None}
        columns.free = [j for j in columns.free if j not in parts.values()]
        for part, column in stated.items():
            if column is not None:
                parts[part] = columns.take(str(column), f"--{part}-column")
        for given in _texts(ignore):
            for piece in [given] if given in (columns.headings or ()) else given.split(","):
                columns.take(piece.strip(), "--ignore")
        table_layout = Layout.of(columns, layout, parts, dates, numeric=codes.cutoff is not None)
        table_layout.breaks = run_breaks
        signs, meaning = opinion_signs(table_layout, codes)
        opinions = table_layout.arrange(signs)
        if not (updates := np.count_nonzero(np.diff(opinions.runs) == 0)):
            reading = f"{table.layout}, {table_layout.describe()}"
            raise InputError(f"holds no update, which takes two snapshots ({reading})")
    titles = ", below a title" if table.titles else ""
    runs = len(opinions.runs) - updates
    counts = f"{len(opinions.agents):,} agents, {updates:,} updates"
    reading = f"{table.layout}{titles}, {table_layout.describe()}; {meaning}; {counts}"
    notices.info("%s: %s%s", name, reading, f" in {runs:,} runs" if runs > 1 else "")
    if single := int((np.unique(opinions.runs, return_counts=True)[1] == 1).sum()):
        table_layout.warnings.append(f"{single:,} runs have a single snapshot, and give no update")
    for warning in table_layout.warnings:
        notices.warning("%s: %s", name, warning)
    note_look_alikes(opinions.agents, name)
    if label_of(last := columns.rows[-1][0]).rstrip(":") in _TOTALS:
        notices.warning("%s: line %d: %r is read as data", name, columns.lines[-1], last)
    return opinions


def _texts(values: Values) -> list[str]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [str(values)]
    return [str(value) for value in values]


def _annotated_table(source: object, sheet: str | None, encoding: str | None) -> AnnotatedTable:
    if isinstance(source, str | os.PathLike):
        return file_table(source, sheet, encoding)
    if is_frame(source):
        return frame_table(source)
    if isinstance(source, list | tuple) and source and all(map(is_frame, source)):
        import pandas as pd

        if any(set(frame.columns) != set(source[0].columns) for frame in source):
            raise InputError("the frames do not all have the same columns")
        return frame_table(pd.concat(source, keys=range(len(source))), "DataFrames")
    return trajectories_table(trajectories(source), "an array")
