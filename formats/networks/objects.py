"""Networks that are already in memory: graphs, DataFrames, and dense or sparse matrices."""

from typing import Any, Protocol, runtime_checkable

import numpy as np

from whosways.formats.networks.edge_tables import Overrides
from whosways.formats.networks.edges import NetworkData, NodeId, numeric_or_none, weight_of
from whosways.formats.networks.files import NetworkContent, read_content
from whosways.formats.tables import Table, cell_text
from whosways.instances.arrays import is_array_like, is_frame, numeric_array
from whosways.instances.limits import MAX_AGENTS, MAX_EDGES, check_size
from whosways.runtime.errors import InputError, excerpt


def object_edges(source: object, name: str | None, overrides: Overrides) -> NetworkData:
    """The edges of a graph, a DataFrame or a matrix. `name` is a format, if one was given."""
    import networkx as nx

    if isinstance(source, nx.Graph):
        edges = NetworkData("networkx", {node: str(node) for node in source}, keep_nodes=True)
        for u, v, facts in source.edges(data=True):
            weight = weight_of(numeric_or_none(facts.get("weight")), "an edge")
            edges.add(u, v, source.is_directed(), weight, edges.stated_sign(facts))
        return edges
    if not is_frame(source):
        return _matrix_edges(source, None)
    labelled = source.columns.is_unique and set(source.columns) == set(source.index)
    if name == "matrix" or (labelled and name is None and not overrides.columns):
        if not labelled or not source.index.is_unique:
            raise InputError("a matrix needs the same agents in its index and its columns")
        return _matrix_edges(source[source.index], list(source.index))
    rows = [
        list(map(cell_text, row)) for row in [source.columns, *source.to_numpy(object).tolist()]
    ]
    table = Table(rows, list(range(1, len(rows) + 1)), "a DataFrame")
    return read_content(
        NetworkContent("", "", Overrides(overrides.columns, True), table), name or "edge-list"
    )


@runtime_checkable
class _SparseMatrix(Protocol):
    """One of SciPy's, which we do not depend on."""

    def tocoo(self, copy: bool) -> Any: ...


def _matrix_edges(matrix: object, agents: list[NodeId] | None) -> NetworkData:
    """Row u, column v means u → v."""
    if isinstance(matrix, _SparseMatrix):
        entries = matrix.tocoo(copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
    elif is_array_like(matrix):
        entries = numeric_array(matrix, "the matrix")
    else:
        raise InputError(f"expected a file, a name, a graph or a matrix, not {excerpt(matrix)}")
    if len(entries.shape) != 2 or entries.shape[0] != entries.shape[1]:
        raise InputError(f"an adjacency matrix is square, not of shape {entries.shape}")
    check_size(entries.shape[0], MAX_AGENTS, "agents")
    sparse = isinstance(matrix, _SparseMatrix)
    sources, targets = (entries.row, entries.col) if sparse else np.nonzero(entries)
    check_size(len(sources), MAX_EDGES, "edges")
    weights = (entries.data if sparse else entries[sources, targets]).astype(float)
    nodes = agents or list(range(entries.shape[0]))
    edges = NetworkData("adjacency matrix", {node: str(node) for node in nodes}, keep_nodes=True)
    for u, v, weight in zip(sources.tolist(), targets.tolist(), weights.tolist(), strict=True):
        edges.add(nodes[u], nodes[v], True, None if np.isnan(weight) else weight)
    return edges
