"""Influence networks by name: built-in ones, the paper's random models, and files."""

import os
from collections.abc import Sequence
from typing import Any

from whosways.instances.deferred import nx
from whosways.instances.errors import InputError, real_number, truth_value, whole_number
from whosways.instances.formats.paths import BUILT_IN_PREFIX, PathLike, means_built_in, path_text
from whosways.instances.formats.text import about
from whosways.instances.limits import MAX_AGENTS, MAX_EDGES, check_size
from whosways.instances.specs import Option, parse_options

BUILT_IN = {
    "karate": "karate_club_graph",
    "les-miserables": "les_miserables_graph",
    "florentine": "florentine_families_graph",
    "southern-women": "davis_southern_women_graph",
}
MODELS = ("erdos-renyi", "watts-strogatz", "regular", "barabasi-albert")
MODEL_OPTIONS: dict[str, Option] = {"n": 30, "p": 0.25}


def paper_degree(n: int, p: float) -> int:
    """2 + p (n/2 − 1), rounded to the nearest even number; a tie goes to the multiple of 4."""
    return 2 * round((2 + p * (n / 2 - 1)) / 2)


def random_network(model: str, n: int, p: float, seed: int) -> "nx.DiGraph":
    """One of the paper's four graph models with its parameters, each edge in both directions."""

    whole_number(n, f"{model} n", least=1, most=MAX_AGENTS)
    real_number(p, f"{model} p", most=1)
    degree = paper_degree(n, p)
    if model == "erdos-renyi":
        check_size(n * n, 20 * MAX_EDGES, "pairs of agents")
        check_size(int(n * n * p), MAX_EDGES, "edges")
        return nx.gnp_random_graph(n, p, seed=seed).to_directed()
    if degree >= n:
        raise InputError(f"{model} with p={p} has degree {degree}, so n={n} is too small")
    check_size(n * degree, MAX_EDGES, "edges")
    makers = {
        "watts-strogatz": lambda: nx.watts_strogatz_graph(n, degree, p, seed=seed),
        "regular": lambda: nx.random_regular_graph(degree, n, seed=seed),
        "barabasi-albert": lambda: nx.barabasi_albert_graph(n, degree, seed=seed),
    }
    graph = nx.empty_graph(n, nx.DiGraph)  # fixes the node order, which some models shuffle
    graph.add_edges_from(makers[model]().to_directed().edges)
    return graph


def network(
    source: Any,
    *,
    undirected: bool = False,
    seed: int = 0,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    header: bool | None = None,
    text_encoding: str | None = None,
) -> "nx.DiGraph":
    """Get a network in which an edge u → v means that u influences v.

    Parameters
    ----------
    source
        A file, a built-in name such as `karate`, a model such as `erdos-renyi:n=30,p=0.25`, a
        networkx graph, a DataFrame, or a dense or sparse matrix. A file goes before a built-in
        name, unless that is written as `builtin:karate`.
    undirected
        Let every edge work both ways.
    seed
        For a random model.
    format, columns, header, text_encoding
        Instead of what is recognised: the file's format; an edge list's source, target and perhaps
        weight, each as a heading or a number from 1; and whether its first row is a header.
    """

    from whosways.instances.formats.networks.edge_tables import Stated
    from whosways.instances.formats.networks.files import read_edges
    from whosways.instances.formats.networks.objects import object_edges

    undirected = truth_value(undirected, "undirected")
    header = None if header is None else truth_value(header, "header")
    given = columns.split(",") if isinstance(columns, str) else columns or ()
    stated = Stated(tuple(str(column).strip() for column in given), header)
    if len(stated.columns) not in (0, 2, 3):
        raise InputError("--network-columns takes a source, a target and perhaps a weight")
    if not isinstance(source, str | os.PathLike):
        return object_edges(source, format, stated).graph("the network", undirected)
    if name := _built_in_name(source):
        return _built_in_network(name, seed)
    path = path_text(source)
    if isinstance(source, str) and not os.path.exists(path):
        raise InputError(
            f"{source}: no such file, and not a built-in network ({', '.join(BUILT_IN)}) "
            f"or a model ({', '.join(MODELS)})"
        )
    with about(path):
        return read_edges(path, format, stated, text_encoding).graph(path, undirected)


def is_built_in(name: str) -> bool:
    """Whether this is the name of a built-in network, or of a model with any options."""
    return name in BUILT_IN or name.partition(":")[0] in MODELS


def _built_in_name(source: PathLike) -> str | None:
    """The built-in network or model that is meant, or None for a path."""
    if not isinstance(source, str):
        return None
    name = source.removeprefix(BUILT_IN_PREFIX)
    if not is_built_in(name):
        return None
    if name != source or means_built_in(name, "network", os.path.isfile(name)):
        return name
    return None


def _built_in_network(name: str, seed: int) -> "nx.DiGraph":
    if name not in BUILT_IN:
        options = parse_options(name, MODEL_OPTIONS)
        return random_network(name.partition(":")[0], **options, seed=whole_number(seed, "seed"))
    original = getattr(nx, BUILT_IN[name])()
    graph = nx.empty_graph(list(original), nx.DiGraph)
    graph.add_edges_from(original.to_directed().edges)
    return graph
