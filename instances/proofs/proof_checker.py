"""The proof checker: all that must be trusted to believe "infeasible". It uses integers only.

The question becomes inequalities `rows @ x >= rhs` over 0/1 variables. There is one variable for
each candidate. If errors are allowed, each example also gets a relaxation variable, which switches
its row off. Row k is example k, row m limits the size of the set, and row m + 1 limits the number
of relaxed rows.

A proof shows that no x exists by a tree, listed depth first. Each step works on the current node:

["split", j, v]
    Two children: x[j] = v, and then x[j] = 1 − v.
["parity"]
    Two children: an even, and then an odd, number of the unfixed candidates is chosen. In each,
    some rows can only take values of one parity, so their right-hand sides are rounded up to it.
["combine", rows, multipliers]
    Add up these rows, each times its multiplier ≥ 0. If the sum cannot reach its right-hand side,
    the node is closed. Otherwise any variable whose other value would put it out of reach is fixed.
["derive", rows, multipliers, divisor]
    Add up rows as above, put in the fixed variables, divide, and round every number up. The result,
    a Chvátal–Gomory cut, is the next row of the current node and of all nodes below it.
["enumerate", candidates]
    Try both values of each of these unfixed candidates. The node is closed, since in every case the
    set is too large, or more examples than allowed cannot reach their right-hand sides.

The proof is valid if it closes every node.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from whosways.instances.arrays import Flags, Ints, Signs
from whosways.instances.checker import Constraints
from whosways.instances.instance import Instance
from whosways.instances.limits import MAX_TABLEAU_ENTRIES, check_size
from whosways.instances.rules import AllBut, Margin

#: A step is its name and then its arguments. It comes from a file, so any of it may be malformed.
Step: TypeAlias = Sequence[Any]
Proof: TypeAlias = Sequence[Step]

# The value of a variable that is not fixed yet.
FREE = -1
# So many slacks fit in the processor's cache.
_ENTRIES_AT_ONCE = 2**20


def example_rows(instance: Instance) -> tuple[Signs, Ints]:
    """The rule, written out afresh so that a fault in the solvers' own rows cannot hide."""
    matching = instance.matching
    changed = instance.changed
    if isinstance(instance.rule, Margin):
        # Changed: the matching lead by more than τ. Otherwise they trail by at most τ.
        return matching, np.where(changed, instance.rule.tau + 1, -instance.rule.tau)
    # Changed: at most κ fail to match. Otherwise more than κ match.
    assert isinstance(instance.rule, AllBut)
    rows = np.where(changed[:, None], np.minimum(matching, 0), np.maximum(matching, 0))
    return rows, np.where(changed, -instance.rule.kappa, instance.rule.kappa + 1)


def inequalities(instance: Instance, limits: Constraints) -> tuple[Ints, Ints]:
    """All rows and their right-hand sides."""
    m, n = instance.matching.shape
    check_size(_matrix_entries(instance, limits), MAX_TABLEAU_ENTRIES, "entries to check")
    rows, rhs = example_rows(instance)
    size = n if limits.max_size is None else min(n, limits.max_size)
    relaxations = np.zeros((m + 2, m if limits.max_errors else 0), np.int64)
    if limits.max_errors:
        # A relaxation variable's coefficient makes up for the lowest value that its row can take.
        # It is even, so that the row keeps its parity.
        shortfall = np.maximum(0, rhs - np.minimum(rows, 0).sum(axis=1))
        relaxations[:m] = np.diag(shortfall + shortfall % 2)
        relaxations[m + 1] = -1
    all_rows = np.hstack([np.vstack([rows, np.full(n, -1), np.full(n, 0)]), relaxations])
    return all_rows, np.append(rhs, [-size, -min(m, limits.max_errors)])


