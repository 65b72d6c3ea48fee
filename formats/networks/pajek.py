"""Pajek. We do not use networkx's reader, which skips most of an `*Edgeslist` in silence."""

import re
from collections.abc import Iterator

from whosways.formats.networks.edges import (
    NetworkData,
    numeric_or_none,
    weight_of,
)
from whosways.formats.tables import number
from whosways.formats.text import content_lines, integer
from whosways.runtime.errors import InputError, excerpt

_SECTIONS = ("*network", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_ABOUT_NODES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read_pajek(text: str) -> NetworkData:
    edges = NetworkData("Pajek")
    section = ""
    matrix_cells: list[str] = []
    # Of a network with two modes, so many nodes are the matrix's rows, and the others its columns.
    first_mode = 0
    for line, content in _network_lines(text):
        words = content.split()
        if content.startswith("*"):
            section = words[0].lower()
            if section == "*vertices" and not edges.labels:
                edges.number_nodes(integer("".join(words[1:2]), line, "the number of vertices"))
                first_mode = int(words[2]) if re.fullmatch("[0-9]{1,9}", "".join(words[2:])) else 0
            elif section not in _SECTIONS or (section == "*network" and edges.labels):
                raise InputError(f"line {line}: unexpected Pajek section {excerpt(words[0])}")
            elif relation := re.search(r':\s*([0-9]+)\s*(?:"([^"]*)")?', content):
                edges.relations.add(relation[2] or relation[1])
        elif section == "*vertices":
            label = re.match(r'\S+\s*(?:"([^"]*)"|(\S*))', content)
            node = edges.numbered_node(words[0], line)
            edges.labels[node] = (label and (label[1] or label[2])) or str(node)
        elif section == "*matrix":
            for cell in words:
                source, target = divmod(len(matrix_cells), max(1, len(edges.labels) - first_mode))
                if (
                    number(cell) is None
                    or source >= (first_mode or len(edges.labels))
                    or first_mode >= len(edges.labels)
                ):
                    raise InputError(f"line {line}: {excerpt(cell)} does not belong in the matrix")
                if number(cell):
                    edges.add(source + 1, first_mode + target + 1, True, number(cell))
                matrix_cells.append(cell)
        elif section in ("*edges", "*arcs") and len(words) < 2:
            raise InputError(f"line {line}: an edge needs two nodes")
        else:
            # A line may start with the number of its own relation.
            if inline := re.fullmatch(r"([0-9]+):", words[0]):
                edges.relations.add(inline[1])
                words = words[1:] or words
            listing = section.endswith("list")
            node_words = words if listing else words[:2]
            source, *targets = (edges.numbered_node(word, line) for word in node_words)
            written = None if listing or len(words) < 3 else numeric_or_none(words[2])
            for target in targets:
                edges.add(
                    source, target, section.startswith("*arcs"), weight_of(written, f"line {line}")
                )
    entries = (first_mode or len(edges.labels)) * (len(edges.labels) - first_mode)
    if len(matrix_cells) not in (0, entries):
        raise InputError(f"its matrix has {len(matrix_cells)} entries, not {entries}")
    return edges


def _network_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines of a project file, without the parts that only describe nodes."""
    if (networks := len(re.findall(r"^[ \t]*\*network\b", text, re.IGNORECASE | re.MULTILINE))) > 1:
        raise InputError(f"holds {networks} networks: save the one to read as a .net file")
    is_network = True
    for line, content in content_lines(text, ("%", "#")):
        mark = content.split()[0].lower()
        is_network = mark == "*network" or (is_network and mark not in _ABOUT_NODES)
        if is_network:
            yield line, content
