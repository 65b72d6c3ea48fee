"""Listing the feasible sets, and counting them.

The tree search does both (`tree/enumeration.py`). Any other complete method is used as an oracle
(`oracle_enumeration.py`). On wide instances `auto` interleaves the two, and the first to finish
gives the answer.
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from operator import add

import numpy as np

from whosways.instances.arrays import Flags
from whosways.instances.instance import Instance, Name, instance_of
from whosways.instances.limits import MAX_SOLUTIONS, MAX_TABLEAU_ENTRIES
from whosways.instances.task import Task
from whosways.runtime.errors import WrongAnswerError, whole_number
from whosways.solvers.methods import MethodLike
from whosways.solvers.queries.oracle import Oracle
from whosways.solvers.queries.oracle_enumeration import Columns, oracle_batches
from whosways.solvers.tree.enumeration import Batch, batches
from whosways.solvers.tree.system import tableau_entries

# Among more candidates than this, sets may hide where only the heuristics of `auto` find them.
_TREE_ALONE_UP_TO = 48
# The oracle is asked once each time that the tree has given this many batches without a set.
_EMPTY_BATCHES_PER_QUESTION = 8


@dataclass(frozen=True, repr=False)
class Solutions:
    """Distinct feasible sets, the smaller first. `complete` only if there is proved no other."""

    sets: tuple[Columns, ...]
    complete: bool

    def __repr__(self) -> str:
        return (
            f"<Solutions: {len(self.sets):,} sets, {'complete' if self.complete else 'cut short'}>"
        )


@dataclass(frozen=True, repr=False)
class Count:
    """How many sets are feasible.

    Attributes
    ----------
    count
        Exact if `complete`, and otherwise a lower bound.
    holding
        For each candidate, how many of the counted sets hold it.
    """

    count: int
    complete: bool
    holding: tuple[int, ...]

    def __repr__(self) -> str:
        return f"<Count: {'' if self.complete else 'at least '}{Decimal(self.count):,} sets>"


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
    oracle = Oracle.checked(
        instance, method, max_size, max_errors, required, forbidden, time_limit, seed
    )
    limit = MAX_SOLUTIONS if limit is None else min(whole_number(limit, "limit"), MAX_SOLUTIONS)
    task = Task.compile(instance, oracle.constraints)
    sets = set[Columns]()

    def listed(complete: bool) -> Solutions:
        return Solutions(tuple(sorted(sorted(sets), key=len)[:limit]), complete)

    for batch in _all_batches(task, oracle, listing=True):
        if batch is None:
            return listed(False)
        for block in [batch] if isinstance(batch, list) else _checked(task, batch):
            sets.update(block)
            if len(sets) > limit or (block is not batch and oracle.expired()):
                return listed(False)
    return listed(True)


def count(
    instance: Instance,
    *,
    method: MethodLike = "auto",
    max_size: int | None = None,
    max_errors: int = 0,
    required: Iterable[Name] = (),
    forbidden: Iterable[Name] = (),
    time_limit: float | None = None,
    seed: int = 0,
) -> Count:
    """Count the feasible sets, and for each agent those that hold it, without listing them.

    The arguments are those of `solutions`.
    """
    instance = instance_of(instance)
    oracle = Oracle.checked(
        instance, method, max_size, max_errors, required, forbidden, time_limit, seed
    )
    task = Task.compile(instance, oracle.constraints)
    complete = True
    by_tree = 0
    tree_holding = [0] * task.width
    by_oracle = 0
    oracle_holding = Counter[int]()
    for batch in _all_batches(task, oracle, listing=False):
        if batch is None:
            complete = False
            break
        if isinstance(batch, list):
            by_oracle += len(batch)
            oracle_holding.update(j for members in batch for j in members)
        elif batch.total:
            by_tree += batch.total
            tree_holding = list(map(add, tree_holding, batch.holding))
    # The tree and the oracle each count distinct sets, so whichever has finished has the larger
    # count.
    holding: Mapping[int, int] = oracle_holding
    if by_tree >= by_oracle:
        holding = dict(zip(task.free, tree_holding, strict=True))
        holding |= dict.fromkeys(task.constraints.required, by_tree)
    each = tuple(holding.get(j, 0) for j in range(instance.num_candidates))
    return Count(max(by_tree, by_oracle), complete, each)


def _all_batches(
    task: Task, oracle: Oracle, listing: bool
) -> Iterator[Batch | list[Columns] | None]:
    """Yield the tree's batches and the oracle's lists, until either has found every set.

    None means that time has run out.
    """
    from_oracle = oracle_batches(task.instance, oracle)
    method = oracle.resolved.built_in
    # More agents are required than allowed.
    if task.max_size < 0:
        return
    if method not in ("auto", "branch-and-bound") or tableau_entries(task) > MAX_TABLEAU_ENTRIES:
        yield from from_oracle
        return
    empty_batches = 0
    for batch in batches(task, listing):
        yield batch
        if oracle.expired():
            yield None
        empty_batches = 0 if batch.total else empty_batches + 1
        if (
            method == "auto"
            and task.width > _TREE_ALONE_UP_TO
            and empty_batches >= _EMPTY_BATCHES_PER_QUESTION
        ):
            empty_batches = 0
            try:
                yield next(from_oracle)
            except StopIteration:
                return


def _checked(task: Task, batch: Batch) -> Iterator[list[Columns]]:
    """The batch's sets in the instance's columns, once the rule itself has been applied to them."""
    instance = task.instance
    limits = task.constraints
    agreeing = np.where(instance.changed[:, None], -instance.matching, instance.matching).T
    sides = [(agreeing == side).astype(np.float32) for side in (1, -1)]
    at_once = 2**21 // (instance.num_examples + 1) + 1
    for block in batch.sets:
        for start in range(0, len(block), at_once):
            part = block[start : start + at_once]
            members = np.zeros((len(part), instance.num_candidates), bool)
            members[:, task.free] = part
            members[:, list(limits.required)] = True
            agree, disagree = (members @ flags for flags in sides)
            wrong = instance.rule.changes(agree, disagree) != instance.changed
            if (wrong.sum(axis=1) > limits.max_errors).any():
                raise WrongAnswerError("branch-and-bound listed a set that is not feasible")
            yield _as_tuples(members)


def _as_tuples(members: Flags) -> list[Columns]:
    columns = members.nonzero()[1].tolist()
    ends = np.cumsum(members.sum(axis=1)).tolist()
    return [tuple(columns[start:end]) for start, end in itertools.pairwise([0, *ends])]