def no_set_is_left(
    rows: Signs, rhs: Ints, limits: Constraints, values: Ints, candidates: list[int]
) -> bool:
    """The step `enumerate`, on the examples' rows and the candidates' values.

    It goes depth first, with many cases at a time. `slacks` has a row for each case, and `room`
    says how many members may still join it.
    """
    n = len(values)
    # No number below is beyond this in size, so a type that holds it cannot overflow.
    kind = np.min_scalar_type(-2 * n - 2)
    # Examples that always hold fill the last word, so that errors can be counted 64 at a time.
    columns = np.pad(rows, ((0, -len(rows) % 64), (0, 0))).T.astype(kind, order="C")
    rhs = np.pad(rhs.clip(-n, n + 1), (0, -len(rows) % 64), constant_values=-1)
    chosen = values == 1
    size = n if limits.max_size is None else min(n, limits.max_size)
    # Row d has each example's +1 entries among the unfixed candidates, but for the first d listed.
    decided = np.cumsum(np.vstack([0 * rhs, columns[candidates] > 0]), axis=0, dtype=kind)
    reach = (columns[values == FREE] > 0).sum(axis=0, dtype=kind) - decided
    slack = (columns[chosen].sum(axis=0) - rhs).astype(kind)
    together = [_most_alike(rows[:, candidates[d : d + 12]]) for d in range(len(candidates) + 1)]
    pending = [(0, slack[None], np.array([size - chosen.sum()], kind))]
    while pending:
        depth, slacks, room = pending.pop()
        least = -reach[depth]
        if room.min() < reach[depth].max(initial=0):
            least = -np.minimum(reach[depth], room[:, None])
        # A tight example holds only if all further candidates go its way. Few can at once.
        if 2 * together[depth] < limits.max_errors:
            errors = _counts(slacks < np.maximum(least, 1 - reach[depth])) - together[depth]
        else:
            errors = _counts(slacks < least)
        left = np.flatnonzero((room >= 0) & (errors <= limits.max_errors))
        if not len(left):
            continue
        if depth == len(candidates):
            return False
        # The first copy of each case leaves the next candidate out, and the second takes it in.
        twice = np.concatenate([left, left])
        slacks = slacks.take(twice, axis=0)
        room = room[twice]
        slacks[len(left) :] += columns[candidates[depth]]
        room[len(left) :] -= 1
        part = len(left) if slacks.size > _ENTRIES_AT_ONCE else len(twice)
        for start in range(0, len(twice), part):
            pending.append((depth + 1, slacks[start : start + part], room[start : start + part]))
    return True


def _counts(flags: Flags) -> Ints:
    """How many are set in each row, which fills whole words."""
    by_word = np.bitwise_count(np.packbits(flags).view(np.uint64)).reshape(len(flags), -1)
    counts: Ints = by_word.T.copy().sum(axis=0, dtype=np.int32)
    return counts


def _most_alike(rows: Signs) -> int:
    """No choice of these few candidates gives more rows than this their highest value."""
    is_full = rows.all(axis=1)
    patterns = (rows[is_full] > 0) @ 2 ** np.arange(rows.shape[1])
    return int(np.bincount(patterns).max(initial=0) + np.count_nonzero(~is_full))


