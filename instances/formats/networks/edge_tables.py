"""Networks kept as tables: edge lists and adjacency matrices."""

import re

from whosways.instances.errors import InputError, excerpt
from whosways.instances.formats.names import as_names
from whosways.instances.formats.networks.adjacency import matrix_edges
from whosways.instances.formats.networks.edges import Edges
from whosways.instances.formats.tables import Table, number, parse_table

#: How the edge list that `learn` writes begins. A row without a source is an agent without a set.
LEARNED_HEADER = ("source", "target", "status")

_SOURCES = {"source", "from", "src", "u", "influencer", "sender", "tail", "start", "ego", "i"}
_TARGETS = {
    "target", "to", "dst", "dest", "v", "influenced", "receiver", "head", "end", "alter", "j",
}  # fmt: skip
_NUMBERED = re.compile(r"(node|id|agent|vertex|user|name|v|col|column)([12ab])")


def read_edge_table(text: str) -> Edges:
    comments = re.match(r"(?:[ \t]*(?:[#%].*)?\n)*", text)
    header = comments[0].lower() if comments else ""
    if re.search(r"^\s*%\s*bip\b", header, re.MULTILINE):
        raise InputError("is a bipartite KONECT network, whose two sides share their numbers")
    says_undirected = re.search(r"^\s*%\s*sym\b|(?<!not )\bundirected\b", header, re.MULTILINE)
    directed = not says_undirected or bool(re.search(r"^\s*#\s*directed\b", header, re.MULTILINE))
    table = parse_table(re.sub(r"[ \t]+(#\s.*|\{.*\})$", "", text, flags=re.MULTILINE))
    return table_edges(table, directed)


def table_edges(table: Table, directed: bool = True) -> Edges:
    headed = {0, 1} <= set(map(_role, table.rows[0]))
    return matrix_edges(table, directed, headed) or _edge_list(table, directed)


def _role(cell: str) -> int | None:
    """0 for a heading that names an edge's source, 1 for its target."""
    word = re.sub(r"[^a-z0-9]", "", cell.lower())
    if numbered := _NUMBERED.fullmatch(word):
        return int(numbered[2] in "2b")
    word = re.sub(r"(node)?(id|name)?$", "", word, count=1)
    return 0 if word in _SOURCES else 1 if word in _TARGETS else None


def _edge_list(table: Table, directed: bool) -> Edges:
    rows, lines = table.rows, table.lines
    roles = [_role(cell) for cell in rows[0]]
    later = {cell for row in rows[1:] for cell in row[:2]}
    source, target, kind, learned = 0, 1, None, rows[0][:3] == list(LEARNED_HEADER)
    if 0 in roles and 1 in roles and later.isdisjoint(rows[0][:2]):
        source, target = roles.index(0), roles.index(1)
        kind = next((j for j, cell in enumerate(rows[0]) if cell.lower() == "type"), None)
        rows, lines = rows[1:], lines[1:]
    elif later and all(map(str.isdigit, later)) and not any(map(str.isdigit, rows[0][:2])):
        rows, lines = rows[1:], lines[1:]
    elif "weight" in map(str.lower, rows[0]) and later.isdisjoint(rows[0]):
        raise InputError(f"line {lines[0]}: call two of these columns source and target")

    width = len(rows[0]) if rows else 2
    edges = Edges("edge list", weighted=width > 2 + (kind is not None) and not learned)
    if (width > 6 and all(number(cell) in (0, 1) for cell in rows[-1][1:])) or (
        width > 2 and len(rows) > 4 and later <= {"0", "1"}
    ):
        raise InputError(f"has {len(rows)} rows of {width} cells: a matrix must be square")
    for line, row in zip(lines, rows, strict=True):
        if learned and len(row) > 2 and not row[0] and row[1]:
            edges.unsettled.append(row[1])
            continue
        if len(row) <= max(source, target) or not (row[source] and row[target]):
            raise InputError(f"line {line}: an edge needs two agents, not {excerpt(' '.join(row))}")
        if len(row) != width and not all(number(c) is not None for c in row[2:] + rows[0][2:] if c):
            raise InputError(
                f"line {line}: has {len(row)} fields where line {lines[0]} has {width}: "
                f"quote names that hold {table.layout}"
            )
        both_ways = kind is not None and kind < len(row) and row[kind].lower() == "undirected"
        edges.add(row[source], row[target], directed and not both_ways)
    ends = (node for edge in edges.edges for node in edge[:2])
    nodes = list(dict.fromkeys([*ends, *edges.unsettled]))
    if nodes and isinstance(as_names(nodes)[0], int):
        nodes.sort(key=int)
    edges.labels = {node: node for node in nodes}
    return edges
