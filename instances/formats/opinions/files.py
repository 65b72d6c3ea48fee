"""Reading and writing tables of opinions."""

import os
from collections import Counter
from collections.abc import Iterable
from operator import itemgetter
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from whosways.instances.arrays import Signs, lacks_minus
from whosways.instances.dynamics import Opinions
from whosways.instances.errors import InputError, excerpt, expect, notices, one_of
from whosways.instances.formats.names import note_look_alikes
from whosways.instances.formats.opinions.codes import Codes, label_of
from whosways.instances.formats.opinions.columns import Columns
from whosways.instances.formats.opinions.layouts import LAYOUTS, Layout
from whosways.instances.formats.opinions.times import DATE_ORDERS
from whosways.instances.formats.output import output_format, write_table
from whosways.instances.formats.tables import Table, cell_text, number, parse_table
from whosways.instances.formats.text import PathLike, about, decode, read_bytes
from whosways.instances.formats.workbooks import is_workbook, read_workbook
from whosways.instances.limits import check_matrix

if TYPE_CHECKING:
    import pandas as pd

TABLE_FORMATS = (".csv", ".tsv")
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")

Values: TypeAlias = str | float | Iterable[str | float]


def write_opinions(opinions: Opinions, path: PathLike) -> None:
    """Write a snapshot a row, after the columns `run` and `step`; a missing opinion is `NA`."""
    output_format(path, TABLE_FORMATS)
    expect(opinions, Opinions)
    runs = opinions.runs
    index = np.arange(len(runs))
    starts = np.maximum.accumulate(np.where(np.diff(runs, prepend=runs[:1]) != 0, index, 0))
    rows = (
        [run, step, *(value or "NA" for value in snapshot.tolist())]
        for run, step, snapshot in zip(runs, index - starts, opinions.snapshots, strict=True)
    )
    write_table(path, ["run", "step", *opinions.agents], rows)


def read_opinions(
    source: "PathLike | pd.DataFrame",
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
    cutoff: float | None = None,
    dates: str | None = None,
    sheet: str | None = None,
) -> Opinions:
    """Read opinions from a CSV, TSV or xlsx file, or from a DataFrame.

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
        Read numbers from this one up as yes, and lower ones as no.
    dates
        `day-first` or `month-first`.
    """
    codes = Codes.checked(_texts(yes), _texts(no), _texts(missing), cutoff)
    layout = layout and one_of(layout, "layout", LAYOUTS)
    dates = dates and one_of(dates, "order of dates", DATE_ORDERS)
    stated = {
        "agent": agent_column,
        "time": time_column,
        "run": run_column,
        "opinion": opinion_column,
    }
    is_frame = hasattr(source, "columns") and hasattr(source, "index")
    with about(name := "the DataFrame" if is_frame else source):
        table = _frame_table(source) if is_frame else _file_table(source, sheet)
        columns = Columns(table, True if is_frame else header)
        parts = {
            part: columns.take(str(given), f"--{part}-column")
            for part, given in stated.items()
            if given is not None
        }
        for given in _texts(ignore):
            for piece in [given] if given in (columns.headings or ()) else given.split(","):
                columns.take(piece.strip(), "--ignore")
        plan = Layout.of(columns, layout, parts, dates)
        signs, meaning = _signs(plan, codes)
        opinions = plan.arrange(signs)
        if not (updates := np.count_nonzero(np.diff(opinions.runs) == 0)):
            reading = f"{table.layout}, {plan.describe()}"
            raise InputError(f"holds no update, which takes two snapshots ({reading})")
    titles = ", below a title" if table.titles else ""
    notices.info(
        "%s: %s%s, %s; %s; %s agents, %s updates", os.fspath(name), table.layout, titles,
        plan.describe(), meaning, f"{len(opinions.agents):,}", f"{updates:,}",
    )  # fmt: skip
    note_look_alikes(opinions.agents, name)
    if label_of(last := columns.rows[-1][0]).rstrip(":") in _TOTALS:
        notices.warning("%s: line %d: %r is read as data", name, columns.lines[-1], last)
    return opinions


def _texts(values: Values) -> list[str]:
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return [str(value) for value in (values if several else [values])]  # type: ignore[union-attr]


