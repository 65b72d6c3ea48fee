"""GML, GraphML, Pajek and Matrix Market.

networkx's readers refuse repeated edges and unknown attribute types, and skip most of a Pajek
`*Edgeslist` in silence. We need only nodes and edges, so these read just those, strictly.
"""

import html
import re
from typing import Any
from xml.parsers import expat

from whosways.instances.errors import InputError, excerpt
from whosways.instances.formats.networks.edges import WITHOUT_A_SET, Edges
from whosways.instances.formats.tables import number
from whosways.instances.formats.text import content_lines, integer

_MAX_DEPTH = 100
_GML_TOKEN = re.compile(r'#.*|"[^"]*"?|[\[\]]|[^\s\[\]"]+|\n')


def _declare(edges: Edges, node: Any, label: str | None, line: int) -> None:
    if node is None:
        raise InputError(f"line {line}: a node has no id")
    if node in edges.labels:
        raise InputError(f"line {line}: node {excerpt(node)} is declared twice")
    edges.labels[node] = label or node


def _connect(edges: Edges, listed: list[tuple[int, Any, Any, bool]]) -> Edges:
    for line, source, target, directed in listed:
        for node in (source, target):
            if node not in edges.labels:
                end = "lacks an end" if node is None else f"names the unknown node {excerpt(node)}"
                raise InputError(f"line {line}: an edge {end}")
        edges.add(source, target, directed)
    return edges


def read_gml(text: str) -> Edges:
    edges, listed = Edges("GML"), []
    blocks: list[tuple[str, int, dict[str, str]]] = [("", 1, {})]
    line, key, graph = 1, None, None
    for token in _GML_TOKEN.findall(text):
        line += token.count("\n")
        if token == "\n" or token.startswith("#"):
            continue
        if token == "]" and key is None and len(blocks) > 1:
            name, start, fields = blocks.pop()
            inside = [block[0] for block in blocks[1:]]
            if name == "graph" and not inside:
                if graph is not None:
                    raise InputError(f"line {start}: a second graph; a file may hold only one")
                graph = fields
            elif name == "node" and inside == ["graph"]:
                _declare(edges, fields.get("id"), fields.get("label") or fields.get("name"), start)
                if fields.get("status") in WITHOUT_A_SET:
                    edges.unsettled.append(fields["id"])
            elif name == "edge" and inside == ["graph"]:
                listed.append((start, fields.get("source"), fields.get("target")))
                edges.weighted |= "weight" in fields or "value" in fields
        elif key is None and re.fullmatch(r"[A-Za-z_]\w*", token):
            key = token.lower()
        elif key is None or token == "]":
            raise InputError(f"line {line}: unexpected {excerpt(token)} in GML")
        elif token == "[":
            if len(blocks) > _MAX_DEPTH:
                raise InputError(f"line {line}: nested more than {_MAX_DEPTH} deep")
            blocks.append((key, line, {}))
            key = None
        else:
            blocks[-1][2][key], key = html.unescape(token.strip('"')), None
    if len(blocks) > 1 or graph is None:
        raise InputError(f"line {blocks[-1][1]}: this [ is never closed")
    return _connect(edges, [(*edge, graph.get("directed", "0") != "0") for edge in listed])


def read_graphml(text: str) -> Edges:
    edges, listed = Edges("GraphML"), []
    parser = expat.ParserCreate(namespace_separator=" ")
    open_tags: list[str] = []
    defaults: list[bool] = []  # whether edges are directed, in each open graph
    keys: dict[str | None, str] = {}  # the name of each attribute
    node = ""
    attribute, parts = "", [""]  # the attribute of a node that is being read, and its text so far

    def start(tag: str, fields: dict[str, str]) -> None:
        nonlocal node, attribute
        tag, line = tag.rpartition(" ")[2], parser.CurrentLineNumber
        parent = open_tags[-1] if open_tags else None
        open_tags.append(tag)
        if len(open_tags) > _MAX_DEPTH:
            raise InputError(f"line {line}: nested more than {_MAX_DEPTH} deep")
        if parent is None and tag != "graphml":
            raise InputError(f"line {line}: is XML, but {excerpt(tag)} is not GraphML")
        if tag == "hyperedge" or (tag == "graph" and parent == "graphml" and defaults):
            raise InputError(f"line {line}: hyperedges and several graphs are not supported")
        if tag == "key":
            keys[fields.get("id")] = fields.get("attr.name", "").lower()
        elif tag == "graph":
            defaults.append(fields.get("edgedefault", "directed") == "directed")
        elif tag == "node" and parent == "graph":
            _declare(edges, fields.get("id"), None, line)
            node = fields["id"]
        elif tag == "edge" and parent == "graph":
            directed = fields["directed"] in ("true", "1") if "directed" in fields else defaults[-1]
            listed.append((line, fields.get("source"), fields.get("target"), directed))
        elif tag == "data" and parent == "node" and node:
            attribute, parts[:] = keys.get(fields.get("key"), ""), []

    def characters(data: str) -> None:
        if attribute:
            parts.append(data)

    def end(tag: str) -> None:
        nonlocal attribute
        closed = open_tags.pop()
        if closed == "graph" and len(defaults) > 1:
            defaults.pop()
        if attribute and closed == "data":
            value = "".join(parts).strip()
            if attribute in ("name", "label"):
                edges.labels[node] = value or node
            elif attribute == "status" and value in WITHOUT_A_SET:
                edges.unsettled.append(node)
            attribute = ""

    def refuse_entity(*_: Any) -> None:
        raise InputError(f"line {parser.CurrentLineNumber}: XML entities are not allowed")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = characters, refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"line {error.lineno}: not XML: {expat.ErrorString(error.code)}") from None
    return _connect(edges, listed)


