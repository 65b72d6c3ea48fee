"""Adjacency matrices kept as tables. Row u, column v means u → v, unless the corner says otherwise.

A matrix may have names above and beside it, only above it, or none. The hard part is to tell it
from a short edge list, whose table can be square too.
"""

import re
from collections import Counter

from whosways.formats.networks.edges import NetworkData
from whosways.formats.networks.headers import names_both_ends
from whosways.formats.tables import NOT_AVAILABLE, Table, number
from whosways.runtime.errors import InputError, excerpt

#: The agents, and a row of cells for each.
Matrix = tuple[list[str], list[list[str]]]
#: A corner such as GRNmap's `cols regulators/rows targets`, or `to \\ from`.
_COLUMNS_ARE_SOURCES = re.compile(
    r"col(umn)?s?\W*(are\W*)?(regulator|source|from|controll|influencer)"
    r"|rows?\W*(are\W*)?(target|to\b|(genes\W*)?affected)"
    r"|^(to|targets?)\s*\\\s*(from|sources?|regulators?)$",
    re.IGNORECASE,
)


def matrix_edges(table: Table, directed: bool, format_forced: bool = False) -> NetworkData | None:
    """The edges, or None if the table is no matrix. With `format_forced`, any square will do."""
    has_edge_header = names_both_ends(table.rows[0]) and not format_forced
    matrix = _named_matrix(table, has_edge_header) or _bare_matrix(table, has_edge_header)
    if format_forced and matrix is None and _is_numeric(table.rows) and _is_square(table.rows):
        matrix = list(map(str, range(len(table.rows)))), table.rows
    if matrix is None:
        return None
    names, body = matrix
    values = _values(body)
    edges = NetworkData("adjacency matrix")
    edges.labels = dict(enumerate(names))
    if _COLUMNS_ARE_SOURCES.search(corner := table.rows[0][0]):
        edges.notes.append(f"from column to row, as {excerpt(corner)} says")
        body = list(map(list, zip(*body, strict=True)))
    for source, row in enumerate(body):
        for target, cell in enumerate(row):
            if cell.lower() in NOT_AVAILABLE:
                # R's packages mark the diagonal as missing, which is not worth a warning.
                if source != target:
                    edges.add(source, target, directed, None)
            elif values[cell]:
                edges.add(source, target, directed, values[cell])
    return edges


def _values(body: list[list[str]]) -> dict[str, float | None]:
    cells = {cell for row in body for cell in row}
    return {cell: 0 if cell.lower() in NOT_AVAILABLE else number(cell or "0") for cell in cells}


def _is_numeric(body: list[list[str]]) -> bool:
    return None not in _values(body).values()


def _is_square(body: list[list[str]]) -> bool:
    return all(len(row) == len(body) for row in body)


def _is_binary(body: list[list[str]]) -> bool:
    return set(_values(body).values()) <= {0, 1}


def _may_be_edge_list(body: list[list[str]]) -> bool:
    """Whether a square is more likely a short weighted edge list: its diagonal is not zero."""
    short_and_weighted = len(body) <= 4 and not _is_binary(body)
    return short_and_weighted and any(number(row[k] or "0") for k, row in enumerate(body))


def _named_matrix(table: Table, has_edge_header: bool) -> Matrix | None:
    """The matrix, if the table has a column of names that its header repeats in any order.

    If it has the empty corner of such a matrix but is malformed, this raises an error.
    """
    top, *rows = table.rows
    if len(rows) < 2 or ("" not in top and len(top) - len(rows) not in (0, 1)):
        return None
    # R leaves the corner out.
    if all(len(row) == len(top) + 1 for row in rows):
        top = ["", *top]
    corner = top.index("") if "" in top else 0
    heads = top[:corner] + top[corner + 1 :]
    names = [row[corner] if corner < len(row) else "" for row in rows]
    body = [row[:corner] + row[corner + 1 :] for row in rows]
    column = {name: j for j, name in enumerate(heads)}
    numbered = _is_numeric([table.rows[0]])
    distinct = len(column) == len(heads)
    if numbered:
        # The first row and column of a symmetric matrix without names also repeat each other. So
        # numbers are names only with an empty corner, or around a matrix of 0 and 1.
        looks_named = not top[corner] or (len(heads) > 2 and _is_binary(body))
        if not (distinct and looks_named):
            return None
    if sorted(names) == sorted(heads) and all(len(row) == len(heads) for row in body):
        if distinct:
            body = [[row[column[name]] for name in names] for row in body]
        if (distinct or names == heads) and _is_numeric(body):
            if table.rows[0][corner] and _may_be_edge_list(body):
                return None
            return names, body
    # An empty cell at the end of the first row may only be an edge's missing weight.
    may_lack_a_weight = corner and (len(heads) < 3 or numbered)
    has_empty_corner = table.rows[0].count("") == 1 and corner in (0, len(heads))
    if has_edge_header or may_lack_a_weight or not has_empty_corner:
        return None
    raise _matrix_error(table, heads, names, body)


def _matrix_error(
    table: Table, heads: list[str], names: list[str], body: list[list[str]]
) -> InputError:
    """The first place at which a matrix with names is malformed."""
    unused = Counter(heads)
    for line, name, row in zip(table.lines[1:], names, body, strict=True):
        unused[name] -= 1
        if unused[name] < 0:
            return InputError(f"line {line}: the matrix has no column for {excerpt(name)}")
        if len(row) != len(heads):
            return InputError(f"line {line}: has {len(row)} entries, not {len(heads)}")
        for cell in row:
            if not _is_numeric([[cell]]):
                return InputError(f"line {line}: {excerpt(cell)} in the matrix is not a number")
    name = excerpt(unused.most_common(1)[0][0])
    return InputError(f"line {table.lines[0]}: the matrix needs exactly one row for {name}")


def _bare_matrix(table: Table, has_edge_header: bool) -> Matrix | None:
    """A square of numbers, with or without a header of names."""
    top, *body = table.rows
    if has_edge_header or not len(top) == len(body) > 2:
        top = list(map(str, range(len(table.rows))))
        body = table.rows
    square = len(body) > 2 and _is_square(body)
    return (top, body) if square and _is_numeric(body) and not _may_be_edge_list(body) else None
