"""Listing the feasible sets with any complete method as an oracle.

The search fixes agents in order, depth first, and enters only nodes that hold a set. Each set that
the oracle finds shows a whole path of such nodes, so only the siblings along that path need a call.
The last few agents are not asked about: a table applies the rule to every choice among them.
"""

from collections.abc import Iterator

import numpy as np

from whosways.instances.checker import Constraints
from whosways.instances.instance import Instance
from whosways.instances.result import Status
from whosways.solvers.queries.oracle import Oracle

# The table has at most 2 to this power entries, one for each set and example.
_TABLE_BITS = 17

Columns = tuple[int, ...]


def oracle_batches(instance: Instance, oracle: Oracle) -> Iterator[list[Columns] | None]:
    """Yield lists of sets, each set once. None means that time has run out."""
    limits = oracle.constraints
    free = sorted(set(range(instance.num_candidates)) - {*limits.required, *limits.forbidden})
    last = min(12, max(0, _TABLE_BITS - instance.num_examples.bit_length()))
    depth = max(0, len(free) - last)
    tail = _Tail(instance, limits, free[depth:])
    # A node agrees with a known set on the first agents, and differs from it on the last of the
    # `fixed` ones.
    nodes: list[tuple[frozenset[int], int]] = [(frozenset(), 0)]
    while nodes:
        members, fixed = nodes.pop()
        if fixed:
            members ^= {free[fixed - 1]}
        if fixed < depth:
            inside = [j for j in free[:fixed] if j in members]
            result = oracle.ask(instance, inside, [j for j in free[:fixed] if j not in members])
            if result.status is Status.UNKNOWN:
                yield None
            if result.influencers is None:
                yield []
                continue
            members = frozenset(result.influencers)
            nodes += [(members, count) for count in range(fixed + 1, depth + 1)]
        yield tail.completions([*limits.required, *(j for j in free[:depth] if j in members)])
        if nodes and oracle.expired():
            yield None


class _Tail:
    """Applies the rule to every way of choosing among the last few agents."""

    def __init__(self, instance: Instance, limits: Constraints, columns: list[int]) -> None:
        agreeing = np.where(instance.changed[:, None], -instance.matching, instance.matching)
        self.instance = instance
        self.limits = limits
        self.sides = (agreeing > 0, agreeing < 0)
        choices = np.arange(2 ** len(columns))[:, None] >> np.arange(len(columns)) & 1
        self.counts = [choices @ side[:, columns].T for side in self.sides]
        self.chosen: list[list[int]] = [[]]
        for column in columns:
            self.chosen += [[*members, column] for members in self.chosen]
        self.sizes = choices.sum(axis=1)

    def completions(self, head: list[int]) -> list[Columns]:
        """The feasible sets that consist of `head` and any of the last agents."""
        agree, disagree = (
            count + side[:, head].sum(axis=1)
            for count, side in zip(self.counts, self.sides, strict=True)
        )
        wrong = self.instance.rule.changes(agree, disagree) != self.instance.changed
        accepted = wrong.sum(axis=1) <= self.limits.max_errors
        if self.limits.max_size is not None:
            accepted &= self.sizes <= self.limits.max_size - len(head)
        return [tuple(sorted(head + self.chosen[k])) for k in np.flatnonzero(accepted).tolist()]