def _file_table(path: PathLike, sheet: str | None) -> Table:
    data = read_bytes(path)
    if is_workbook(data):
        return read_workbook(data, sheet)
    if sheet is not None:
        raise InputError("is not a workbook, so --sheet does not apply")
    text = decode(data, path)
    if text.lstrip().startswith(('{"', "{\n", "{ ", "<?xml")):
        raise InputError("is JSON or XML, not a table of opinions")
    return parse_table(text)


def _frame_table(frame: Any) -> Table:
    """Lines are numbered as they would be in a CSV file with a header."""
    headings = list(map(cell_text, frame.columns))
    rows = [list(map(cell_text, row)) for row in frame.to_numpy(object).tolist()]
    index = frame.index
    if any(index.names) or index.dtype.kind not in "iu":
        headings = [*(str(name or "") for name in index.names), *headings]
        labels = index.to_frame().to_numpy(object).tolist()
        rows = [[*map(cell_text, label), *row] for label, row in zip(labels, rows, strict=True)]
    if not headings:
        raise InputError("has no columns")
    return Table([headings, *rows], list(range(1, len(rows) + 2)), "a DataFrame")


def _signs(plan: Layout, codes: Codes) -> tuple[Signs, str]:
    """The opinion columns as ±1 and 0, and what the labels were taken to mean."""
    columns, chosen = plan.columns, plan.opinion_columns
    check_matrix(len(columns.rows), len(chosen))
    pick = itemgetter(*chosen) if len(chosen) > 1 else lambda row: (row[chosen[0]],)
    cells: Counter[str] = Counter()
    for row in columns.rows:
        cells.update(pick(row))
    labels = {cell: label_of(cell) for cell in cells}
    counts: Counter[str] = Counter()
    for cell, count in cells.items():
        counts[labels[cell]] += count
    signs = codes.signs(counts)
    sign_of = {cell: signs[label] for cell, label in labels.items() if label in signs}
    matrix = np.empty((len(columns.rows), len(chosen)), np.int8)
    for k, row in enumerate(columns.rows):
        try:
            matrix[k] = list(map(sign_of.__getitem__, pick(row)))
        except KeyError:
            column = next(j for j in chosen if row[j] not in sign_of)
            raise _misfit(plan, codes, signs, k, column) from None
    if lacks_minus(matrix):
        raise InputError(
            f"holds only one of the two opinions ({codes.describe(signs, counts)}): "
            "say which code is the other with --no, or check --cutoff"
        )
    if codes.cutoff is not None and plan.name != "long":
        _refuse_ids(columns, chosen)
    return matrix, codes.describe(signs, counts)


def _misfit(plan: Layout, codes: Codes, signs: dict[str, int], row: int, column: int) -> InputError:
    cell = plan.columns.rows[row][column]
    pair = " and ".join(excerpt(label, 16) for label in sorted(signs) if signs[label])
    fault = "is not a number" if codes.cutoff is not None else f"is a third value beside {pair}"
    fixes = ["give it to --missing", "state --yes and --no"]
    if codes.cutoff is not None:
        del fixes[1]
    elif number(cell) is not None:
        fixes.append("set a --cutoff")
    if plan.name != "long":
        heading, place = plan.columns.heading(column), str(plan.columns.number(column))
        by_heading = heading.isidentifier() and len(heading) < 30
        by_heading |= place in (plan.columns.headings or ())
        fixes.append(f"--ignore {heading if by_heading else place}")
    if plan.name == "snapshots" and column == plan.columns.free[0]:
        fixes.append("say --layout agents or --layout long")
    where = plan.columns.place(row, column)
    return InputError(f"{where}: {excerpt(cell)} {fault}: {', or '.join(fixes)}")


def _refuse_ids(columns: Columns, chosen: list[int]) -> None:
    """With a cut-off any number is an opinion, so a column of ids would pass unnoticed."""
    first, count = columns.cells(chosen[0]), len(columns.rows)
    ids = count >= 8 and len(set(first)) == count and all(map(str.isdigit, first))
    if ids and 2 * len(set(columns.cells(chosen[-1]))) <= count:
        raise InputError(
            f"{columns.title(chosen[0])}: holds another number on every line, unlike opinions: "
            "give it to --ignore, --agent-column or --time-column"
        )
