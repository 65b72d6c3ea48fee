"""A learned network, drawn: as arrows if it is small, and otherwise as its adjacency matrix."""

from typing import TYPE_CHECKING, Any

import numpy as np

from whosways.instances.formats.text import PathLike
from whosways.studies.reports.drawing import COLOURS, label, new_figure, save_figure

if TYPE_CHECKING:
    import networkx as nx

_MOST_NODES, _MOST_ARROWS = 120, 1200
_NODES = {
    "feasible": (COLOURS[5], "o"),
    "approximate": (COLOURS[2], "o"),
    "infeasible": (COLOURS[1], "X"),
    "unknown": (COLOURS[4], "s"),
    "no-data": ("#BBBBBB", "D"),
}
_EDGES: dict[str | None, tuple[str, Any]] = {
    None: ("#888888", "solid"),
    "certain": ("#222222", "solid"),
    "open": (COLOURS[3], "dashed"),
    "unknown": (COLOURS[4], "dotted"),
}


def plot_network(graph: "nx.DiGraph", path: PathLike) -> None:
    from matplotlib.lines import Line2D

    statuses = dict(graph.nodes(data="status"))
    kinds = {(u, v): kind for u, v, kind in graph.edges(data="backbone")}
    with new_figure(9, 8.5) as figure:
        axes = figure.subplots()
        small = len(graph) <= _MOST_NODES and len(kinds) <= _MOST_ARROWS
        (_draw_arrows if small else _draw_matrix)(axes, graph, statuses, kinds)
        keys = [
            Line2D([], [], color=colour, marker=marker, linestyle="", label=f"{status} agent")
            for status, (colour, marker) in _NODES.items()
            if status in statuses.values()
        ] + [
            Line2D([], [], color=colour, linestyle=style, label=f"{kind} edge")
            for kind, (colour, style) in _EDGES.items()
            if kind and kind in kinds.values()
        ]
        figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)
        figure.suptitle(
            f"{len(graph):,} agents, {len(kinds):,} edges from influencer to influenced"
        )
        save_figure(figure, path)


def _draw_arrows(axes: Any, graph: "nx.DiGraph", statuses: Any, kinds: Any) -> None:
    import networkx as nx

    # Springs push agents without edges far out, and the rest into a speck: put them on a ring.
    linked = nx.Graph(graph.edges)
    places = nx.spring_layout(linked, seed=0, iterations=200, k=1.8 / max(1, len(linked)) ** 0.5)
    lonely = [node for node in graph if node not in linked]
    for node, angle in zip(lonely, np.linspace(0, 2 * np.pi, len(lonely) + 1), strict=False):
        places[node] = 1.25 * np.array([np.cos(angle), np.sin(angle)])
    for kind, (colour, style) in _EDGES.items():
        edges = [edge for edge in kinds if kinds[edge] == kind]
        nx.draw_networkx_edges(
            graph, places, edges, 0.6, colour, style, ax=axes, node_size=90, arrowsize=8,
            connectionstyle="arc3,rad=0.06",
        )  # fmt: skip
    for node, status in statuses.items():
        colour, marker = _NODES[status]
        axes.scatter(*places[node], 70, colour, marker=marker, zorder=3)
        axes.annotate(
            label(node, 18), places[node], (0, 6), textcoords="offset points", ha="center",
            fontsize=8, bbox={"facecolor": "white", "alpha": 0.6, "pad": 0, "lw": 0},
        )  # fmt: skip
    axes.set_axis_off()


def _draw_matrix(axes: Any, graph: "nx.DiGraph", statuses: Any, kinds: Any) -> None:
    position = {node: j for j, node in enumerate(graph)}
    area = max(0.3, (480 / len(graph)) ** 2)
    for kind, (colour, _) in _EDGES.items():
        ends = [(position[u], position[v]) for (u, v), its in kinds.items() if its == kind]
        axes.scatter(*np.reshape(ends, (-1, 2)).T, area, colour, marker="s", lw=0, rasterized=True)
    for node, status in statuses.items():
        if status not in ("feasible", "approximate"):
            axes.axhline(position[node], color=_NODES[status][0], linewidth=0.8)
    span = (-0.5, len(graph) - 0.5)
    axes.set(xlim=span, ylim=span[::-1], xlabel="influencer", ylabel="influenced", aspect="equal")
