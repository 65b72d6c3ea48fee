"""Listing the feasible sets."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from whosways.instances.checker import Constraints
from whosways.instances.errors import whole_number
from whosways.instances.instance import Instance, Name, instance_of
from whosways.instances.limits import MAX_SOLUTIONS
from whosways.instances.result import Status
from whosways.solvers.methods import MethodLike
from whosways.solvers.queries.asker import Asker

_TABLE_BITS = 17  # sets × examples that are checked at once, instead of asking a solver

Columns = tuple[int, ...]


@dataclass(frozen=True, repr=False)
class Solutions:
    """Distinct feasible sets, the smaller first. `complete` only if there is proved no other."""

    sets: tuple[Columns, ...]
    complete: bool

    def __repr__(self) -> str:
        return (
            f"<Solutions: {len(self.sets):,} sets, {'complete' if self.complete else 'cut short'}>"
        )


def solutions(
    instance: Instance,
    limit: int | None = None,
    *,
    method: MethodLike = "auto",
    max_size: int | None = None,
    max_errors: int = 0,
    required: Iterable[Name] = (),
    forbidden: Iterable[Name] = (),
    time_limit: float | None = None,
    seed: int = 0,
) -> Solutions:
    """List the feasible sets, or any `limit` of them; never more than about four million.

    The other arguments are those of `solve`; `time_limit` is for the whole query.
    """
    instance = instance_of(instance)
    asker = Asker.checked(
        instance, method, max_size, max_errors, required, forbidden, time_limit, seed
    )
    limit = MAX_SOLUTIONS if limit is None else min(whole_number(limit, "limit"), MAX_SOLUTIONS)
    sets: list[Columns] = []
    complete = True
    for batch in _batches(instance, asker):
        sets += batch or ()
        if batch is None or len(sets) > limit:
            complete = False
            break
    return Solutions(tuple(sorted(sets[:limit], key=lambda s: (len(s), s))), complete)


def _batches(instance: Instance, asker: Asker) -> Iterator[list[Columns] | None]:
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
        self.instance, self.limits, self.stances = instance, limits, (agreeing > 0, agreeing < 0)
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
