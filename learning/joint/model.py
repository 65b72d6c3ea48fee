"""The model that is inferred: the edges that may exist, and what the examples ask of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints, Signs
from whosways.instances.limits import MAX_POSSIBLE_EDGES, check_size
from whosways.instances.rules import Margin
from whosways.learning.known_edges import KnownEdges
from whosways.runtime.clock import now
from whosways.runtime.jit.kernels import jit_inline
from whosways.runtime.jit.slices import SLICE_WORK

# The state of a possible edge: known to be absent, known to be present, or to be inferred.
ABSENT, PRESENT, OPEN = range(3)

#: The range of the rate of flips that is learned. At a half, the outcomes would say nothing.
LEAST_NOISE = 1e-4
MOST_NOISE = 0.45
#: The root mean square of the snapshots' mean opinions, from which there is a consensus.
_CONSENSUS = 0.3


class PossibleEdges(NamedTuple):
    """The possible edges, numbered by target, as in a compressed sparse row matrix.

    If every pair of the N agents is possible, edge i N + j is j → i. `sources` and `reverses` are
    then empty, to save memory.

    Attributes
    ----------
    starts
        The edges into agent i are those from `starts[i]` up to `starts[i + 1]`.
    sources, reverses
        For each edge, its source, and the edge that goes the other way or −1.
    states
        For each edge ABSENT, PRESENT or OPEN.
    """

    starts: Ints
    sources: Array
    reverses: Ints
    states: Signs
    undirected: bool


@jit_inline
def source_of(edges: PossibleEdges, target: int, edge: int) -> int:
    source: int = edges.sources[edge] if len(edges.sources) else edge - edges.starts[target]
    return source


@jit_inline
def reverse_of(edges: PossibleEdges, target: int, edge: int) -> int:
    """The edge that goes the other way, or −1 if that is not possible."""
    if len(edges.sources):
        return int(edges.reverses[edge])
    return int(edges.starts[edge - edges.starts[target]] + target)


def span(edges: PossibleEdges, target: int) -> slice:
    """The numbers of the edges into an agent."""
    return slice(edges.starts[target], edges.starts[target + 1])


def sources_into(edges: PossibleEdges, target: int) -> Ints:
    own = span(edges, target)
    return edges.sources[own] if len(edges.sources) else np.arange(own.stop - own.start)


def reverses_into(edges: PossibleEdges, target: int) -> Ints:
    if len(edges.sources):
        return edges.reverses[span(edges, target)]
    return edges.starts[: len(sources_into(edges, target))] + target


def clamp(edges: PossibleEdges, target: int, members: Array) -> None:
    """Fix an agent's open edges to this set, and if edges are undirected, their reverses too."""
    own = span(edges, target)
    sources = sources_into(edges, target)
    states = np.where(edges.states[own] == OPEN, np.isin(sources, members), edges.states[own])
    edges.states[own] = states
    if edges.undirected:
        edges.states[reverses_into(edges, target)] = states


def possible_edges(known: KnownEdges, undirected: bool) -> PossibleEdges:
    count = len(known.required)
    nothing = np.empty(0, np.int64)
    if known.candidates is None:
        check_size(count**2, MAX_POSSIBLE_EDGES, "possible edges (narrow them with candidates)")
        table = np.full((count, count), OPEN, np.int8)
        np.fill_diagonal(table, ABSENT)
        for target in range(count):
            table[target, list(known.forbidden[target])] = ABSENT
            table[target, list(known.required[target])] = PRESENT
        return PossibleEdges(
            np.arange(count + 1) * count, nothing, nothing, table.ravel(), undirected
        )
    allowed = [known.allowed(target) for target in range(count)]
    sizes = list(map(len, allowed))
    sources = np.array([j for own in allowed for j in own], np.int64)
    states = [PRESENT if j in known.required[i] else OPEN for i in range(count) for j in allowed[i]]
    targets = np.repeat(np.arange(count), sizes)
    keys = targets * count + sources
    wanted = sources * count + targets
    reverses = np.where(np.isin(wanted, keys), keys.searchsorted(wanted), -1)
    return PossibleEdges(
        np.cumsum([0, *sizes]), sources, reverses, np.array(states, np.int8), undirected
    )


class Examples(NamedTuple):
    """The updates, with a row for each agent and a column for each example.

    An agent's example is explained iff its outcome times the sum of its sources' votes is at least
    `rhs_of`.

    Attributes
    ----------
    votes, outcomes
        The opinions before and after. An outcome is 0 where the agent has no example.
    """

    votes: Signs
    outcomes: Signs
    tau: int


@jit_inline
def rhs_of(examples: Examples, target: int, k: int) -> int:
    changed = examples.votes[target, k] != examples.outcomes[target, k]
    return examples.tau + 1 if changed else -examples.tau


def examples_of(before: Signs, after: Signs, rule: Margin) -> Examples:
    votes = np.array(before.T, order="C")
    outcomes = np.array(after.T, order="C")
    outcomes[votes == 0] = 0
    # No set can lead by more than the number of agents, so a higher τ acts the same.
    return Examples(votes, outcomes, min(rule.tau, len(votes)))


@dataclass(frozen=True)
class JointModel:
    """The data and the settings of one joint inference.

    Attributes
    ----------
    noisy
        Whether outcomes may be flipped, at one rate for all agents.
    advance
        Is called after each part of the work, to show progress.
    has_consensus
        What the function of that name says of the examples.
    """

    edges: PossibleEdges
    examples: Examples
    noisy: bool
    max_size: int
    deadline: float
    seed: int
    advance: Callable[[], None]
    has_consensus: bool = False

    @property
    def agents(self) -> int:
        return len(self.examples.votes)

    def expired(self) -> bool:
        return now() >= self.deadline

    def batches(self, agents: Ints, work: int) -> Iterator[Ints]:
        """Cut the agents into slices of work, given the work for one. It stops at the deadline."""
        at_once = SLICE_WORK // work + 1
        for first in range(0, len(agents), at_once):
            if not self.expired():
                yield agents[first : first + at_once]


def has_consensus(votes: Signs) -> bool:
    """Whether the agents, who have a row each, agree with each other far more than by chance.

    That happens in long trajectories. Message passing assumes independent opinions, and is then not
    trusted.
    """
    present = np.maximum(1, np.count_nonzero(votes, axis=0))
    means = votes.sum(axis=0, dtype=np.int64) / present
    return bool(len(means) and np.mean(means**2 - 1 / present) > _CONSENSUS**2)
