"""What every network reader collects, and how that becomes a graph."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from whosways.formats.names import as_names, note_look_alikes
from whosways.formats.networks.signs import Direction, direction_of, sign_in, sign_of
from whosways.formats.paths import PathLike
from whosways.formats.tables import NOT_AVAILABLE, number
from whosways.formats.text import integer
from whosways.instances.influence import Influence
from whosways.instances.limits import MAX_AGENTS, MAX_EDGES, check_size
from whosways.runtime.errors import InputError, excerpt, notices

if TYPE_CHECKING:
    import networkx as nx

#: The statuses with which `learn` marks an agent whose lack of edges means nothing.
WITHOUT_A_SET = ("infeasible", "unknown", "no-data")
_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "infinity": math.inf, "-inf": -math.inf}


#: How a file refers to a node.
NodeId: TypeAlias = Hashable
#: Each directed edge's sign: ±1, `_BOTH_SIGNS`, or None if the file gives it none.
Arcs: TypeAlias = dict[tuple[NodeId, NodeId], int | None]
_BOTH_SIGNS = 0


class ListedEdge(NamedTuple):
    """An edge whose ends may be declared later in the file."""

    place: str
    source: NodeId
    target: NodeId
    directed: bool
    weight: object = 1
    attributes: Mapping[str, object] | None = None


def weight_of(value: object, place: str) -> float | None:
    """A weight as a number, or None if it is marked as missing. Where none is written it is 1."""
    if value is None or value == "":
        return 1
    text = str(int(value) if isinstance(value, bool) else value).strip().lower()
    if text in NOT_AVAILABLE:
        return None
    if (weight := _WORDS.get(text, number(text))) is None:
        raise InputError(f"{place}: the weight {excerpt(value)} is not a number")
    return weight


def numeric_or_none(value: object) -> object:
    """The value if it can be a weight, or None. An attribute such as `value` may be a label."""
    text = str(value).strip().lower()
    is_weight = text in NOT_AVAILABLE or text in _WORDS or number(text) is not None
    return value if is_weight and value is not None else None


#: What studies commonly write for "not known", beside weights of 0 and 1. 10 and 11 are SIENA's.
_MISSING_CODES = {6, 9, 10, 11, 99, 999, -9, -99, -999}
_STRUCTURE = ("id", "source", "target", "from", "to", "key", "weight")
_MOST_NAMED = 8


@dataclass
class NetworkData:
    """A network as its file states it, self-loops and repeats included.

    Attributes
    ----------
    labels
        Each node's label, by its id in the file.
    edges
        Each edge's source and target, and whether it is directed.
    signs
        For some edges, by their place in that list, the sign that is stated: None if it is unclear.
    weights
        How often each weight occurs. None stands for a missing one.
    relations
        The kinds of edge that the file names.
    notes, warnings
        For the user: what was left out, and what may have been misread.
    left_out
        The columns or attributes of edges that were not used, and so may hold signs.
    unused_words
        Cells that were passed over by a guess, and would show it to be wrong if they are operators.
    sign_warnings
        The warnings that matter only if signs are kept.
    without_a_set
        In a learned network, the nodes whose influencers are not known.
    keep_nodes
        Whether the ids are the agents, and not the labels.
    """

    format: str
    labels: dict[NodeId, str] = field(default_factory=dict)
    edges: list[tuple[NodeId, NodeId, bool]] = field(default_factory=list)
    signs: dict[int, int | None] = field(default_factory=dict)
    weights: Counter[float | None] = field(default_factory=Counter)
    relations: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: dict[str, None] = field(default_factory=dict)
    unused_words: list[str] = field(default_factory=list)
    sign_warnings: list[str] = field(default_factory=list)
    without_a_set: list[NodeId] = field(default_factory=list)
    keep_nodes: bool = False

    def declare(self, node: NodeId, label: str | None, place: str) -> None:
        if node is None:
            raise InputError(f"{place}: a node has no id")
        if node in self.labels:
            raise InputError(f"{place}: node {excerpt(node)} is declared twice")
        self.labels[node] = label or str(node)

    def connect(self, listed: Iterable[ListedEdge]) -> "NetworkData":
        """Add edges between declared nodes."""
        for edge in listed:
            for node in (edge.source, edge.target):
                if node is None:
                    raise InputError(f"{edge.place}: an edge lacks an end")
                if node not in self.labels:
                    raise InputError(
                        f"{edge.place}: an edge names the unknown node {excerpt(node)}"
                    )
            weight = weight_of(edge.weight, edge.place)
            sign = self.stated_sign(edge.attributes or {})
            self.add(edge.source, edge.target, edge.directed, weight, sign)
        return self

    def stated_sign(self, attributes: Mapping[str, object]) -> object:
        """What an edge's attributes say of its sign. This notes those that were passed over."""
        if len(self.left_out) < _MOST_NAMED:
            for name in attributes:
                if name not in _STRUCTURE:
                    self.left_out[f"attribute {excerpt(name, 20)}"] = None
        return sign_in(attributes)

    def name_nodes(self, nodes: Iterable[str]) -> None:
        """Declare nodes that the format does not: in order of appearance, or sorted if numbers."""
        names = list(dict.fromkeys(nodes))
        if names and isinstance(as_names(names)[0], int):
            names.sort(key=int)
        self.labels = {name: name for name in names}

    def numbered_node(self, token: str, line: int) -> int:
        node = integer(token, line, "a node")
        if node not in self.labels:
            raise InputError(f"line {line}: node {node} is not between 1 and {len(self.labels)}")
        return node

    def add(
        self,
        source: NodeId,
        target: NodeId,
        directed: bool,
        weight: float | None = 1,
        sign: object = None,
    ) -> None:
        """Add an edge. A weight of 0, or a missing one, is counted but makes no edge."""
        self.weights[weight] += 1
        if weight:
            if weight < 0 or sign is not None:
                self.signs[len(self.edges)] = -1 if weight < 0 else sign_of(sign)
            self.edges.append((source, target, directed))
        if len(self.edges) > MAX_EDGES:
            check_size(len(self.edges), MAX_EDGES, "edges")

    def add_related(
        self, ends: tuple[NodeId, NodeId], relation: str, weight: float | None, sign: object
    ) -> None:
        """Add an edge between two agents, whose relation may be an arrow that points either way."""
        direction = direction_of(relation)
        source, target = ends[::-1] if direction == Direction.BACKWARD else ends
        self.add(source, target, direction != Direction.BOTH, weight, sign)

    def number_nodes(self, count: int) -> None:
        """Declare the nodes 1 to `count`."""
        check_size(count, MAX_AGENTS, "agents")
        self.labels = {node: str(node) for node in range(1, count + 1)}

    def graph(self, path: PathLike, undirected: bool, influence: Influence) -> "nx.DiGraph":
        """Build the graph, and tell the user how the file at `path` was read."""
        import networkx as nx

        if not self.labels:
            raise InputError("has no agents")
        check_size(len(self.labels), MAX_AGENTS, "agents")
        name = self._agent_names()
        graph = nx.empty_graph(list(name.values()), nx.DiGraph)
        keeps_signs = influence.has_signs and any(self.signs.values())
        arcs = self._arcs(name, undirected, influence.has_loops, keeps_signs)
        graph.add_edges_from(
            (*ends, {"sign": sign}) if sign else ends for ends, sign in arcs.items()
        )

        kinds = {"directed" if d and not undirected else "undirected" for _, _, d in self.edges}
        stated = f"{len(self.edges):,} {' and '.join(sorted(kinds))}".strip()
        notes = [f"{self.format}, {len(name):,} agents, {stated} edges", *self.notes]
        if influence.has_signs:
            inhibitors = sum(sign == -1 for sign in arcs.values())
            notes.append(f"{inhibitors:,} inhibit" if keeps_signs else "it states no signs")
        if set(self.weights) - {None, 0, 1, -1 if keeps_signs else 1}:
            notes.append(
                "the sizes of weights are ignored" if keeps_signs else "weights are ignored"
            )
        notices.info("%s: %s", path, "; ".join(notes))
        note_look_alikes(graph, path)
        loops = 0 if influence.has_loops else sum(u == v for u, v, _ in self.edges)
        warnings = list(self._warnings(loops, keeps_signs))
        if influence.has_signs and arcs:
            warnings += self._sign_warnings(arcs, keeps_signs)
        for warning in warnings:
            notices.warning("%s: %s", path, warning)
        return graph

    def _arcs(
        self, name: dict[NodeId, NodeId], undirected: bool, has_loops: bool, keeps_signs: bool
    ) -> Arcs:
        arcs: Arcs = {}
        for place, (source, target, directed) in enumerate(self.edges):
            if source == target and not has_loops:
                continue
            sign = self.signs.get(place, 1) if keeps_signs else None
            arc = name[source], name[target]
            for ends in (arc,) if directed and not undirected else (arc, arc[::-1]):
                earlier = arcs.get(ends)
                if earlier is None:
                    arcs[ends] = sign
                elif sign and sign != earlier:
                    arcs[ends] = _BOTH_SIGNS
        return arcs

    def _sign_warnings(self, arcs: Arcs, keeps_signs: bool) -> Iterator[str]:
        yield from self.sign_warnings
        if both := [ends for ends, sign in arcs.items() if sign == _BOTH_SIGNS]:
            first = " → ".join(map(excerpt, both[0]))
            yield f"{len(both):,} edges have both signs, and get no sign, such as {first}"
        if keeps_signs:
            if unclear := sum(sign is None for sign in arcs.values()):
                yield f"{unclear:,} edges are not said to activate or to inhibit, and get no sign"
        elif self.left_out:
            yield (
                f"no edge has a sign; left out: {', '.join(list(self.left_out)[:_MOST_NAMED])}. "
                "Signs are read from one that is called `sign`, and holds 1 and -1"
            )
        elif not self.keep_nodes:
            yield "no edge has a sign"

    def _agent_names(self) -> dict[NodeId, NodeId]:
        """Each node's agent. Nodes that share a label get their ids added to it."""
        if self.keep_nodes:
            return {node: node for node in self.labels}
        uses = Counter(self.labels.values())
        texts = [t if uses[t] == 1 else f"{t} ({node})" for node, t in self.labels.items()]
        if len(set(texts)) < len(texts):
            texts = [f"{text} ({node})" for node, text in self.labels.items()]
        return dict(zip(self.labels, as_names(texts), strict=True))

    def _warnings(self, loops: int, keeps_signs: bool) -> Iterator[str]:
        yield from self.warnings
        if loops:
            yield f"dropped {loops} self-loops: no agent is its own influencer"
        if count := len(self.without_a_set):
            yield f"the influencers of {count} agents are not known, and are read as none"
        if count := self.weights[0]:
            yield f"{count:,} listed edges have the weight 0, and are no edges"
        if count := self.weights[None]:
            yield f"{count:,} weights are missing, and are read as no edges"
        others = {weight: count for weight, count in self.weights.items() if weight and weight != 1}
        signs = Counter(self.signs.values())
        if not keeps_signs and signs[-1]:
            yield (
                f"{signs[-1]:,} edges are negative, and are read as influence like the rest (see "
                "--influence signed)"
            )
        if others and self.weights[1] and set(others) <= _MISSING_CODES:
            codes = ", ".join(f"{code:g}" for code in sorted(others))
            count = sum(others.values())
            yield f"{count:,} entries may be missing-value codes ({codes}), and are read as edges"
        if len(self.relations) > 1 and not keeps_signs:
            shown = ", ".join(excerpt(relation, 20) for relation in sorted(self.relations)[:4])
            yield f"{len(self.relations):,} relations are merged ({shown})"