def _numbered_node(edges: Edges, token: str, line: int) -> int:
    node = integer(token, line, "a node")
    if node not in edges.labels:
        raise InputError(f"line {line}: node {node} is not between 1 and {len(edges.labels)}")
    return node


def read_pajek(text: str) -> Edges:
    edges, section = Edges("Pajek"), ""
    cells: list[str] = []  # of the matrix so far
    for line, content in content_lines(text, ("%", "#")):
        words = content.split()
        if content.startswith("*"):
            section = words[0].lower()
            if section == "*vertices" and not edges.labels:
                edges.number_nodes(integer("".join(words[1:2]), line, "the number of vertices"))
            elif section in ("*partition", "*vector", "*permutation"):
                break  # the rest of a project file describes nodes, not edges
            elif section not in _PAJEK_SECTIONS or (section == "*network" and edges.labels):
                raise InputError(f"line {line}: unexpected Pajek section {excerpt(words[0])}")
        elif section == "*vertices":
            label = re.match(r'\S+\s*(?:"([^"]*)"|(\S*))', content)
            node = _numbered_node(edges, words[0], line)
            edges.labels[node] = (label and (label[1] or label[2])) or str(node)
        elif section == "*matrix":
            for cell in words:
                source, target = divmod(len(cells), max(1, len(edges.labels)))
                if number(cell) is None or source >= len(edges.labels):
                    raise InputError(f"line {line}: {excerpt(cell)} does not belong in the matrix")
                if number(cell):
                    edges.add(source + 1, target + 1, True)
                cells.append(cell)
        elif section in ("*edges", "*arcs") and len(words) < 2:
            raise InputError(f"line {line}: an edge needs two nodes")
        else:
            listing = section.endswith("list")
            source, *targets = (
                _numbered_node(edges, w, line) for w in words[: None if listing else 2]
            )
            edges.weighted |= not listing and words[2:3] not in ([], ["1"], ["1.0"])
            for target in targets:
                edges.add(source, target, section.startswith("*arcs"))
    if len(cells) not in (0, len(edges.labels) ** 2):
        raise InputError(f"its matrix has {len(cells)} entries, not {len(edges.labels) ** 2}")
    return edges


_PAJEK_SECTIONS = ("*network", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def read_matrix_market(text: str) -> Edges:
    banner = text.lstrip().partition("\n")[0].lower().split()
    if banner[1:2] != ["matrix"] or banner[2:3] not in (["coordinate"], ["array"]):
        raise InputError("line 1: expected %%MatrixMarket matrix coordinate (or array)")
    dense, directed = banner[2] == "array", banner[4:5] in ([], ["general"])
    rows = [(line, content.split()) for line, content in content_lines(text, ("%",))]
    line, words = rows[0] if rows else (1, [])
    if len(words) != 3 - dense:
        raise InputError(f"line {line}: expected the numbers of rows, columns and entries")
    size, columns, *stated = (integer(word, line, "a size") for word in words)
    if size != columns:
        raise InputError(f"line {line}: an adjacency matrix is square, not {size} by {columns}")
    edges = Edges("Matrix Market")
    edges.number_nodes(size)
    promised = stated[0] if stated else size * size if directed else size * (size + 1) // 2
    if len(rows) - 1 != promised:
        raise InputError(
            f"line {line}: promises {promised:,} entries, but {len(rows) - 1:,} follow"
        )
    # An array lists its columns in turn; a symmetric one, only their lower parts.
    places = ((i + 1, j + 1) for j in range(size) for i in range(0 if directed else j, size))
    for line, words in rows[1:]:
        if dense:
            words = [*map(str, next(places)), *words]
        value = number(words[2]) if len(words) > 2 else 1
        if len(words) < 2 or value is None:
            raise InputError(f"line {line}: expected a row, a column and perhaps a number")
        source, target = (_numbered_node(edges, word, line) for word in words[:2])
        edges.weighted |= value not in (0, 1)
        if value:
            edges.add(source, target, directed)
    return edges
