"""Edge lists. They are the fall-back format, so all that is left out is reported to the user."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from whosways.formats.advice import Refusal
from whosways.formats.networks import headers, sniffing
from whosways.formats.networks.edges import NetworkData, numeric_or_none, sign_of, weight_of
from whosways.formats.tables import Table, heading_word, number
from whosways.instances.limits import MAX_AGENTS, check_size
from whosways.runtime.errors import InputError, excerpt

#: How the edge list that `learn` writes begins. A row without a source is an agent without a set.
LEARNED_HEADER = ("source", "target", "status")

_WEIGHTS = re.compile(r"weight|^(w|value|rating|score|strength|sign|count|edge|link|tie)$")
_NO_WEIGHTS = re.compile(r"time|date|year|day|wave|step|id$|key|index|type|label|layer|dist|^t$")
_RELATIONS = re.compile(r"type|relation|interaction|kind|layer|sign|effect")
_SIGNS = re.compile(r"^(sign|effect|polarity|mode)$")


@dataclass(frozen=True)
class Overrides:
    """What the user, or the format, says about a table.

    Attributes
    ----------
    columns
        The source, the target and perhaps the weight, each as a heading or a number.
    format_forced
        Whether the table is of the given format, whatever it looks like.
    """

    columns: tuple[str, ...] = ()
    header: bool | None = None
    directed: bool = True
    format_forced: bool = False


@dataclass
class _ColumnRoles:
    source: int = 0
    target: int = 1
    weight: int | None = None
    relation: int | None = None
    sign: int | None = None


def read_edge_list(table: Table, overrides: Overrides, kind: str = "edge list") -> NetworkData:
    edges = NetworkData(kind)
    skips_first_row, declared = _first_row(table, overrides, edges)
    headings = table.rows[0] if skips_first_row and declared is None else []
    start = 1 if skips_first_row else 0
    rows = table.rows[start:]
    lines = table.lines[start:]
    roles = _column_roles(headings, rows, overrides, table)
    if not (overrides.format_forced or overrides.columns or headers.names_both_ends(headings)):
        sniffing.refuse_other_formats(rows, lines, bool(headings))
    learned = tuple(headings[:3]) == LEARNED_HEADER
    width = len(rows[0]) if rows else 2
    nodes: list[str] = []
    for line, row in zip(lines, rows, strict=True):
        if learned and len(row) > 2 and not row[0] and row[1]:
            edges.without_a_set.append(row[1])
            continue
        if len(row) <= max(roles.source, roles.target) or not (
            row[roles.source] and row[roles.target]
        ):
            fault = f"line {line}: an edge needs two agents, not {excerpt(' '.join(row))}"
            raise Refusal(fault, {"format": "adjacency-list"})
        if len(row) != width and not overrides.columns and not _are_weights(row[2:] + rows[0][2:]):
            raise Refusal(
                f"line {line}: has {len(row)} fields where line {lines[0]} has {width} (names that "
                f"hold {table.layout} must be quoted)",
                {"format": "adjacency-list"},
            )
        _add(edges, row, line, roles, overrides.directed)
        nodes += row[roles.source], row[roles.target]
    edges.name_nodes([*(declared or ()), *nodes, *map(str, edges.without_a_set)])
    if not learned:
        edges.notes += _left_out(table, headings, rows, roles)
    for line, text in table.comments:
        first, *others = text.split()
        is_like_an_edge = len(others) == width - 1 and re.match(r"#[^\W\d]", first)
        if is_like_an_edge and others[0] in edges.labels and first[1:] not in edges.labels:
            edges.warnings.append(
                f"line {line}: is read as a comment: if it is an edge, quote {first}"
            )
            break
    if edges.weights[0] and not headings and not overrides.columns:
        edges.warnings.append(
            "column 3 is read as weights: if it is not, say --network-columns 1,2"
        )
    return edges


def _are_weights(cells: list[str]) -> bool:
    return all(numeric_or_none(cell) is not None for cell in cells if cell)


def _add(
    edges: NetworkData, row: list[str], line: int, roles: _ColumnRoles, directed: bool
) -> None:
    def cell(column: int | None) -> str:
        return row[column] if column is not None and column < len(row) else ""

    weight = weight_of(cell(roles.weight), f"line {line}")
    relation = cell(roles.relation)
    if relation.lower() in ("directed", "undirected"):
        directed = directed and relation.lower() == "directed"
    elif relation in ("+", "-"):
        weight = weight and (-abs(weight) if relation == "-" else weight)
    elif relation:
        edges.relations.add(relation)
    sign = None if roles.sign is None else cell(roles.sign)
    edges.add(row[roles.source], row[roles.target], directed, weight, sign)


def _first_row(
    table: Table, overrides: Overrides, edges: NetworkData
) -> tuple[bool, list[str] | None]:
    """Whether the first row is a header or counts, and for counts, the agents that it declares."""
    top = table.rows[0]
    line = table.lines[0]
    if overrides.header is False:
        return False, None
    if (nodes := sniffing.counted_nodes(table, overrides.header, edges.warnings)) is not None:
        check_size(nodes, MAX_AGENTS, "agents")
        first = 0 if any("0" in row[:2] for row in table.rows[1:]) else 1
        edges.notes.append(f"line {line} holds the counts")
        return True, [str(node) for node in range(first, first + nodes)]
    by_heading = any(not given.isdecimal() for given in overrides.columns)
    if overrides.header or by_heading:
        return True, None
    # The test for a header looks at the first two columns, so the chosen ones are put there.
    if overrides.columns:
        ends = [_column(given, [], table.margin, len(top)) for given in overrides.columns]
        picked = [[row[j] if j < len(row) else "" for j in ends] for row in table.rows]
        table = replace(table, rows=picked)
    return headers.has_header(table, edges.warnings), None


def _column(given: str, headings: list[str], margin: int, width: int) -> int:
    folded = [heading.casefold() for heading in headings]
    if given.casefold() in folded:
        return folded.index(given.casefold())
    if given.isdecimal() and len(given) < 9 and 0 <= int(given) - 1 - margin < width:
        return int(given) - 1 - margin
    raise InputError(
        f"--network-columns: no column {excerpt(given)}: give a heading, or a number up to "
        f"{margin + width}"
    )


def _column_roles(
    headings: list[str], rows: list[list[str]], overrides: Overrides, table: Table
) -> _ColumnRoles:
    """Which columns hold an edge's ends, its weight and its relation."""
    margin = table.margin
    line = table.lines[0]
    width = max(map(len, [headings, *rows]))
    if overrides.columns:
        columns = [_column(given, headings, margin, width) for given in overrides.columns]
        if len(set(columns)) < len(columns):
            raise InputError("--network-columns: names one column twice")
        return _ColumnRoles(*columns)
    roles = _ColumnRoles()
    ends_named = list(map(headers.end_named_by, headings))
    words = list(map(heading_word, headings))
    if headers.names_both_ends(headings):
        roles.source = ends_named.index(headers.EdgeEnd.SOURCE)
        roles.target = ends_named.index(headers.EdgeEnd.TARGET)
    elif headings and not headings[0] and width > 2:
        # A first column without a heading holds the row labels of pandas or R.
        roles.source = 1
        roles.target = 2
    elif any(map(_is_no_end, words[:2])):
        ends = [j + margin + 1 for j, word in enumerate(words) if not _is_no_end(word)]
        remedies = ({"columns": f"{first},{second}"} for first, second in pairwise(ends))
        raise Refusal(f"line {line}: call two of these columns source and target", *remedies)
    others = [j for j in range(width) if j not in (roles.source, roles.target)]
    cells = {j: list({row[j] for row in rows if j < len(row)}) for j in others}
    if headings:
        words += [""] * (width - len(words))
        weights = [j for j in others if _WEIGHTS.search(words[j])]
        if len(after := [j for j in others if j > roles.target]) == 1:
            weights += [j for j in after if not _NO_WEIGHTS.search(words[j])]
        relations = [j for j in others if _RELATIONS.search(words[j])]
    else:
        weights = others[:1]
        relations = others[:1] if width == 3 else []
    roles.weight = next(
        (j for j in weights if _are_weights(cells[j]) or _hides_a_zero(cells[j])), None
    )
    # A column of scores may be headed by the kind of interaction that it scores.
    kinds = (j for j in relations if all((number(cell) or 0) % 1 == 0 for cell in cells[j]))
    roles.relation = next((j for j in kinds if j != roles.weight), None)
    named = [j for j in others if headings and _SIGNS.search(words[j])]
    worded = [j for j in others if all(number(cell) is None for cell in cells[j])]
    roles.sign = next((j for j in [*named, *worded] if any(map(sign_of, cells[j]))), None)
    return roles


