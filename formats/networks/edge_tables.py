"""Edge lists. They are the fall-back, so each line and column that is left out is accounted for."""

import re
from dataclasses import dataclass, replace

from whosways.formats.networks import headers, sniffing
from whosways.formats.networks.edges import Edges, numeric_or_none, weight_of
from whosways.formats.tables import Table
from whosways.instances.limits import MAX_AGENTS, check_size
from whosways.runtime.errors import InputError, excerpt

#: How the edge list that `learn` writes begins. A row without a source is an agent without a set.
LEARNED_HEADER = ("source", "target", "status")

_WEIGHTS = re.compile(r"weight|^(w|value|rating|score|strength|sign|count|edge|link|tie)$")
_NO_WEIGHTS = re.compile(r"time|date|year|day|wave|step|id$|key|index|type|label|layer|dist|^t$")
_RELATIONS = re.compile(r"type|relation|interaction|kind|layer|sign|effect")


@dataclass(frozen=True)
class Stated:
    """What the user, or the format, says of a table. `columns` are source, target and weight."""

    columns: tuple[str, ...] = ()
    header: bool | None = None
    directed: bool = True
    vouched: bool = False  # that it is an edge list, whatever it looks like


@dataclass
class _Plan:
    source: int = 0
    target: int = 1
    weight: int | None = None
    relation: int | None = None


def read_edge_list(table: Table, stated: Stated, kind: str = "edge list") -> Edges:
    edges = Edges(kind)
    headed, declared = _first_row(table, stated, edges)
    headings = table.rows[0] if headed and declared is None else []
    rows = table.rows[headed:]
    lines = table.lines[headed:]
    plan = _plan(headings, rows, stated, table)
    if not (stated.vouched or stated.columns or headers.names_both_ends(headings)):
        sniffing.refuse_other_formats(rows, lines, bool(headings))
    learned = tuple(headings[:3]) == LEARNED_HEADER
    width = len(rows[0]) if rows else 2
    nodes: list[str] = []
    for line, row in zip(lines, rows, strict=True):
        if learned and len(row) > 2 and not row[0] and row[1]:
            edges.unsettled.append(row[1])
            continue
        if len(row) <= max(plan.source, plan.target) or not (row[plan.source] and row[plan.target]):
            hint = " (or say --network-format adjacency-list)"
            raise InputError(
                f"line {line}: an edge needs two agents, not {excerpt(' '.join(row))}{hint}"
            )
        if len(row) != width and not stated.columns and not _numbers(row[2:] + rows[0][2:]):
            raise InputError(
                f"line {line}: has {len(row)} fields where line {lines[0]} has {width}: quote "
                f"names that hold {table.layout}, or say --network-format adjacency-list"
            )
        _add(edges, row, line, plan, stated.directed)
        nodes += row[plan.source], row[plan.target]
    edges.name_nodes([*(declared or ()), *nodes, *edges.unsettled])
    if not learned:
        edges.remarks += _left_out(table, headings, rows, plan)
    if edges.weights[0] and not headings and not stated.columns:
        edges.doubts.append("column 3 is read as weights: if it is not, say --network-columns 1,2")
    return edges


def _numbers(cells: list[str]) -> bool:
    return all(numeric_or_none(cell) is not None for cell in cells if cell)


def _add(edges: Edges, row: list[str], line: int, plan: _Plan, directed: bool) -> None:
    def cell(column: int | None) -> str:
        return row[column] if column is not None and column < len(row) else ""

    weight = weight_of(cell(plan.weight), f"line {line}")
    relation = cell(plan.relation)
    if relation.lower() in ("directed", "undirected"):
        directed = directed and relation.lower() == "directed"
    elif relation in ("+", "-"):
        weight = weight and (-abs(weight) if relation == "-" else weight)
    elif relation:
        edges.relations.add(relation)
    edges.add(row[plan.source], row[plan.target], directed, weight)


def _first_row(table: Table, stated: Stated, edges: Edges) -> tuple[bool, list[str] | None]:
    """Whether it is no edge, and the agents that it declares if it holds the counts."""
    top = table.rows[0]
    line = table.lines[0]
    if stated.header is False:
        return False, None
    if (nodes := sniffing.counted_nodes(table, stated.header, edges.doubts)) is not None:
        check_size(nodes, MAX_AGENTS, "agents")
        first = 0 if any("0" in row[:2] for row in table.rows[1:]) else 1
        edges.remarks.append(f"line {line} holds the counts")
        return True, [str(node) for node in range(first, first + nodes)]
    by_heading = any(not given.isdecimal() for given in stated.columns)
    if stated.header or by_heading:
        return True, None
    if stated.columns:  # the ends may be any two columns
        ends = [_column(given, [], table.margin, len(top)) for given in stated.columns]
        picked = [[row[j] if j < len(row) else "" for j in ends] for row in table.rows]
        table = replace(table, rows=picked)
    return headers.has_header(table, edges.doubts), None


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


def _plan(headings: list[str], rows: list[list[str]], stated: Stated, table: Table) -> _Plan:
    margin = table.margin
    line = table.lines[0]
    width = max(map(len, [headings, *rows]))
    if stated.columns:
        columns = [_column(given, headings, margin, width) for given in stated.columns]
        if len(set(columns)) < len(columns):
            raise InputError("--network-columns: names one column twice")
        return _Plan(*columns)
    plan = _Plan()
    roles = list(map(headers.role, headings))
    words = list(map(headers.word_of, headings))
    if {0, 1} <= set(roles):
        plan.source = roles.index(0)
        plan.target = roles.index(1)
    elif headings and not headings[0] and width > 2:  # pandas' and R's row labels
        plan.source = 1
        plan.target = 2
    elif any(_WEIGHTS.search(word) or word in ("t", "time", "date") for word in words[:2]):
        raise InputError(
            f"line {line}: call two of these columns source and target, or say --network-columns"
        )
    others = [j for j in range(width) if j not in (plan.source, plan.target)]
    cells = {j: list({row[j] for row in rows if j < len(row)}) for j in others}
    if headings:
        words += [""] * (width - len(words))
        weights = [j for j in others if _WEIGHTS.search(words[j])]
        if len(after := [j for j in others if j > plan.target]) == 1:
            weights += [j for j in after if not _NO_WEIGHTS.search(words[j])]
        relations = [j for j in others if _RELATIONS.search(words[j])]
    else:
        weights = others[:1]
        relations = others[:1] if width == 3 else []
    plan.weight = next((j for j in weights if _numbers(cells[j])), None)
    plan.relation = next((j for j in relations if j != plan.weight), None)
    return plan


def _left_out(table: Table, headings: list[str], rows: list[list[str]], plan: _Plan) -> list[str]:
    def title(j: int) -> str:
        heading = f" ({excerpt(headings[j], 20)})" if j < len(headings) and headings[j] else ""
        return f"{table.margin + j + 1}{heading}"

    remarks = []
    if headings or (plan.source, plan.target) != (0, 1):
        remarks.append(f"from column {title(plan.source)} to {title(plan.target)}")
    used = (plan.source, plan.target, plan.weight, plan.relation)
    if unused := [j for j in range(max(map(len, rows), default=0)) if j not in used]:
        more = f" and {len(unused) - 6} more" if len(unused) > 6 else ""
        remarks.append(f"left out column {', '.join(map(title, unused[:6]))}{more}")
    if table.titles:
        remarks.append(f"left out the title {excerpt(' '.join(table.titles[0][1]).strip())}")
    if table.comments:
        remarks.append(f"left out {table.comments:,} comment lines")
    return remarks
