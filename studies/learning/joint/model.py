"""What is inferred: the edges that may exist, and what each agent's examples ask of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints, Signs
from whosways.instances.limits import MAX_POSSIBLE_EDGES, check_size
from whosways.instances.rules import Margin
from whosways.runtime.clock import now
from whosways.runtime.jit.kernels import SLICE_WORK, inner_kernel
from whosways.studies.learning.known_edges import KnownEdges

ABSENT, PRESENT, OPEN = range(3)


class Edges(NamedTuple):
    """The possible edges, numbered by target. Those into i are `starts[i]` to `starts[i + 1]`.

    If every pair is possible, edge i N + j is j → i, and `sources` and `reverses` stay empty.
    """

    starts: Ints
    sources: Array
    reverses: Ints
    states: Signs  # ABSENT, PRESENT or OPEN
    undirected: bool


@inner_kernel
def source_of(edges: Edges, target: int, edge: int) -> int:
    source: int = edges.sources[edge] if len(edges.sources) else edge - edges.starts[target]
    return source


@inner_kernel
def reverse_of(edges: Edges, target: int, edge: int) -> int:
    """The edge that goes the other way, or −1 if that is not possible."""
    if len(edges.sources):
        return int(edges.reverses[edge])
    return int(edges.starts[edge - edges.starts[target]] + target)


def span(edges: Edges, target: int) -> slice:
    return slice(edges.starts[target], edges.starts[target + 1])


def sources_into(edges: Edges, target: int) -> Ints:
    own = span(edges, target)
    return edges.sources[own] if len(edges.sources) else np.arange(own.stop - own.start)


def reverses_into(edges: Edges, target: int) -> Ints:
    if len(edges.sources):
        return edges.reverses[span(edges, target)]
    return edges.starts[: len(sources_into(edges, target))] + target


def settle(edges: Edges, target: int, members: Array) -> None:
    """Take this set as the agent's own, and if edges work both ways, as everyone's edge to it."""
    own = span(edges, target)
    sources = sources_into(edges, target)
    states = np.where(edges.states[own] == OPEN, np.isin(sources, members), edges.states[own])
    edges.states[own] = states
    if edges.undirected:
        edges.states[reverses_into(edges, target)] = states


def possible_edges(known: KnownEdges, undirected: bool) -> Edges:
    count = len(known.required)
    nothing = np.empty(0, np.int64)
    if known.candidates is None:
        check_size(count**2, MAX_POSSIBLE_EDGES, "possible edges (narrow them with candidates)")
        table = np.full((count, count), OPEN, np.int8)
        np.fill_diagonal(table, ABSENT)
        for target in range(count):
            table[target, list(known.forbidden[target])] = ABSENT
            table[target, list(known.required[target])] = PRESENT
        return Edges(np.arange(count + 1) * count, nothing, nothing, table.ravel(), undirected)
    allowed = [known.allowed(target) for target in range(count)]
    sizes = list(map(len, allowed))
    sources = np.array([j for own in allowed for j in own], np.int64)
    states = [PRESENT if j in known.required[i] else OPEN for i in range(count) for j in allowed[i]]
    targets = np.repeat(np.arange(count), sizes)
    keys = targets * count + sources
    wanted = sources * count + targets
    reverses = np.where(np.isin(wanted, keys), keys.searchsorted(wanted), -1)
    return Edges(np.cumsum([0, *sizes]), sources, reverses, np.array(states, np.int8), undirected)


class Examples(NamedTuple):
    """An agent a row. Its example k is explained iff outcome × (its sources' votes) ≥ need."""

    votes: Signs
    outcomes: Signs  # 0 where the agent has no example
    tau: int


@inner_kernel
def need_of(examples: Examples, target: int, k: int) -> int:
    changed = examples.votes[target, k] != examples.outcomes[target, k]
    return examples.tau + 1 if changed else -examples.tau


def examples_of(before: Signs, after: Signs, rule: Margin) -> Examples:
    votes = np.array(before.T, order="C")
    outcomes = np.array(after.T, order="C")
    outcomes[votes == 0] = 0
    return Examples(votes, outcomes, min(rule.tau, len(votes)))  # no set reaches a higher one


@dataclass(frozen=True)
class Model:
    """`noisy` says whether outcomes may be flipped, at one rate for all agents."""

    edges: Edges
    examples: Examples
    noisy: bool
    max_size: int
    deadline: float
    seed: int
    advance: Callable[[], None]  # shows progress

    @property
    def agents(self) -> int:
        return len(self.examples.votes)

    def expired(self) -> bool:
        return now() >= self.deadline

    def batches(self, agents: Ints, work: int) -> Iterator[Ints]:
        """As many agents at a time as keep a kernel for a moment, until time runs out."""
        at_once = SLICE_WORK // work + 1
        for first in range(0, len(agents), at_once):
            if not self.expired():
                yield agents[first : first + at_once]
