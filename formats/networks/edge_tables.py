"""Edge lists. They are the fall-back format, so all that is left out is reported to the user."""

import re
from dataclasses import dataclass, replace

from whosways.formats.advice import Refusal
from whosways.formats.networks import headers, node_lists, sniffing
from whosways.formats.networks.column_roles import ColumnRoles, are_weights, column_at, column_roles
from whosways.formats.networks.edges import NetworkData, weight_of
from whosways.formats.networks.signs import Direction, direction_of, signs_by_flags
from whosways.formats.tables import Table, is_total
from whosways.instances.limits import MAX_AGENTS, check_size
from whosways.runtime.errors import InputError, excerpt

#: How the edge list that `learn` writes begins. A row without a source is an agent without a set.
LEARNED_HEADER = ("source", "target", "status")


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


def read_edge_list(table: Table, overrides: Overrides, kind: str = "edge list") -> NetworkData:
    edges = NetworkData(kind)
    if not overrides.format_forced and (row_index := headers.later_header(table.rows)):
        raise InputError(
            f"line {table.lines[row_index]}: looks like the header: remove the lines above it"
        )
    skips_first_row, declared = _first_row(table, overrides, edges)
    headings = table.rows[0] if skips_first_row and declared is None else []
    start = 1 if skips_first_row else 0
    rows = table.rows[start:]
    lines = table.lines[start:]
    roles = column_roles(headings, rows, overrides.columns, table)
    is_plain = (roles.source, roles.target) == (0, 1) or bool(headings)
    is_described = overrides.format_forced or overrides.columns or headers.names_both_ends(headings)
    if is_plain and not is_described:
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
            raise _uneven_row(fault, table)
        if len(row) != width and not overrides.columns and not are_weights(row[2:] + rows[0][2:]):
            raise _uneven_row(
                f"line {line}: has {len(row)} fields where line {lines[0]} has {width} (names that "
                f"hold {table.layout} must be quoted)",
                table,
            )
        _add(edges, row, line, roles, overrides.directed)
        nodes += row[roles.source], row[roles.target]
    edges.name_nodes([*(declared or ()), *nodes, *map(str, edges.without_a_set)])
    if not learned:
        _report_columns(edges, table, headings, roles)
    if not overrides.columns:
        # Names with spaces push an arrow between them to the right. A last one may be the sign.
        edges.unused_words = headings[:2] or table.rows[0][2:-1] * (width > 4)
    if rows and is_total(last := rows[-1][0]) and nodes.count(last) == 1:
        edges.warnings.append(f"line {lines[-1]}: {excerpt(last)} is read as an agent")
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


def _uneven_row(fault: str, table: Table) -> Refusal:
    if node_lists.could_be_adjacency_list(table):
        return Refusal(fault, {"format": "adjacency-list"})
    return Refusal(fault)


def _add(edges: NetworkData, row: list[str], line: int, roles: ColumnRoles, directed: bool) -> None:
    def cell(column: int | None) -> str:
        return row[column] if column is not None and column < len(row) else ""

    weight = weight_of(cell(roles.weight), f"line {line}")
    relation = cell(roles.relation)
    if relation.lower() in ("directed", "undirected"):
        directed = directed and relation.lower() == "directed"
    elif relation in ("+", "-"):
        weight = weight and (-abs(weight) if relation == "-" else weight)
    elif relation and direction_of(relation) == Direction.FORWARD:
        edges.relations.add(relation)
    signs: list[object] = [None]
    if roles.flags:
        signs = signs_by_flags({sign: cell(column) for sign, column in roles.flags.items()})
    elif roles.sign is not None:
        signs = [-1 if roles.two_inhibits and cell(roles.sign) == "2" else cell(roles.sign)]
    ends = row[roles.source], row[roles.target]
    for sign in signs:
        if directed:
            edges.add_related(ends, relation, weight, sign)
        else:
            edges.add(*ends, False, weight, sign)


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
        ends = [column_at(given, [], table.margin, len(top)) for given in overrides.columns]
        picked = [[row[j] if j < len(row) else "" for j in ends] for row in table.rows]
        table = replace(table, rows=picked)
    return headers.has_header(table, edges.warnings), None


def _report_columns(
    edges: NetworkData, table: Table, headings: list[str], roles: ColumnRoles
) -> None:
    """Tell the user which columns were used, and all that was not."""

    def title(j: int) -> str:
        heading = f" ({excerpt(headings[j], 20)})" if j < len(headings) and headings[j] else ""
        return f"{table.margin + j + 1}{heading}"

    notes = edges.notes
    if headings or (roles.source, roles.target) != (0, 1):
        notes.append(f"from column {title(roles.source)} to {title(roles.target)}")
    if roles.two_inhibits:
        edges.sign_warnings.append("the types are read as in RACIPE: 1 activates, and 2 inhibits")
    used = (roles.source, roles.target, roles.weight, roles.sign, *roles.flags.values())
    without_signs = [j for j in range(max(map(len, table.rows))) if j not in used]
    edges.left_out = {f"column {title(j)}": None for j in without_signs}
    if unused := [j for j in without_signs if j != roles.relation]:
        more = f" and {len(unused) - 6} more" if len(unused) > 6 else ""
        notes.append(f"left out column {', '.join(map(title, unused[:6]))}{more}")
    if table.titles:
        notes.append(f"left out the title {excerpt(' '.join(table.titles[0][1]).strip())}")
    if table.comments:
        notes.append(f"left out {len(table.comments):,} comment lines")
