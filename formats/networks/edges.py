"""What every network reader collects, and how that becomes a graph."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from whosways.formats.names import as_names, note_look_alikes
from whosways.formats.paths import PathLike
from whosways.formats.tables import NOT_AVAILABLE, number
from whosways.formats.text import integer
from whosways.instances.instance import Name
from whosways.instances.limits import MAX_AGENTS, MAX_EDGES, check_size
from whosways.runtime.errors import InputError, excerpt, notices

if TYPE_CHECKING:
    import networkx as nx

#: The statuses with which `learn` marks an agent whose lack of edges means nothing.
WITHOUT_A_SET = ("infeasible", "unknown", "no-data")
_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "infinity": math.inf, "-inf": -math.inf}


class Listed(NamedTuple):
    """An edge whose ends may be declared later in the file."""

    place: str
    source: Any
    target: Any
    directed: bool
    weight: Any = 1


def weight_of(value: Any, place: str) -> float | None:
    """A weight as a number, or None if it is marked as missing. Where none is written it is 1."""
    if value is None or value == "":
        return 1
    text = str(int(value) if isinstance(value, bool) else value).strip().lower()
    if text in NOT_AVAILABLE:
        return None
    if (weight := _WORDS.get(text, number(text))) is None:
        raise InputError(f"{place}: the weight {excerpt(value)} is not a number")
    return weight


def numeric_or_none(value: Any) -> Any:
    """For an attribute that is a weight only if it is a number: `value` may as well be a label."""
    text = str(value).strip().lower()
    is_weight = text in NOT_AVAILABLE or text in _WORDS or number(text) is not None
    return value if is_weight and value is not None else None


#: What studies commonly write for "not known", beside weights of 0 and 1. 10 and 11 are SIENA's.
_MISSING_CODES = {6, 9, 10, 11, 99, 999, -9, -99, -999}


@dataclass
class Edges:
    """A network as its file states it, self-loops and repeats included."""

    format: str
    labels: dict[Any, str] = field(default_factory=dict)  # by the file's own node id
    edges: list[tuple[Any, Any, bool]] = field(default_factory=list)  # source, target, directed
    weights: Counter[float | None] = field(default_factory=Counter)  # None for a missing one
    relations: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)  # on what was left out, and why
    doubts: list[str] = field(default_factory=list)  # which get a warning
    unsettled: list[Any] = field(default_factory=list)  # nodes whose influencers are not known
    keep_nodes: bool = False  # as the agents, instead of naming them by their labels

    def declare(self, node: Any, label: str | None, place: str) -> None:
        if node is None:
            raise InputError(f"{place}: a node has no id")
        if node in self.labels:
            raise InputError(f"{place}: node {excerpt(node)} is declared twice")
        self.labels[node] = label or str(node)

    def connect(self, listed: Iterable[Listed]) -> "Edges":
        """Add edges between declared nodes."""
        for edge in listed:
            for node in (edge.source, edge.target):
                if node is None:
                    raise InputError(f"{edge.place}: an edge lacks an end")
                if node not in self.labels:
                    raise InputError(
                        f"{edge.place}: an edge names the unknown node {excerpt(node)}"
                    )
            self.add(edge.source, edge.target, edge.directed, weight_of(edge.weight, edge.place))
        return self

    def name_nodes(self, nodes: Iterable[str]) -> None:
        """For a format that does not declare them: in order of appearance, or of their numbers."""
        names = list(dict.fromkeys(nodes))
        if names and isinstance(as_names(names)[0], int):
            names.sort(key=int)
        self.labels = {name: name for name in names}

    def numbered_node(self, token: str, line: int) -> int:
        node = integer(token, line, "a node")
        if node not in self.labels:
            raise InputError(f"line {line}: node {node} is not between 1 and {len(self.labels)}")
        return node

    def add(self, source: Any, target: Any, directed: bool, weight: float | None = 1) -> None:
        """A weight of 0, or a missing one, is no edge."""
        self.weights[weight] += 1
        if weight:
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
        if self.keep_nodes:
            name = {node: node for node in self.labels}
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
        stated = f"{len(self.edges):,} {' and '.join(sorted(kinds))}".strip()
        remarks = [f"{self.format}, {len(name):,} agents, {stated} edges", *self.remarks]
        if set(self.weights) - {None, 0, 1}:
            remarks.append("weights are ignored")
        notices.info("%s: %s", path, "; ".join(remarks))
        note_look_alikes(graph, path)
        for warning in self._warnings(loops):
            notices.warning("%s: %s", path, warning)
        return graph

    def _warnings(self, loops: int) -> Iterator[str]:
        yield from self.doubts
        if loops:
            yield f"dropped {loops} self-loops: no agent is its own influencer"
        if count := len(self.unsettled):
            yield f"the influencers of {count} agents are not known, and are read as none"
        if count := self.weights[0]:
            yield f"{count:,} listed edges have the weight 0, and are no edges"
        if count := self.weights[None]:
            yield f"{count:,} weights are missing, and are read as no edges"
        others = {weight: count for weight, count in self.weights.items() if weight and weight != 1}
        if count := sum(count for weight, count in others.items() if weight < 0):
            yield f"{count:,} edges are negative, and are read as influence like the rest"
        if others and self.weights[1] and set(others) <= _MISSING_CODES:
            codes = ", ".join(f"{code:g}" for code in sorted(others))
            count = sum(others.values())
            yield f"{count:,} entries may be missing-value codes ({codes}), and are read as edges"
        if len(self.relations) > 1:
            shown = ", ".join(excerpt(relation, 20) for relation in sorted(self.relations)[:4])
            yield f"{len(self.relations):,} relations are merged ({shown})"
