"""The opinion columns as ±1 and 0."""

from collections import Counter
from operator import itemgetter

import numpy as np

from whosways.formats.opinions.codes import MEDIAN, Codes, label_of
from whosways.formats.opinions.columns import Columns
from whosways.formats.opinions.layouts import Layout
from whosways.formats.tables import number
from whosways.instances.arrays import Array, Signs, lacks_minus
from whosways.instances.limits import check_matrix
from whosways.runtime.errors import InputError, excerpt

_FEW_CODES = 6  # more numbers than these are a scale


def opinion_signs(plan: Layout, codes: Codes) -> tuple[Signs, str]:
    """The opinion columns as ±1 and 0, and what the labels were taken to mean."""
    columns = plan.columns
    chosen = plan.opinion_columns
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
            numbers = [value for label in counts if (value := number(label)) is not None]
            scale = len(numbers) > _FEW_CODES or not all(value.is_integer() for value in numbers)
            raise _misfit(plan, codes, signs, (k, column), scale) from None
    if codes.cutoff == MEDIAN:
        values = {cell: number(cell) if sign else np.nan for cell, sign in sign_of.items()}
        matrix = _at_medians(plan, np.array([[values[c] for c in pick(r)] for r in columns.rows]))
    if lacks_minus(matrix):
        raise InputError(
            f"holds only one of the two opinions ({codes.describe(signs, counts)}): "
            "say which code is the other with --no, or check --cutoff"
        )
    if codes.cutoff is not None and plan.name != "long":
        _refuse_ids(columns, chosen)
    return matrix, codes.describe(signs, counts)


def _at_medians(plan: Layout, values: Array) -> Signs:
    """Yes from an agent's median up; but above it, if that is its lowest value."""
    if plan.name == "long":
        agents = np.broadcast_to(plan.agent_of_rows()[0][:, None], values.shape)
    else:
        agents = np.indices(values.shape)[0 if plan.name == "agents" else 1]
    known = np.flatnonzero(~np.isnan(values))
    known = known[np.argsort(agents.flat[known], kind="stable")]
    signs = np.zeros(values.shape, np.int8)
    for cells in np.split(known, np.flatnonzero(np.diff(agents.flat[known])) + 1):
        if len(own := values.flat[cells]):
            signs.flat[cells] = np.where((own >= np.median(own)) & (own > own.min()), 1, -1)
    return signs


def _misfit(
    plan: Layout, codes: Codes, signs: dict[str, int], at: tuple[int, int], scale: bool
) -> InputError:
    row, column = at
    cell = plan.columns.rows[row][column]
    pair = " and ".join(excerpt(label, 16) for label in sorted(signs) if signs[label])
    fault = "is not a number" if codes.cutoff is not None else f"is a third value beside {pair}"
    fixes = ["give it to --missing", "state --yes and --no"]
    if codes.cutoff is not None:
        del fixes[1]
    elif number(cell) is not None and scale:
        fixes.insert(0, "set a --cutoff (a number, or median)")
    elif number(cell) is not None:
        fixes.append("set a --cutoff")
    if plan.name != "long":
        heading = plan.columns.heading(column)
        place = str(plan.columns.number(column))
        by_heading = heading.isidentifier() and len(heading) < 30
        by_heading |= place in (plan.columns.headings or ())
        fixes.append(f"--ignore {heading if by_heading else place}")
    if plan.name == "snapshots" and column == plan.columns.free[0]:
        fixes.append("say --layout agents or --layout long")
    where = plan.columns.place(row, column)
    return InputError(f"{where}: {excerpt(cell)} {fault}: {', or '.join(fixes)}")


def _refuse_ids(columns: Columns, chosen: list[int]) -> None:
    """With a cut-off any number is an opinion, so a column of ids would pass unnoticed."""
    first = columns.cells(chosen[0])
    count = len(columns.rows)
    ids = count >= 8 and len(set(first)) == count and all(map(str.isdigit, first))
    if ids and 2 * len(set(columns.cells(chosen[-1]))) <= count:
        raise InputError(
            f"{columns.title(chosen[0])}: holds another number on every line, unlike opinions: "
            "give it to --ignore, --agent-column or --time-column"
        )
