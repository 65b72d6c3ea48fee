"""The control of a learned network: the same learning, on data in which nobody sways anybody."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array
from whosways.learning.checks.association import shifted
from whosways.learning.evidence import Updates


class Discoveries(NamedTuple):
    """One run's edges, its strong ones, and the bits that each agent's set saves."""

    edges: int
    strong: int
    saved_bits: Array


@dataclass(frozen=True)
class Control:
    """What was found in the data, beside what chance gives in surrogates of it.

    In a surrogate, each agent's series is shifted in time. That keeps its own habits, and destroys
    every link. A rate is chance's number over the data's, times the `uninfluenced_share`. It counts
    the edges of agents whom nobody sways, and not the wrong edges of the others.

    Attributes
    ----------
    surrogates, agents
        How many surrogates there were, and how many agents were learned in each.
    edges, chance_edges
        The edges of the sets, but for those that were given. The second is a mean, scaled up to all
        agents.
    strong, chance_strong
        The same for the edges that are certain, or have a probability over 0.9.
    uninfluenced_share
        Storey's estimate of the share of agents whose sets are no better than chance's.
    false_discovery_rate, strong_false_discovery_rate
        For each kind, the estimate; or None if there are no such edges.
    """

    surrogates: int
    agents: int
    edges: int
    chance_edges: float
    strong: int
    chance_strong: float
    uninfluenced_share: float
    false_discovery_rate: float | None
    strong_false_discovery_rate: float | None

    @staticmethod
    def of(found: Discoveries, by_chance: list[Discoveries]) -> "Control":
        chance_bits = np.concatenate([each.saved_bits for each in by_chance])
        scale = len(found.saved_bits) / len(chance_bits)
        edges = scale * sum(each.edges for each in by_chance)
        strong = scale * sum(each.strong for each in by_chance)
        middle = np.sort(chance_bits)[len(chance_bits) // 2]
        share = min(1.0, np.mean(found.saved_bits <= middle) / np.mean(chance_bits <= middle))

        def rate(chance: float, count: int) -> float | None:
            return float(min(1.0, share * chance / count)) if count else None

        return Control(
            surrogates=len(by_chance),
            agents=len(by_chance[0].saved_bits),
            edges=found.edges,
            chance_edges=edges,
            strong=found.strong,
            chance_strong=strong,
            uninfluenced_share=float(share),
            false_discovery_rate=rate(edges, found.edges),
            strong_false_discovery_rate=rate(strong, found.strong),
        )


def surrogate(updates: Updates, rng: np.random.Generator) -> Updates:
    """Each agent keeps its own updates in order, but from a start that few or none share."""
    count, agents = updates.before.shape
    shifts = np.resize(rng.permutation(max(1, count)), agents)[rng.permutation(agents)]
    before, after = (np.ascontiguousarray(shifted(part, shifts)) for part in updates[:2])
    return Updates(before, after)
