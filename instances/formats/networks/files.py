"""Reading a network file, whose format is told by its content."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from whosways.instances.errors import InputError, excerpt
from whosways.instances.formats.documents import NETWORK, kind_of, parse_json
from whosways.instances.formats.networks import graph_formats
from whosways.instances.formats.networks.edge_tables import read_edge_table, table_edges
from whosways.instances.formats.networks.edges import Edges
from whosways.instances.formats.text import PathLike, about, decode, read_bytes
from whosways.instances.formats.workbooks import is_workbook, read_workbook

if TYPE_CHECKING:
    import networkx as nx


def _read_learned(text: str) -> Edges:
    """The JSON that `learn` writes."""
    document = parse_json(text)
    if (kind := kind_of(document)) != NETWORK:
        raise InputError(f"is a {kind} file, not a network")
    agents, edges = document.get("agents"), Edges("learned network")
    if not isinstance(agents, list):
        raise InputError('"agents" must be a list')
    for place, agent in enumerate(agents):
        match agent:
            case {"name": str() | int() as name, "influencers": list() | None}:
                if name in edges.labels:
                    raise InputError(f"agents[{place}]: {excerpt(name)} is listed twice")
                edges.labels[name] = str(name)
            case _:
                raise InputError(f'agents[{place}] needs a "name", and "influencers" or null')
    for place, agent in enumerate(agents):
        if agent["influencers"] is None:
            edges.unsettled.append(agent["name"])
        for source in agent["influencers"] or ():
            if not isinstance(source, str | int) or source not in edges.labels:
                raise InputError(f"agents[{place}]: {excerpt(source)} is not among the agents")
            edges.add(source, agent["name"], True)
    return edges


_SIGNATURES: tuple[tuple[str, Callable[[str], Edges]], ...] = (
    (r"\A\s*%%?MatrixMarket", graph_formats.read_matrix_market),
    (r"\A\s*<(\?xml|!|graphml)", graph_formats.read_graphml),
    (r'\A\s*(\{\s*["}]|\[\s*[\[{])', _read_learned),
    (r"^[ \t]*\*(vertices|network)\b", graph_formats.read_pajek),
    (r"^(?:[^#%\n]{0,200}\s)?graph\s*\[", graph_formats.read_gml),
)


def read_edges(path: PathLike) -> Edges:
    data = read_bytes(path)
    if is_workbook(data):
        return table_edges(read_workbook(data, None))
    text = decode(data, path)
    for signature, reader in _SIGNATURES:
        if re.search(signature, text[:100_000], re.IGNORECASE | re.MULTILINE):
            return reader(text)
    return read_edge_table(text)


def read_network(path: PathLike, undirected: bool = False) -> "nx.DiGraph":
    with about(path):
        return read_edges(path).graph(path, undirected)
