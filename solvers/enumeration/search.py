"""Implicit enumeration, on one core or several: finding a set, the best one, or all of them.

The sets that are wanted are given as the most errors for each size. That one table expresses a
limit on the size, a limit on the errors, and "better than the incumbent" under any objective. It
may be tightened at any time, so a whole optimisation takes one pass over the tree.

With several workers, the tree is divided as in branch and bound. Each subtree gets a fixed number
of steps in a round, so no answer depends on timing.
"""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np

from whosways.instances.arrays import Flags, Ints
from whosways.instances.checker import Objective
from whosways.instances.limits import MAX_ENUMERATION_ENTRIES, check_size
from whosways.instances.method import Method
from whosways.instances.result import Status
from whosways.instances.task import INFEASIBLE, UNKNOWN, Answer, Task, found
from whosways.runtime.clock import thread_pool
from whosways.runtime.jit.bit_vectors import WORDS
from whosways.runtime.jit.simd import aligned
from whosways.runtime.jit.slices import SLICE_WORK
from whosways.solvers.batches import Batch
from whosways.solvers.enumeration import kernel
from whosways.solvers.enumeration.costs import (
    MOST_COLUMNS,
    STEP_SECONDS,
    table_entries,
    unpruned_seconds,
)
from whosways.solvers.enumeration.kernel import FLOOR, HITS, NEXT, SIZE, STEPS, Cursor
from whosways.solvers.enumeration.proof import enumeration_proof
from whosways.solvers.enumeration.rows import merged_rows, search_order, subsets_up_to
from whosways.solvers.enumeration.tables import block_tables, error_limits, pack_lanes, unpack_lanes
from whosways.solvers.enumeration.truth_table import ENUMERATION, subset_flags

#: The steps in one call of the kernel, which take a few milliseconds.
_SLICE_STEPS = 300_000
_SUBTREES_PER_WORKER = 4
#: The most sets of one block that are compared, to choose the one to return.
_COMPARED_SETS = 32
#: The hits in one batch, when all sets are wanted.
_BATCH_HITS = 2**11

_MOST_DIGITS = 40
_HOPELESS_SECONDS = 1e6


def allowed_errors(task: Task, incumbent: Sequence[int] | None = None) -> Ints:
    """The most errors for each size: within the task's limits, and better than any incumbent."""
    allowed = np.full(task.width + 1, task.max_errors)
    allowed[max(0, task.max_size + 1) :] = -1
    if incumbent is None:
        return allowed
    if task.objective == Objective.SMALLEST:
        allowed[len(incumbent) :] = -1
        return allowed
    # A set with as many errors is better only if it is smaller.
    as_large = np.arange(task.width + 1) >= len(incumbent)
    tightened: Ints = np.minimum(allowed, task.errors(incumbent) - as_large)
    return tightened


