"""The opinion columns as ±1 and 0."""

import re
from collections import Counter
from operator import itemgetter

import numpy as np

from whosways.formats.advice import Arguments, Refusal
from whosways.formats.opinions.codes import MEDIAN, Codes, label_of
from whosways.formats.opinions.columns import Columns
from whosways.formats.opinions.layouts import Layout
from whosways.formats.opinions.panels import refuse_events
from whosways.formats.tables import number
from whosways.instances.arrays import Array, Signs, lacks_minus
from whosways.instances.limits import check_matrix
from whosways.runtime.errors import excerpt

# More distinct numbers than these are a scale, and no codes.
_FEW_CODES = 6
_MOST_IGNORED = 12


def opinion_signs(table_layout: Layout, codes: Codes) -> tuple[Signs, str]:
    """The opinion columns as ±1 and 0, and what the labels were taken to mean."""
    columns = table_layout.columns
    chosen = table_layout.opinion_columns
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
            unknown = sorted(cells.keys() - sign_of.keys())
            raise _unknown_label(table_layout, codes, signs, (k, column), unknown) from None
    if codes.cutoff == MEDIAN:
        values = {cell: number(cell) if sign else np.nan for cell, sign in sign_of.items()}
        matrix = _at_medians(
            table_layout, np.array([[values[c] for c in pick(r)] for r in columns.rows])
        )
    if lacks_minus(matrix):
        absent = ({"no": [label]} for label in counts if not signs[label])
        raise Refusal(
            f"holds only one of the two opinions ({codes.describe(signs, counts)})", *absent
        )
    if codes.cutoff is not None and table_layout.name != "long":
        _refuse_ids(columns, chosen)
    return matrix, codes.describe(signs, counts)


def _at_medians(table_layout: Layout, values: Array) -> Signs:
    """Yes from each agent's median up. If the median is its lowest value, only above it."""
    if table_layout.name == "long":
        agents = np.broadcast_to(table_layout.agent_of_rows()[0][:, None], values.shape)
    else:
        agents = np.indices(values.shape)[0 if table_layout.name == "agents" else 1]
    known = np.flatnonzero(~np.isnan(values))
    known = known[np.argsort(agents.flat[known], kind="stable")]
    signs = np.zeros(values.shape, np.int8)
    for cells in np.split(known, np.flatnonzero(np.diff(agents.flat[known])) + 1):
        if len(own := values.flat[cells]):
            signs.flat[cells] = np.where((own >= np.median(own)) & (own > own.min()), 1, -1)
    return signs


def _unknown_label(
    table_layout: Layout,
    codes: Codes,
    signs: dict[str, int],
    at: tuple[int, int],
    unknown: list[str],
) -> Refusal:
    """The refusal of the cell `at` a row and column, which is one of the `unknown` ones."""
    row, column = at
    columns = table_layout.columns
    cell = columns.rows[row][column]
    if re.fullmatch(r"[\[(]+[-+]?[0-9.]+|[-+]?[0-9.]+[\])]+", cell):
        return Refusal(f"{columns.place(row, column)}: {excerpt(cell)}: remove the brackets")
    others = table_layout.other_opinion_columns[:_MOST_IGNORED]
    remedies: list[Arguments] = []
    if table_layout.name == "snapshots":
        refuse_events(columns)
        if column == columns.free[0] and number(cell) is None:
            remedies.append({"layout": "agents"})
    if len(unknown) <= _FEW_CODES and not any("," in each for each in unknown):
        remedies.append({"missing": unknown})
    if table_layout.name != "long":
        is_text = number(cell) is None
        strange = {each for each in unknown if not is_text or number(each) is None}
        ignored = [j for j in columns.free if strange.intersection(columns.cells(j))]
        if len(ignored) <= _MOST_IGNORED and 2 * len(ignored) <= len(columns.free):
            remedies.append({"ignore": list(map(columns.name, ignored))})
    if number(cell) is not None and len(cell.lstrip("-").partition(".")[0]) < 10:
        is_signed = any((number(label) or 0) < 0 for label in [*signs, *unknown])
        remedies += [{"cutoff": MEDIAN}, *[{"cutoff": 0}] * is_signed]
    remedies += [{"opinion_column": columns.name(j)} for j in others]
    pair = " and ".join(excerpt(label, 16) for label in sorted(signs) if signs[label])
    fault = "is not a number" if codes.cutoff is not None else f"is a third value beside {pair}"
    if others:
        names = ", ".join(excerpt(columns.name(j)) for j in others)
        fault += f" (--opinion-column can choose among {names})"
    return Refusal(f"{columns.place(row, column)}: {excerpt(cell)} {fault}", *remedies)


def _refuse_ids(columns: Columns, chosen: list[int]) -> None:
    """Refuse a column of ids, which a cut-off would read as opinions like any other number."""
    first = columns.cells(chosen[0])
    count = len(columns.rows)
    ids = count >= 8 and len(set(first)) == count and all(map(str.isdigit, first))
    if ids and 2 * len(set(columns.cells(chosen[-1]))) <= count:
        name = columns.name(chosen[0])
        raise Refusal(
            f"{columns.title(chosen[0])}: holds another number on every line, unlike opinions",
            {"layout": "agents", "agent_column": name},
            {"time_column": name},
            {"ignore": [name]},
        )
