"""DIMACS graphs, and the `.gr` files of the PACE challenges."""

from whosways.formats.networks.edges import NetworkData, weight_of
from whosways.formats.text import content_lines, integer
from whosways.runtime.errors import InputError, excerpt

#: Comments, and then the problem line.
SIGNATURE = r"\A(?:[ \t]*(?:[c#%].*)?\n)*[ \t]*p[ \t]+[a-z]+([ \t]+[0-9]+){2,4}[ \t]*$"

_NO_GRAPHS = {"hs": "a Hitting Set file, for `whosways reduce`", "cnf": "a CNF", "wcnf": "a CNF"}
# In any other problem, a further number on an edge's line is no weight.
_WEIGHTED = ("edge", "edges", "col", "sp", "max")


def read_dimacs(text: str) -> NetworkData:
    lines = [(line, content.split()) for line, content in content_lines(text, ("c", "C", "#", "%"))]
    top, head = lines[0] if lines else (1, [])
    if len(head) < 4 or head[0].lower() != "p":
        raise InputError(f"line {top}: expected `p PROBLEM NODES EDGES`")
    problem = head[1].lower()
    if problem in _NO_GRAPHS:
        raise InputError(f"line {top}: is {_NO_GRAPHS[problem]}, not a network")
    nodes, promised, *more = (integer(word, top, "a count") for word in head[2:])
    # This problem counts the nodes of its two sides apart.
    if problem == "ocr" and more:
        nodes += promised
        promised = more[0]
    edges = NetworkData("PACE" if lines[-1][1][0].isdigit() else "DIMACS")
    edges.number_nodes(nodes)
    for line, words in lines[1:]:
        mark = "" if words[0].isdigit() else words.pop(0).lower()
        # This line gives a node's weight or position.
        if mark in ("n", "v"):
            continue
        if mark not in ("", "e", "a") or len(words) < 2 or (not mark and len(words) > 2):
            shown = excerpt(" ".join([mark, *words]).strip())
            raise InputError(f"line {line}: expected an edge, not {shown}")
        weight = words[2] if len(words) > 2 and problem in _WEIGHTED else None
        source, target = (edges.numbered_node(word, line) for word in words[:2])
        edges.add(source, target, mark == "a", weight_of(weight, f"line {line}"))
    # Colouring files disagree on whether an edge counts once or in each direction.
    listed = edges.weights.total()
    either_way = edges.format == "DIMACS" and (2 * listed == promised or listed == 2 * promised)
    if listed != promised and not either_way:
        raise InputError(f"line {top}: promises {promised:,} edges, but {listed:,} follow")
    return edges
