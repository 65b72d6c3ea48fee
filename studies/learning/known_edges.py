"""What the user knows of the network beforehand."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from whosways.instances.instance import Name
from whosways.runtime.errors import InputError, excerpt, notices

if TYPE_CHECKING:
    import networkx as nx

Pairs: TypeAlias = Iterable[tuple[object, object]]
EdgesLike: TypeAlias = "nx.Graph | Pairs"


@dataclass(frozen=True)
class KnownEdges:
    """For each agent, by position: who must influence it, who must not, and who alone may."""

    required: list[set[int]]
    forbidden: list[set[int]]
    candidates: list[set[int]] | None

    @staticmethod
    def checked(
        agents: tuple[Name, ...],
        required: EdgesLike,
        forbidden: EdgesLike,
        candidates: "EdgesLike | None",
        undirected: bool,
    ) -> "KnownEdges":
        known = KnownEdges(
            sources(required, agents, "required", undirected, strict=True),
            sources(forbidden, agents, "forbidden", undirected, strict=True),
            None if candidates is None else sources(candidates, agents, "candidates", undirected),
        )
        for target, needed in enumerate(known.required):
            if both := needed & known.forbidden[target]:
                edge = f"{excerpt(agents[min(both)])} → {excerpt(agents[target])}"
                raise InputError(f"the edge {edge} is both required and forbidden")
        return known

    def source_count(self) -> int:
        """How many edges may lead into an agent, if nothing is known."""
        return len(self.required) - 1

    def most_candidates(self) -> int:
        """The most agents that may influence any one agent."""
        if self.candidates is None:
            return len(self.required) - 1
        return max(len(a | b) for a, b in zip(self.candidates, self.required, strict=True))

    def allowed(self, target: int) -> list[int]:
        """Who may influence this agent, in order. A required edge is a candidate too."""
        if self.candidates is not None:
            return sorted(
                (self.candidates[target] | self.required[target]) - self.forbidden[target]
            )
        others = [*range(target), *range(target + 1, len(self.required))]
        barred = self.forbidden[target]
        return [j for j in others if j not in barred] if barred else others


def sources(
    edges: EdgesLike,
    agents: tuple[Name, ...],
    what: str,
    undirected: bool = False,
    strict: bool = False,
) -> list[set[int]]:
    """The positions of each agent's sources. Names match as text, so 7 is "7".

    An edge that names an unknown agent is an error if `strict`, and otherwise left out.
    """
    import networkx as nx

    if isinstance(edges, nx.Graph):
        undirected = undirected or not edges.is_directed()
        edges = edges.edges()
    if isinstance(edges, str) or not isinstance(edges, Iterable):
        raise InputError(f"{what} must be a graph or (source, target) pairs, not {excerpt(edges)}")
    position = {str(agent): j for j, agent in enumerate(agents)}
    found: list[set[int]] = [set() for _ in agents]
    unknown_agents: list[object] = []
    for edge in edges:
        if not isinstance(edge, Iterable) or isinstance(edge, str) or len(ends := [*edge]) != 2:
            raise InputError(f"{what} must hold (source, target) pairs, not {excerpt(edge)}")
        if unknown := [end for end in ends if str(end) not in position]:
            unknown_agents.append(unknown[0])
        elif (source := position[str(ends[0])]) != (target := position[str(ends[1])]):
            found[target].add(source)
            if undirected:
                found[source].add(target)
    if unknown_agents and (strict or not any(found)):
        raise InputError(f"{what}: the opinions have no agent {excerpt(unknown_agents[0])}")
    if unknown_agents:
        notices.warning(
            "%s: left out %d edges of agents that the opinions lack, such as %s",
            what, len(unknown_agents), excerpt(unknown_agents[0]),
        )  # fmt: skip
    return found