def find_proof_error(instance: Instance, limits: Constraints, proof: Proof) -> str | None:
    """Why the proof does not show that no set is within the limits, or None if it does."""
    m, n = instance.matching.shape
    examples = example_rows(instance)
    values = np.full(n + m * bool(limits.max_errors), FREE)
    values[list(limits.required)] = 1
    values[list(limits.forbidden)] = 0
    is_candidate = np.arange(len(values)) < n
    # With relaxation variables the matrix has m² entries, so it is built only if a step needs it.
    rows = np.empty(0, np.int64)
    rhs = np.empty(0, np.int64)
    largest_row_norm = 0
    if not all(map(_needs_no_matrix, proof)):
        rows, rhs = inequalities(instance, limits)
        # No sum below exceeds the multipliers' total times the largest norm, so none overflows.
        largest_row_norm = int((np.abs(rows).sum(axis=1) + np.abs(rhs) + 1).max())

    # A node is its variables' values and its right-hand sides. It has as many of the rows as it has
    # right-hand sides, since rows that were derived elsewhere do not hold in it.
    open_nodes = [(values, rhs)]
    for number, step in enumerate(proof):
        if not open_nodes:
            return f"step {number} comes after every node is closed"
        values, rhs = open_nodes.pop()
        free = values == FREE
        chosen = values == 1
        match step:
            case ["split", j, v] if _all_below([j], len(free)) and _all_below([v], 2) and free[j]:
                for value in (1 - v, v):
                    open_nodes.append((np.where(np.arange(len(free)) == j, value, values), rhs))
            case ["parity"]:
                # These rows are odd on each free candidate, and even on each free relaxation
                # variable.
                own = rows[: len(rhs)]
                affected = (own[:, free] % 2 == is_candidate[free]).all(axis=1)
                for parity in (1, 0):
                    off_by = (own @ chosen + parity - rhs) % 2
                    open_nodes.append((values, rhs + affected * off_by))
            case ["combine", [*used], [*weights]] if _is_sum(
                used, weights, len(rhs), largest_row_norm
            ):
                total, bound = _sum(rows, rhs, used, weights)
                best = chosen | (free & (total > 0))
                max_slack = total @ best - bound
                if max_slack >= 0:
                    open_nodes.append(
                        (np.where(free & (np.abs(total) > max_slack), best, values), rhs)
                    )
            case ["derive", [*used], [*weights], divisor] if (
                _is_sum(used, weights, len(rhs), largest_row_norm)
                and _all_below([divisor], 2**60)
                and divisor
            ):
                total, bound = _sum(rows, rhs, used, weights)
                # Negating before and after a floor division rounds up.
                row = -(-total * free // divisor)
                bound = -((total @ chosen - bound) // divisor)
                if len(rhs) == len(rows):
                    check_size(rows.size, MAX_TABLEAU_ENTRIES, "entries to check")
                    rows = np.vstack([rows, rows])
                rows[len(rhs)] = row
                largest_row_norm = max(largest_row_norm, int(np.abs(row).sum() + abs(bound) + 1))
                open_nodes.append((values, np.append(rhs, bound)))
            case ["enumerate", [*listed]] if _are_distinct(listed, free[:n]):
                if not no_set_is_left(*examples, limits, values[:n], listed):
                    return f"step {number} leaves a set that it cannot rule out"
            case _:
                return f"step {number} is not a valid step"
    return f"it ends with {len(open_nodes)} of its nodes still open" if open_nodes else None


def can_be_checked(instance: Instance, limits: Constraints, proof: Proof) -> bool:
    """Whether the checker has room for this proof."""
    fits = _matrix_entries(instance, limits) <= MAX_TABLEAU_ENTRIES
    return fits or all(map(_needs_no_matrix, proof))


def _matrix_entries(instance: Instance, limits: Constraints) -> int:
    m = instance.num_examples
    return m * (instance.num_candidates + m * bool(limits.max_errors))


def _needs_no_matrix(step: Step) -> bool:
    match step:
        case ["split" | "enumerate", *_]:
            return True
    return False


def _are_distinct(listed: list[Any], free: Flags) -> bool:
    """Whether these are unfixed candidates, each listed once."""
    if not listed:
        return True
    return _all_below(listed, len(free)) and len(set(listed)) == len(listed) and all(free[listed])


def _is_sum(used: list[Any], weights: list[Any], count: int, largest_row_norm: int) -> bool:
    """Whether these are rows of the node, with multipliers that are too small to overflow."""
    most = 2**60 // largest_row_norm
    whole = _all_below(used, count) and _all_below(weights, most)
    return whole and len(used) == len(weights) and sum(weights) < most


def _sum(rows: Ints, rhs: Ints, used: list[int], weights: list[int]) -> tuple[Ints, int]:
    places = np.array(used)
    multipliers = np.array(weights, dtype=np.int64)
    return multipliers @ rows.take(places, axis=0), int(multipliers @ rhs.take(places))


def _all_below(numbers: Sequence[Any], limit: int) -> bool:
    """Whether there are numbers, and all are whole, at least 0, and below the limit."""
    return set(map(type, numbers)) == {int} and min(numbers) >= 0 and max(numbers) < limit
