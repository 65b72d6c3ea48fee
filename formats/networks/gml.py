"""GML. We do not use networkx's reader, which refuses the repeated edges that real files have."""

import html
import re

from whosways.formats.networks.edges import WITHOUT_A_SET, ListedEdge, NetworkData, numeric_or_none
from whosways.instances.limits import MAX_NESTING
from whosways.runtime.errors import InputError, excerpt

_GML_TOKEN = re.compile(r'#.*|"[^"]*"?|[\[\]]|[^\s\[\]"]+|\n')


def read_gml(text: str) -> NetworkData:
    edges = NetworkData("GML")
    listed = []
    # The open blocks, each with its key, its first line, and the plain values in it.
    blocks: list[tuple[str, int, dict[str, str]]] = [("", 1, {})]
    line = 1
    key = None
    graph = None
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
                label = fields.get("label") or fields.get("name")
                edges.declare(fields.get("id"), label, f"line {start}")
                if fields.get("status") in WITHOUT_A_SET:
                    edges.without_a_set.append(fields["id"])
            elif name == "edge" and inside == ["graph"]:
                weight = fields.get("weight") or fields.get("value", "")
                ends = fields.get("source"), fields.get("target")
                facts = numeric_or_none(weight), fields
                listed.append(ListedEdge(f"line {start}", *ends, True, *facts))
        elif key is None and re.fullmatch(r"[A-Za-z_]\w*", token):
            key = token.lower()
        elif key is None or token == "]":
            raise InputError(f"line {line}: unexpected {excerpt(token)} in GML")
        elif token == "[":
            if len(blocks) > MAX_NESTING:
                raise InputError(f"line {line}: nested more than {MAX_NESTING} deep")
            blocks.append((key, line, {}))
            key = None
        else:
            blocks[-1][2][key] = html.unescape(token.strip('"'))
            key = None
    if len(blocks) > 1 or graph is None:
        raise InputError(f"line {blocks[-1][1]}: this [ is never closed")
    directed = graph.get("directed", "0") != "0"
    return edges.connect(edge._replace(directed=directed) for edge in listed)
