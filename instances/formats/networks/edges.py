"""What every network reader collects, and how that becomes a graph."""

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from whosways.instances.errors import InputError, notices
from whosways.instances.formats.names import as_names, note_look_alikes
from whosways.instances.formats.text import PathLike
from whosways.instances.instance import Name
from whosways.instances.limits import MAX_AGENTS, MAX_EDGES, check_size

if TYPE_CHECKING:
    import networkx as nx

#: The statuses with which `learn` marks an agent whose lack of edges means nothing.
WITHOUT_A_SET = ("infeasible", "unknown", "no-data")


@dataclass
class Edges:
    """A network as its file states it, self-loops and repeats included."""

    format: str
    labels: dict[Any, str] = field(default_factory=dict)  # by the file's own node id
    edges: list[tuple[Any, Any, bool]] = field(default_factory=list)  # source, target, directed
    weighted: bool = False
    unsettled: list[Any] = field(default_factory=list)  # nodes whose influencers are not known

    def add(self, source: Any, target: Any, directed: bool) -> None:
        self.edges.append((source, target, directed))
        if len(self.edges) > MAX_EDGES:
            check_size(len(self.edges), MAX_EDGES, "edges")

    def number_nodes(self, count: int) -> None:
        check_size(count, MAX_AGENTS, "agents")
        self.labels = {node: str(node) for node in range(1, count + 1)}

    def graph(self, path: PathLike, undirected: bool) -> "nx.DiGraph":
        import networkx as nx

        if not self.labels:
            raise InputError("has no agents")
        check_size(len(self.labels), MAX_AGENTS, "agents")
        uses = Counter(self.labels.values())
        texts = [t if uses[t] == 1 else f"{t} ({node})" for node, t in self.labels.items()]
        if len(set(texts)) < len(texts):
            texts = [f"{text} ({node})" for node, text in self.labels.items()]
        name = dict(zip(self.labels, as_names(texts), strict=True))
        graph = nx.empty_graph(list(name.values()), nx.DiGraph)
        arcs: dict[tuple[Name, Name], None] = {}
        loops = 0
        for source, target, directed in self.edges:
            if source == target:
                loops += 1
                continue
            arcs[name[source], name[target]] = None
            if undirected or not directed:
                arcs[name[target], name[source]] = None
        graph.add_edges_from(arcs)

        kinds = {"directed" if d and not undirected else "undirected" for _, _, d in self.edges}
        stated = " ".join(
            [f"{len(self.edges):,}", *([" and ".join(sorted(kinds))] if kinds else [])]
        )
        remarks = "; weights are ignored" if self.weighted else ""
        notices.info(
            "%s: %s, %s agents, %s edges%s", path, self.format, f"{len(name):,}", stated, remarks
        )
        note_look_alikes(graph, path)
        if loops:
            notices.warning(
                "%s: dropped %d self-loops: no agent is its own influencer", path, loops
            )
        if self.unsettled:
            notices.warning(
                "%s: the influencers of %d agents are not known, and are read as none",
                path,
                len(self.unsettled),
            )
        return graph
