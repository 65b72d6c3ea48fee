"""Which columns of an edge list hold an edge's ends, its weight, its relation and its sign."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from whosways.formats.advice import Refusal
from whosways.formats.networks import headers, signs
from whosways.formats.networks.edges import numeric_or_none
from whosways.formats.networks.node_lists import are_relations
from whosways.formats.tables import NOT_AVAILABLE, Table, heading_word, number
from whosways.runtime.errors import InputError, excerpt

_WEIGHTS = re.compile(r"weight|^(w|value|rating|score|strength|sign|count|edge|link|tie)$")
_NO_WEIGHTS = re.compile(r"time|date|year|day|wave|step|id$|key|index|type|label|layer|dist|^t$")
_RACIPE_HEADER = ["source", "target", "type"]

#: The distinct cells of some columns.
Cells = dict[int, set[str]]


@dataclass
class ColumnRoles:
    """The columns, counted from 0.

    Attributes
    ----------
    flags
        For +1 and -1, the column that says yes or no to that sign.
    two_inhibits
        Whether the column of signs has 2 for -1.
    """

    source: int = 0
    target: int = 1
    weight: int | None = None
    relation: int | None = None
    sign: int | None = None
    flags: dict[int, int] = field(default_factory=dict)
    two_inhibits: bool = False


def are_weights(cells: list[str] | set[str]) -> bool:
    return all(numeric_or_none(cell) is not None for cell in cells if cell)


def column_at(given: str, headings: list[str], margin: int, width: int) -> int:
    folded = [heading.casefold() for heading in headings]
    if given.casefold() in folded:
        return folded.index(given.casefold())
    if given.isdecimal() and len(given) < 9 and 0 <= int(given) - 1 - margin < width:
        return int(given) - 1 - margin
    raise InputError(
        f"--network-columns: no column {excerpt(given)}: give a heading, or a number up to "
        f"{margin + width}"
    )


def column_roles(
    headings: list[str], rows: list[list[str]], given: tuple[str, ...], table: Table
) -> ColumnRoles:
    """The roles that the user has `given`, or else those that the headings and cells show."""
    width = max(map(len, [headings, *rows]))
    if given:
        columns = [column_at(name, headings, table.margin, width) for name in given]
        if len(set(columns)) < len(columns):
            raise InputError("--network-columns: names one column twice")
        roles = ColumnRoles(columns[0], columns[1])
        for j in columns[2:]:
            if _are_sign_words(_cells(rows, j)):
                roles.sign = j
            else:
                roles.weight = j
        return roles
    roles = _ends(headings, rows, table, width)
    cells = {j: _cells(rows, j) for j in range(width) if j not in (roles.source, roles.target)}
    words = list(map(heading_word, headings))
    words += [""] * (width - len(words))
    roles.flags = _flags(headings, cells)
    others = [j for j in cells if not (roles.flags and signs.flagged_sign(words[j]))]
    if headings:
        weights = [j for j in others if _WEIGHTS.search(words[j])]
        if len(after := [j for j in others if j > roles.target]) == 1:
            weights += [j for j in after if not _NO_WEIGHTS.search(words[j])]
        relations = [j for j in others if signs.RELATION_HEADING.search(words[j])]
    else:
        weights = others[:1]
        relations = others[:1] if width == 3 else []
    roles.weight = next(
        (j for j in weights if are_weights(cells[j]) or _hides_a_zero(cells[j])), None
    )
    # A column of scores may be headed by the kind of interaction that it scores.
    kinds = [j for j in relations if all((number(cell) or 0) % 1 == 0 for cell in cells[j])]
    arrows = [j for j in others if all(map(signs.ARROW.fullmatch, cells[j]))]
    roles.relation = next((j for j in [*arrows, *kinds] if j != roles.weight), None)
    roles.two_inhibits = words == _RACIPE_HEADER and cells[2] <= {"1", "2"}
    if roles.two_inhibits:
        roles.sign = 2
        roles.relation = None
        return roles
    named = [j for j in others if signs.SIGN_HEADING.fullmatch(words[j])]
    named += [j for j in kinds if _are_signed_units(cells[j])]
    worded = [j for j in others if all(number(cell) is None for cell in cells[j])]
    roles.sign = next((j for j in [*named, *worded] if any(map(signs.sign_of, cells[j]))), None)
    return roles


def _cells(rows: list[list[str]], column: int) -> set[str]:
    return {row[column] for row in rows if column < len(row)}


def _ends(headings: list[str], rows: list[list[str]], table: Table, width: int) -> ColumnRoles:
    words = list(map(heading_word, headings))
    if headers.names_both_ends(headings):
        named = list(map(headers.end_named_by, headings))
        return ColumnRoles(named.index(headers.EdgeEnd.SOURCE), named.index(headers.EdgeEnd.TARGET))
    if headings and not headings[0] and width > 2:
        # A first column without a heading holds the row labels of pandas or R.
        return ColumnRoles(1, 2)
    if width == 3 and _has_relations_in_the_middle(rows):
        return ColumnRoles(0, 2)
    if any(map(_is_no_end, words[:2])):
        ends = [j + table.margin + 1 for j, word in enumerate(words) if not _is_no_end(word)]
        remedies = ({"columns": f"{first},{second}"} for first, second in pairwise(ends))
        fault = f"line {table.lines[0]}: call two of these columns source and target"
        raise Refusal(fault, *remedies)
    return ColumnRoles()


def _has_relations_in_the_middle(rows: list[list[str]]) -> bool:
    """Whether the rows are those of SIF, with another delimiter."""
    middles = _cells(rows, 1)
    if not middles or not middles.isdisjoint(_cells(rows, 0)):
        return False
    if are_relations(middles):
        return True
    are_signs = _are_signed_units(middles) or all(map(signs.sign_of, middles))
    has_named_ends = all(number(cell) is None for cell in _cells(rows, 2))
    return are_signs and has_named_ends and (_are_signed_units(middles) or _are_sign_words(middles))


def _flags(headings: list[str], cells: Cells) -> dict[int, int]:
    """The first column of yes and no for each sign. One for activation alone may be a weight."""
    flags: dict[int, int] = {}
    for j, heading in enumerate(headings):
        sign = signs.flagged_sign(heading) if j in cells else None
        if sign and all(signs.flag_of(cell) is not None for cell in cells[j] if cell):
            flags.setdefault(sign, j)
    return flags if -1 in flags else {}


def _are_signed_units(cells: set[str]) -> bool:
    values = {number(cell) for cell in cells if cell.lower() not in ("", *NOT_AVAILABLE)}
    return -1 in values and values <= {-1, 0, 1}


def _are_sign_words(cells: set[str]) -> bool:
    return all(number(cell) is None for cell in cells) and any(map(signs.sign_of, cells))


def _is_no_end(word: str) -> bool:
    return bool(_WEIGHTS.search(word)) or word in ("t", "time", "date")


def _hides_a_zero(cells: set[str]) -> bool:
    """Whether these are weights but for a few, so that leaving them out would make edges of 0."""
    values = list(map(number, cells))
    return 0 in values and 2 * values.count(None) < len(values)
