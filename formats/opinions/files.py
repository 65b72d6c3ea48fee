"""Reading and writing tables of opinions."""

import contextlib
import os
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from whosways.formats.advice import Arguments, Refusal, with_tried_advice
from whosways.formats.names import note_look_alikes
from whosways.formats.opinions.arrays import trajectories, trajectories_table
from whosways.formats.opinions.codes import Codes
from whosways.formats.opinions.columns import Columns
from whosways.formats.opinions.layouts import LAYOUTS, Layout
from whosways.formats.opinions.objects import AnnotatedTable, frame_table
from whosways.formats.opinions.runs import RUN_BREAKS
from whosways.formats.opinions.signs import opinion_signs
from whosways.formats.opinions.sources import file_table
from whosways.formats.opinions.times import DATE_ORDERS
from whosways.formats.output import output_format, write_table
from whosways.formats.paths import PathLike
from whosways.formats.tables import is_total
from whosways.formats.text import error_context
from whosways.formats.workbooks import unread_sheets
from whosways.instances.arrays import is_frame
from whosways.instances.dynamics import Opinions
from whosways.runtime.errors import InputError, expect, notices, one_of, silenced, truth_value

TABLE_FORMATS = (".csv", ".tsv")
_LEAST_RECORDED = 0.25

Values: TypeAlias = str | float | Iterable[str | float]


def write_opinions(opinions: Opinions, path: PathLike) -> None:
    """Write a snapshot a row, after the columns `run` and `step`; a missing opinion is `NA`.

    Parameters
    ----------
    opinions
        What `simulate` or `read_opinions` returns.
    """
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
    source
        A file, a DataFrame, an array, or a list of them with a run in each.
    layout
        What a row is: `snapshots`, `agents`, or `long` for one opinion of one agent at one time.
    agent_column, time_column, run_column, opinion_column
        The columns that name the agents, order the rows, separate runs, and hold a long table's
        opinions.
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
    given = {
        "layout": layout and one_of(layout, "layout", LAYOUTS),
        "agent_column": agent_column,
        "time_column": time_column,
        "run_column": run_column,
        "opinion_column": opinion_column,
        "ignore": _texts(ignore),
        "header": None if header is None else truth_value(header, "header"),
        "yes": _texts(yes),
        "no": _texts(no),
        "missing": _texts(missing),
        "cutoff": cutoff,
        "dates": dates and one_of(dates, "order of dates", DATE_ORDERS),
        "sheet": sheet,
        "run_breaks": run_breaks and one_of(run_breaks, "kind of run breaks", RUN_BREAKS),
    }
    _codes(given)
    name: PathLike = "the DataFrame" if is_frame(source) else "the opinions"
    if isinstance(source, str | os.PathLike):
        name = source
    table_of = cache(partial(_annotated_table, source, encoding=text_encoding))

    def read(arguments: Arguments) -> _Reading:
        annotated = table_of(arguments["sheet"])
        try:
            return _interpreted(annotated, arguments)
        except InputError as error:
            remedies = error.remedies if isinstance(error, Refusal) else ()
            sheets = ({"sheet": other} for other in annotated.table.other_sheets)
            raise Refusal(str(error), *remedies, *sheets) from None

    with error_context(name):
        reading = with_tried_advice(read, given, _plausible)
    opinions, description, warnings = reading
    notices.info("%s: %s; %s", name, description, _counts(opinions))
    for warning in warnings:
        notices.warning("%s: %s", name, warning)
    note_look_alikes(opinions.agents, name)
    return opinions


class _Reading(NamedTuple):
    opinions: Opinions
    description: str
    warnings: list[str]


def _codes(arguments: Arguments) -> Codes:
    return Codes.checked(*(arguments[key] for key in ("yes", "no", "missing", "cutoff")))


def _interpreted(annotated: AnnotatedTable, arguments: Arguments) -> _Reading:
    table = annotated.table
    codes = _codes(arguments)
    if not (codes.yes or codes.no or codes.cutoff is not None):
        defaults = {key: frozenset(own) - codes.missing for key, own in annotated.codes.items()}
        codes = Codes(
            defaults.get("yes", codes.yes),
            defaults.get("no", codes.no),
            defaults.get("missing", frozenset()) | codes.missing,
            None,
        )
    header = arguments["header"] if annotated.header is None else annotated.header
    columns = Columns(table, header, annotated.levels)
    stated = {part: arguments[f"{part}_column"] for part in ("agent", "time", "run", "opinion")}
    parts = {part: column for part, column in annotated.parts.items() if stated[part] is None}
    columns.free = [j for j in columns.free if j not in parts.values()]
    for part, column in stated.items():
        if column is not None:
            parts[part] = columns.take(str(column), f"--{part}-column")
    for given in arguments["ignore"]:
        for piece in [given] if given in (columns.headings or ()) else given.split(","):
            columns.take(piece.strip(), "--ignore")
    name = arguments["layout"] or annotated.layout
    layout = Layout.of(columns, name, parts, arguments["dates"], codes.cutoff is not None)
    layout.breaks = arguments["run_breaks"]
    signs, meaning = opinion_signs(layout, codes)
    opinions = layout.arrange(signs)
    described = f"{table.layout}{', below a title' if table.titles else ''}, {layout.describe()}"
    if not np.count_nonzero(np.diff(opinions.runs) == 0):
        raise InputError(f"holds no update, which takes two snapshots ({described})")
    warnings = layout.warnings + unread_sheets(table, "--sheet")
    if single := int((np.unique(opinions.runs, return_counts=True)[1] == 1).sum()):
        warnings.append(f"{single:,} runs have a single snapshot, and give no update")
    if is_total(last := columns.rows[-1][0]):
        warnings.append(f"line {columns.lines[-1]}: {last!r} is read as data")
    return _Reading(opinions, f"{described}; {meaning}", warnings)


def _counts(opinions: Opinions) -> str:
    updates = np.count_nonzero(np.diff(opinions.runs) == 0)
    runs = len(opinions.runs) - updates
    counts = f"{len(opinions.agents):,} agents, {updates:,} updates"
    return f"{counts} in {runs:,} runs" if runs > 1 else counts


def _plausible(reading: _Reading) -> str | None:
    """The counts, unless there is only one agent, or the opinions are mostly missing."""
    snapshots = reading.opinions.snapshots
    is_recorded = snapshots.any(axis=0).mean() > 0.9 and (snapshots != 0).mean() > _LEAST_RECORDED
    return _counts(reading.opinions) if snapshots.shape[1] > 1 and is_recorded else None


def check_orientation(
    read: Callable[..., Opinions], opinions: Opinions, nodes: Iterable[object], what: str
) -> None:
    """Say if a network names a table's rows, and not its agents. `read` takes another `layout`."""
    names = set(map(str, nodes))
    present = len(names.intersection(map(str, opinions.agents)))
    for layout in ("agents", "snapshots") if 2 * present < len(names) else ():
        with contextlib.suppress(InputError), silenced():
            other = read(layout=layout)
            # Rows that are only numbered fit any smaller network of numbers.
            rows = set(map(str, other.agents))
            if len(names & rows) < 0.9 * max(len(names), len(rows) * all(map(str.isdigit, rows))):
                continue
            break
    else:
        return
    advice = f"the table looks transposed: say --layout {layout} ({_counts(other)})"
    if not present:
        raise InputError(f"{what} names the rows, and not the agents, so {advice}")
    notices.warning("%s names more of the rows than of the agents, so %s", what, advice)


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
