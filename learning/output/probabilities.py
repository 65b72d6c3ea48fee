"""The probabilities of edges as users get them: estimates, which never pass for proofs."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from whosways.instances.arrays import Array, Ints
from whosways.instances.instance import Name
from whosways.instances.limits import MAX_POSSIBLE_EDGES, check_size

if TYPE_CHECKING:
    import pandas as pd

# The reasons why an agent has no probabilities.
UNCONVERGED = "the estimate has not converged: give more time with --time-limit, or more examples"
OUT_OF_TIME = "time ran out: raise --time-limit"
MISFIT = "the model does not fit their examples"
LOOKS_NOISY = "the model does not fit without noise: try --noisy"
NO_INFLUENCE = "no influence was found, so their likely edges cannot be believed"
#: Above this probability, an edge is a strong claim.
STRONG = 0.9


@dataclass(frozen=True)
class Probabilities:
    """The probability of each possible edge.

    Attributes
    ----------
    starts
        The edges into agent i are those from `starts[i]` up to `starts[i + 1]`.
    sources
        Each edge's source, or None if each agent has an entry for every agent.
    unreliable
        For each agent whose values are NaN, the reason.
    """

    agents: tuple[Name, ...]
    starts: Ints
    sources: Ints | None
    values: Array
    unreliable: dict[int, str]

    def into(self, target: int) -> tuple[Ints, Array]:
        """The sources of the edges into an agent, and their probabilities."""
        own = slice(self.starts[target], self.starts[target + 1])
        sources = np.arange(len(self.agents)) if self.sources is None else self.sources[own]
        return sources, self.values[own]

    def likely(self, target: int, least: float) -> dict[Name, float]:
        """An agent's influencers from this probability on, the likeliest first."""
        sources, own = self.into(target)
        places = sorted(np.flatnonzero(own >= least), key=lambda place: -own[place])
        return {self.agents[sources[place]]: _rounded(own[place]) for place in places}

    def of(self, target: int, members: Collection[Name]) -> dict[Name, float]:
        if target in self.unreliable:
            return {}
        sources, own = self.into(target)
        places = sources.searchsorted([self._positions[member] for member in members])
        return dict(zip(members, map(_rounded, own[places]), strict=True))

    @cached_property
    def _positions(self) -> dict[Name, int]:
        return {agent: j for j, agent in enumerate(self.agents)}

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        count = len(self.agents)
        if self.sources is None:
            by_target = self.values.reshape(count, count)
        else:
            check_size(count**2, MAX_POSSIBLE_EDGES, "probabilities in one table")
            by_target = np.zeros((count, count), np.float32)
            by_target[np.repeat(np.arange(count), np.diff(self.starts)), self.sources] = self.values
            by_target[list(self.unreliable)] = np.nan
        rows, columns = (pd.Index(self.agents, name=name) for name in ("influencer", "influenced"))
        return pd.DataFrame(by_target.T, rows, columns, copy=False)

    def warnings(self) -> list[str]:
        return [
            f"no probabilities for {count:,} of {len(self.agents):,} agents, since {reason}"
            for reason, count in Counter(self.unreliable.values()).items()
        ]


def _rounded(probability: float) -> float:
    return float(f"{probability:.3g}")
