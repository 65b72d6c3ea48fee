"""Reading a network file, whose format is told by its content."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from whosways.instances.errors import InputError
from whosways.instances.formats import graph_formats
from whosways.instances.formats.edge_tables import read_edge_table
from whosways.instances.formats.edges import Edges
from whosways.instances.formats.text import PathLike, about, read_text

if TYPE_CHECKING:
    import networkx as nx


def _refuse_json(text: str) -> Edges:
    raise InputError("is JSON, not a network file")


_SIGNATURES: tuple[tuple[str, Callable[[str], Edges]], ...] = (
    (r"\A\s*%%?MatrixMarket", graph_formats.read_matrix_market),
    (r"\A\s*<(\?xml|!|graphml)", graph_formats.read_graphml),
    (r'\A\s*(\{\s*["}]|\[\s*[\[{])', _refuse_json),
    (r"^[ \t]*\*(vertices|network)\b", graph_formats.read_pajek),
    (r"^(?:[^#%\n]{0,200}\s)?graph\s*\[", graph_formats.read_gml),
)


def read_edges(path: PathLike) -> Edges:
    text = read_text(path)
    for signature, reader in _SIGNATURES:
        if re.search(signature, text[:100_000], re.IGNORECASE | re.MULTILINE):
            return reader(text)
    return read_edge_table(text)


def read_network(path: PathLike, undirected: bool = False) -> "nx.DiGraph":
    with about(path):
        return read_edges(path).graph(path, undirected)
