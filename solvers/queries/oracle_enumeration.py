"""Listing the feasible sets with any complete method, by asking it about one case after another."""

from collections.abc import Iterator

import numpy as np

from whosways.instances.checker import Constraints
from whosways.instances.instance import Instance
from whosways.instances.result import Status
from whosways.solvers.queries.oracle import Asker

_TABLE_BITS = 17  # sets × examples that are checked at once, instead of asking a solver

Columns = tuple[int, ...]


def asked_batches(instance: Instance, asker: Asker) -> Iterator[list[Columns] | None]:
    """Fix agents depth first, entering only cases that hold a set. None means out of time."""
    limits = asker.constraints
    free = sorted(set(range(instance.num_candidates)) - {*limits.required, *limits.forbidden})
    last = min(12, max(0, _TABLE_BITS - instance.num_examples.bit_length()))
    depth = max(0, len(free) - last)
    tail = _Tail(instance, limits, free[depth:])
    # A case keeps a set's choices among the first agents, and reverses the last of them.
    cases: list[tuple[frozenset[int], int]] = [(frozenset(), 0)]
    while cases:
        members, fixed = cases.pop()
        if fixed:
            members ^= {free[fixed - 1]}
        if fixed < depth:
            inside = [j for j in free[:fixed] if j in members]
            result = asker.ask(instance, inside, [j for j in free[:fixed] if j not in members])
            if result.status is Status.UNKNOWN:
                yield None
            if result.influencers is None:
                yield []
                continue
            members = frozenset(result.influencers)
            cases += [(members, count) for count in range(fixed + 1, depth + 1)]
        yield tail.completions([*limits.required, *(j for j in free[:depth] if j in members)])
        if cases and asker.expired():
            yield None


class _Tail:
    """Applies the rule to every way of choosing among the last few agents."""

    def __init__(self, instance: Instance, limits: Constraints, columns: list[int]) -> None:
        agreeing = np.where(instance.changed[:, None], -instance.matching, instance.matching)
        self.instance = instance
        self.limits = limits
        self.stances = (agreeing > 0, agreeing < 0)
        choices = np.arange(2 ** len(columns))[:, None] >> np.arange(len(columns)) & 1
        self.counts = [choices @ stance[:, columns].T for stance in self.stances]
        self.chosen: list[list[int]] = [[]]
        for column in columns:
            self.chosen += [[*members, column] for members in self.chosen]
        self.sizes = choices.sum(axis=1)

    def completions(self, head: list[int]) -> list[Columns]:
        agree, disagree = (
            count + stance[:, head].sum(axis=1)
            for count, stance in zip(self.counts, self.stances, strict=True)
        )
        wrong = self.instance.rule.changes(agree, disagree) != self.instance.changed
        accepted = wrong.sum(axis=1) <= self.limits.max_errors
        if self.limits.max_size is not None:
            accepted &= self.sizes <= self.limits.max_size - len(head)
        return [tuple(sorted(head + self.chosen[k])) for k in np.flatnonzero(accepted).tolist()]
