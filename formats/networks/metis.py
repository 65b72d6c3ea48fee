"""METIS and Chaco: after the counts, line k lists the neighbours of node k."""

import re

from whosways.formats.networks.edges import NetworkData, weight_of
from whosways.formats.text import integer
from whosways.runtime.errors import InputError

SUFFIXES = (".graph", ".mgraph", ".metis")

_HEAD = re.compile(
    r"(?:[ \t]*(?:%.*)?\n)*[ \t]*([0-9]{1,9})[ \t]+[0-9]+([ \t]+[01]{1,3}\b.*)?[ \t]*\n"
)


def is_metis(text: str, suffix: str) -> bool:
    """Whether it reads as METIS, whose counts and symmetry can hardly fit by chance."""
    head = _HEAD.match(text)
    if not head:
        return False
    # With such a suffix, a damaged file is reported as METIS, unless it is a plain edge list.
    if suffix in SUFFIXES:
        widths = {len(line.split()) for line in text.split("\n") if not line.startswith("%")}
        if len(widths - {0}) > 1:
            return True
    filled = len(re.findall(r"^[ \t]*[0-9]", text, re.MULTILINE)) - 1
    if not filled <= int(head[1]) <= text.count("\n"):
        return False
    try:
        return bool(read_metis(text).weights)
    except InputError:
        return False


def read_metis(text: str) -> NetworkData:
    lines = [(k, line.split()) for k, line in enumerate(text.split("\n"), 1) if line[:1] != "%"]
    while lines and not lines[0][1]:
        del lines[0]
    top, head = lines[0] if lines else (1, [])
    flags = "".join(head[2:3]).zfill(3)
    if not 2 <= len(head) <= 4 or not re.fullmatch("[01]{3}", flags):
        raise InputError(f"line {top}: expected METIS's counts of nodes and edges, and its flags")
    nodes, promised = (integer(word, top, "a count") for word in head[:2])
    node_weights = integer(head[3], top, "a count") if len(head) > 3 else 1
    # The three flags say whether a line starts with the node's size, whether the node's weights
    # follow, and whether each neighbour has an edge weight.
    skipped = int(flags[0]) + int(flags[1]) * node_weights
    stride = 1 + int(flags[2])
    edges = NetworkData("METIS")
    edges.number_nodes(nodes)
    arcs: dict[tuple[int, int], int] = {}
    for node, (line, words) in enumerate(lines[1:], 1):
        if node > nodes and words:
            raise InputError(f"line {line}: goes on after the {nodes:,} nodes of line {top}")
        if node <= nodes and (len(words) < skipped or (len(words) - skipped) % stride):
            raise InputError(f"line {line}: lacks a weight that the flags {flags} promise")
        for place in range(skipped, len(words), stride):
            neighbour = edges.numbered_node(words[place], line)
            arcs[node, neighbour] = line
            if node <= neighbour:
                weight = words[place + 1] if stride == 2 else None
                edges.add(node, neighbour, False, weight_of(weight, f"line {line}"))
    for (node, neighbour), line in arcs.items():
        if (neighbour, node) not in arcs:
            raise InputError(f"line {line}: node {node} lists {neighbour}, which does not list it")
    if (listed := edges.weights.total()) != promised:
        raise InputError(f"line {top}: promises {promised:,} edges, but {listed:,} follow")
    return edges