class Enumeration:
    """A search that can be continued, also after it has returned a set."""

    def __init__(self, task: Task, hits: int = 2**kernel.MIDDLE_COLUMNS) -> None:
        check_size(task.width, MOST_COLUMNS, "candidates to enumerate")
        check_size(table_entries(task), MAX_ENUMERATION_ENTRIES, "entries to enumerate")
        self.task = task
        self._order = search_order(task.rows)
        self._merged = merged_rows(task.rows[:, self._order], task.needs, task.max_size)
        self._tables, self._needs = block_tables(self._merged)
        self._hits = hits
        self._steps = 0
        self._allowed = allowed_errors(task)
        self._limits = self._kernel_limits()
        self._cursors = [self._new_cursor()]

    def tighten(self, allowed: Ints) -> None:
        """From now on, want only sets with at most these errors for each size. They never rise."""
        if (allowed < self._allowed).any():
            self._allowed = np.minimum(self._allowed, allowed)
            self._limits = self._kernel_limits()

    def advance(self, steps: float = math.inf, pool: Executor | None = None) -> Answer:
        """Go on for about so many steps in all. `infeasible` means that no wanted set is left.

        A set is returned again and again, until the limits are tightened to rule it out.
        """
        wanted_cursors = _SUBTREES_PER_WORKER * self.task.workers if pool else 1
        while self._cursors:
            self._divide(wanted_cursors)
            active = self._cursors[:wanted_cursors]
            # Until there are enough subtrees, they search only a little, to get nodes to donate.
            most_steps = _SLICE_STEPS if len(active) == wanted_cursors else _SLICE_STEPS / 100
            job = partial(self._searched, math.ceil(min(steps / len(active), most_steps)))
            outcomes = list(pool.map(job, active) if pool else map(job, active))
            taken = sum(int(cursor.state[STEPS]) for cursor in active)
            steps -= taken
            self._steps += taken
            self.task.statistics["steps"] += taken
            pairs = list(zip(active, outcomes, strict=True))
            self._cursors[: len(active)] = [c for c, end in pairs if end != kernel.EXHAUSTED]
            if with_hits := [cursor for cursor, end in pairs if end == kernel.HIT]:
                return found(self._best_hit(with_hits))
            self.task.caller.emit(self.closed_fraction)
            if self._cursors and (steps < 1 or self.task.expired()):
                return UNKNOWN
        return INFEASIBLE

    def spent_seconds(self) -> float:
        return STEP_SECONDS * self._steps

    def remaining_seconds(self) -> float:
        """An estimate of the work that is left, from the work so far."""
        closed = self.closed_fraction()
        narrowed = replace(self.task, max_size=self._limits.max_size, max_errors=self._allowed[0])
        whole = unpruned_seconds(narrowed)
        if whole > _HOPELESS_SECONDS and self._cursors:
            # Only heavy pruning can finish this. The tree is then lopsided: each first member that
            # is ruled out closes half of the remaining sets, and takes about as long as the next.
            ruled_out = min(
                int(each.chosen[0] if each.state[SIZE] else each.state[NEXT])
                for each in self._cursors
            )
            left = len(self._tables.columns) - ruled_out
            return self.spent_seconds() * left / ruled_out / 2 if ruled_out else math.inf
        if closed > 0:
            whole = min(2 * whole, self.spent_seconds() / closed)
        return whole * (1 - closed)

    def closed_fraction(self) -> float:
        """The share of the sets of an allowed size that have been ruled out."""
        n = self.task.width
        max_size = self._limits.max_size
        remaining = 0
        for cursor in self._cursors:
            size = int(cursor.state[SIZE])
            remaining += subsets_up_to(n - int(cursor.state[NEXT]), max_size - size)
            for level in range(cursor.state[FLOOR], size):
                remaining += subsets_up_to(n - int(cursor.chosen[level]) - 1, max_size - level)
        total = max(1, subsets_up_to(n, max_size))
        return max(0, total - remaining) / total

    def batches(self) -> Iterator[Batch]:
        """Yield all wanted sets, in batches that take a few milliseconds each."""
        (cursor,) = self._cursors
        lane_flags = subset_flags(kernel.LANE_COLUMNS)[:, : self.task.width]
        lanes_holding = pack_lanes(np.ascontiguousarray(lane_flags.T))
        outcome = kernel.PAUSED
        while outcome != kernel.EXHAUSTED:
            outcome = kernel.search(self._tables, self._limits, cursor, _SLICE_STEPS, False)
            heads = self._heads(cursor)
            lanes = ~cursor.hit_lanes[: len(heads)]
            counts = np.bitwise_count(lanes).sum(axis=1, dtype=np.int64)
            holding = np.zeros(self.task.width, np.int64)
            holding[self._order] = [
                *(counts @ heads),
                *(np.bitwise_count(lanes & column).sum() for column in lanes_holding),
            ]
            yield Batch(int(counts.sum()), holding.tolist(), self._listed(heads, lanes))

    def _kernel_limits(self) -> kernel.ErrorLimits:
        allowed = self._allowed - self._merged.certain_errors
        return error_limits(allowed, self._tables, self.task.width)

    def _new_cursor(self) -> Cursor:
        leading, m = self._tables.columns.shape
        depth = max(0, min(leading, self._limits.max_size))
        slacks = np.empty((depth + 1, m), np.int16)
        slacks[0] = -self._needs
        return Cursor(
            state=np.zeros(kernel.STATE_FIELDS, np.int64),
            chosen=np.empty(depth, np.int64),
            slacks=slacks,
            indices=np.empty(m, np.int32),
            counter=aligned((_MOST_DIGITS, WORDS), np.uint64),
            errors_with=aligned((self._tables.rows.shape[1],), np.int32),
            hit_members=np.empty((self._hits, leading), bool),
            hit_middles=np.empty(self._hits, np.int64),
            hit_lanes=np.empty((self._hits, WORDS), np.uint64),
        )

    def _searched(self, steps: int, cursor: Cursor) -> int:
        return kernel.search(self._tables, self._limits, cursor, steps, True)

    def _divide(self, count: int) -> None:
        """Let cursors donate their shallowest nodes, until there are so many or none is left."""
        while len(self._cursors) < count:
            donors = [
                cursor for cursor in self._cursors if cursor.state[FLOOR] < cursor.state[SIZE]
            ]
            if not donors:
                return
            donor = min(
                donors, key=lambda each: (each.state[FLOOR], each.chosen[each.state[FLOOR]])
            )
            level = donor.state[FLOOR]
            donor.state[FLOOR] += 1
            cursor = Cursor(*(array.copy() for array in donor))
            cursor.state[[SIZE, FLOOR]] = level
            cursor.state[NEXT] = donor.chosen[level] + 1
            self._cursors.append(cursor)

    def _heads(self, cursor: Cursor) -> Flags:
        """For each hit, the flags of all candidates but the lanes', in search order."""
        hits = cursor.state[HITS]
        middle_columns = len(self._tables.middle).bit_length() - 1
        middles = subset_flags(middle_columns)[cursor.hit_middles[:hits]]
        return np.hstack([cursor.hit_members[:hits], middles])

    def _sets(self, heads: Flags, hits: Ints, lanes: Ints) -> Flags:
        """The flags, in search order, of the sets in these lanes of these hits."""
        tails = subset_flags(kernel.LANE_COLUMNS)[lanes, : self.task.width]
        return np.hstack([heads[hits], tails])

    def _listed(self, heads: Flags, vectors: Ints) -> Iterator[Flags]:
        at_once = 2**11 // (self.task.width + 1) + 1
        for start in range(0, len(heads), at_once):
            hits, lanes = unpack_lanes(vectors[start : start + at_once]).nonzero()
            yield self._sets(heads, start + hits, lanes)[:, np.argsort(self._order)]

    def _best_hit(self, cursors: list[Cursor]) -> list[int]:
        """Of a sample of the hits' sets, the one furthest within the limits; then the smallest."""
        heads = np.vstack([self._heads(cursor) for cursor in cursors])
        vectors = np.vstack([~cursor.hit_lanes[: cursor.state[HITS]] for cursor in cursors])
        hits, lanes = unpack_lanes(vectors).nonzero()
        merged = self._merged
        compared = min(_COMPARED_SETS, SLICE_WORK // (merged.rows.size + 1) + 1)
        stride = len(hits) // compared + 1
        sets = self._sets(heads, hits[::stride], lanes[::stride])
        sums = np.einsum("ij,kj->ik", sets, merged.rows, dtype=np.int16)
        errors = (sums < merged.needs) @ merged.weights
        sizes = sets.sum(axis=1)
        best = np.lexsort([sizes, errors - self._allowed[sizes]])[0]
        chosen: list[int] = sorted(self._order[sets[best]].tolist())
        return chosen


def all_sets(task: Task) -> Iterator[Batch]:
    return Enumeration(task, _BATCH_HITS).batches()


def refutation(task: Task) -> Answer:
    """The answer to a task in which enumeration has found no set, with a proof if one is wanted."""
    if not task.certify:
        return INFEASIBLE
    return Answer(Status.INFEASIBLE, proofs={task.limits: enumeration_proof(task)})


def run_enumeration(task: Task) -> Answer:
    search = Enumeration(task)
    best = None
    with thread_pool(task.workers) if task.workers > 1 else nullcontext() as pool:
        while (answer := search.advance(pool=pool)).chosen is not None:
            best = answer.chosen
            if task.objective == Objective.ANY or task.expired():
                return answer
            search.tighten(allowed_errors(task, best))
    if answer.status is Status.UNKNOWN:
        return UNKNOWN if best is None else found(best)
    if best is None:
        return refutation(task)
    errors = task.errors(best)
    by_errors = task.objective == Objective.FEWEST_ERRORS
    # These are the questions that a certificate of the optimum must refute.
    tied = replace(task, max_errors=errors) if by_errors else task
    better = [replace(tied, max_size=len(best) - 1)]
    if by_errors and errors:
        better.append(replace(task, max_errors=errors - 1))
    proofs = {each.limits: enumeration_proof(each) for each in better} if task.certify else None
    return Answer(Status.OPTIMAL, best, errors if by_errors else len(best), proofs=proofs)


ENUMERATE = Method(
    run_enumeration,
    "implicit enumeration, for errors among up to about 35 candidates",
    complete=True,
    listers=(ENUMERATION,),
)
