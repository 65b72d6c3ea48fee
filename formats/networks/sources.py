"""`network`: an influence network from a file, a built-in name, a random model or an object."""

import os
from collections.abc import Callable, Sequence

from whosways.formats.advice import Arguments, with_tried_advice
from whosways.formats.paths import BUILT_IN_PREFIX, PathLike, means_built_in, path_text
from whosways.formats.text import error_context
from whosways.instances.generators.network_models import MODEL_OPTIONS, MODELS, random_network
from whosways.instances.influence import Influence
from whosways.instances.specs import parse_options
from whosways.runtime.deferred import nx
from whosways.runtime.errors import InputError, truth_value, whole_number

BUILT_IN = {
    "karate": "karate_club_graph",
    "les-miserables": "les_miserables_graph",
    "florentine": "florentine_families_graph",
    "southern-women": "davis_southern_women_graph",
}


def network(
    source: object,
    *,
    undirected: bool = False,
    seed: int = 0,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    header: bool | None = None,
    text_encoding: str | None = None,
    influence: str = "positive",
    sheet: str | None = None,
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
    influence
        With `signed` or `boolean`, an edge gets the `sign` that its file states by a weight, a sign
        or a relation. With `boolean`, self-loops are kept too.
    sheet
        The sheet of a workbook.

    Returns
    -------
    networkx.DiGraph
        A new graph, whose nodes are the agents.

    Examples
    --------
    >>> len(ws.network("karate")), len(ws.network("erdos-renyi:n=30,p=0.25", seed=1))
    (34, 30)
    """

    from whosways.formats.networks.edge_tables import Overrides
    from whosways.formats.networks.edges import NetworkData
    from whosways.formats.networks.files import file_reader
    from whosways.formats.networks.objects import object_edges
    from whosways.formats.networks.plausibility import plausible_counts

    undirected = truth_value(undirected, "undirected")
    kind = Influence.checked(influence)
    header = None if header is None else truth_value(header, "header")
    listed = columns.split(",") if isinstance(columns, str) else columns or ()
    names = tuple(str(column).strip() for column in listed)
    if len(names) not in (0, 2, 3):
        raise InputError("--network-columns takes a source, a target and perhaps a weight")

    def advised(
        read: "Callable[[str | None, Overrides, str | None], NetworkData]",
    ) -> "NetworkData":
        def with_arguments(arguments: Arguments) -> "NetworkData":
            chosen = names or tuple(filter(None, (arguments["columns"] or "").split(",")))
            return read(
                arguments["format"], Overrides(chosen, arguments["header"]), arguments["sheet"]
            )

        given = {"format": format, "columns": names or None, "header": header, "sheet": sheet}
        return with_tried_advice(with_arguments, given, plausible_counts, "network-")

    if not isinstance(source, str | os.PathLike):
        edges = advised(lambda name, overrides, _: object_edges(source, name, overrides))
        return edges.graph("the network", undirected, kind)

    if name := _built_in_name(source):
        return _built_in_network(name, seed)
    path = path_text(source)
    if isinstance(source, str) and not os.path.exists(path):
        raise InputError(
            f"{source}: no such file, and not a built-in network ({', '.join(BUILT_IN)}) "
            f"or a model ({', '.join(MODELS)})"
        )
    with error_context(path):
        return advised(file_reader(path, text_encoding)).graph(path, undirected, kind)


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
    # `BUILT_IN` holds the names of networkx's generators, so that listing it imports nothing.
    original = getattr(nx, BUILT_IN[name])()
    graph = nx.empty_graph(list(original), nx.DiGraph)
    graph.add_edges_from(original.to_directed().edges)
    return graph