def _is_no_end(word: str) -> bool:
    return bool(_WEIGHTS.search(word)) or word in ("t", "time", "date")


def _hides_a_zero(cells: list[str]) -> bool:
    """Whether these are weights but for a few, so that leaving them out would make edges of 0."""
    values = list(map(number, cells))
    return 0 in values and 2 * values.count(None) < len(values)


def _left_out(
    table: Table, headings: list[str], rows: list[list[str]], roles: _ColumnRoles
) -> list[str]:
    """Notes for the user on which columns were used, and on all that was not."""

    def title(j: int) -> str:
        heading = f" ({excerpt(headings[j], 20)})" if j < len(headings) and headings[j] else ""
        return f"{table.margin + j + 1}{heading}"

    notes = []
    if headings or (roles.source, roles.target) != (0, 1):
        notes.append(f"from column {title(roles.source)} to {title(roles.target)}")
    used = (roles.source, roles.target, roles.weight, roles.relation, roles.sign)
    if unused := [j for j in range(max(map(len, rows), default=0)) if j not in used]:
        more = f" and {len(unused) - 6} more" if len(unused) > 6 else ""
        notes.append(f"left out column {', '.join(map(title, unused[:6]))}{more}")
    if table.titles:
        notes.append(f"left out the title {excerpt(' '.join(table.titles[0][1]).strip())}")
    if table.comments:
        notes.append(f"left out {len(table.comments):,} comment lines")
    return notes
