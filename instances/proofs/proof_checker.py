"""The proof checker: all that must be trusted to believe "infeasible". Integers only.

The question becomes inequalities `rows @ x >= needs` over 0/1 variables: first one for each
candidate, then, if errors are allowed, one for each example, which excuses it. Row k is example k,
row m limits the size of the set, and row m + 1 the number of excuses.

A proof shows that no x exists by cases, listed depth first. Each step works on the current case:

["split", j, v]
    Two cases: x[j] = v, and then x[j] = 1 − v.
["parity"]
    Two cases: an even, and then an odd, number of the unfixed candidates is chosen. In each, some
    rows can only take values of one parity, so their needs are rounded up to it.
["combine", rows, multipliers]
    Add up these rows, each times its multiplier ≥ 0. If the sum cannot reach its need, the
    case is closed. Otherwise any variable whose other value would put it out of reach is fixed.
["derive", rows, multipliers, divisor]
    Add up rows as above, put in the fixed variables, divide, and round every number up. The result
    is the next row of the current case, and of those that it splits into.

The proof is valid if it closes every case.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from whosways.instances.arrays import Ints
from whosways.instances.checker import Constraints
from whosways.instances.instance import Instance
from whosways.instances.limits import MAX_TABLEAU_ENTRIES, check_size
from whosways.instances.rules import AllBut, Margin

Proof: TypeAlias = Sequence[Sequence[Any]]

FREE = -1


def inequalities(instance: Instance, limits: Constraints) -> tuple[Ints, Ints]:
    """The rule, written out afresh so that a fault in the solvers' own rows cannot hide."""
    m, n = instance.matching.shape
    check_size(m * (n + m * bool(limits.max_errors)), MAX_TABLEAU_ENTRIES, "entries to check")
    matching = instance.matching.astype(np.int64)
    changed = instance.changed
    if isinstance(instance.rule, Margin):
        # Changed: the matching lead by more than τ. Otherwise they trail by at most τ.
        rows = matching
        needs = np.where(changed, instance.rule.tau + 1, -instance.rule.tau)
    else:
        # Changed: at most κ fail to match. Otherwise more than κ match.
        assert isinstance(instance.rule, AllBut)
        rows = np.where(changed[:, None], -1 * (matching == -1), 1 * (matching == 1))
        needs = np.where(changed, -instance.rule.kappa, instance.rule.kappa + 1)
    size = n if limits.max_size is None else min(n, limits.max_size)
    excuses = np.zeros((m + 2, m if limits.max_errors else 0), np.int64)
    if limits.max_errors:
        # An excuse makes up for the worst that its row can be. It is even, to keep the parity.
        shortfall = np.maximum(0, needs - np.minimum(rows, 0).sum(axis=1))
        excuses[:m] = np.diag(shortfall + shortfall % 2)
        excuses[m + 1] = -1
    rows = np.hstack([np.vstack([rows, np.full(n, -1), np.full(n, 0)]), excuses])
    return rows, np.append(needs, [-size, -min(m, limits.max_errors)])


def flaw(instance: Instance, limits: Constraints, proof: Proof) -> str | None:
    """Why the proof does not show that no set is within the limits, or None if it does."""
    rows, needs = inequalities(instance, limits)
    is_candidate = np.arange(rows.shape[1]) < instance.num_candidates
    values = np.full(rows.shape[1], FREE)
    values[list(limits.required)] = 1
    values[list(limits.forbidden)] = 0
    # No sum below exceeds the multipliers' total times the heaviest row, so none can overflow.
    heaviest = int((np.abs(rows).sum(axis=1) + np.abs(needs) + 1).max())

    cases = [(values, needs)]  # a case has as many of the rows as it has needs
    for number, step in enumerate(proof):
        if not cases:
            return f"step {number} comes after every case is closed"
        values, needs = cases.pop()
        free = values == FREE
        chosen = values == 1
        match step:
            case ["split", j, v] if _all_below([j], len(free)) and _all_below([v], 2) and free[j]:
                for value in (1 - v, v):
                    cases.append((np.where(np.arange(len(free)) == j, value, values), needs))
            case ["parity"]:
                # These rows are odd on each free candidate, and even on each free excuse.
                own = rows[: len(needs)]
                affected = (own[:, free] % 2 == is_candidate[free]).all(axis=1)
                for parity in (1, 0):
                    off_by = (own @ chosen + parity - needs) % 2
                    cases.append((values, needs + affected * off_by))
            case ["combine", [*used], [*weights]] if _is_sum(used, weights, len(needs), heaviest):
                total, need = _sum(rows, needs, used, weights)
                best = chosen | (free & (total > 0))
                room = total @ best - need
                if room >= 0:
                    cases.append((np.where(free & (np.abs(total) > room), best, values), needs))
            case ["derive", [*used], [*weights], divisor] if (
                _is_sum(used, weights, len(needs), heaviest)
                and _all_below([divisor], 2**60)
                and divisor
            ):
                total, need = _sum(rows, needs, used, weights)
                row = -(-total * free // divisor)
                need = -((total @ chosen - need) // divisor)
                if len(needs) == len(rows):
                    check_size(rows.size, MAX_TABLEAU_ENTRIES, "entries to check")
                    rows = np.vstack([rows, rows])
                rows[len(needs)] = row
                heaviest = max(heaviest, int(np.abs(row).sum() + abs(need) + 1))
                cases.append((values, np.append(needs, need)))
            case _:
                return f"step {number} is not a valid step"
    return f"it ends with {len(cases)} of its cases still open" if cases else None


def _is_sum(used: list[Any], weights: list[Any], count: int, heaviest: int) -> bool:
    most = 2**60 // heaviest
    whole = _all_below(used, count) and _all_below(weights, most)
    return whole and len(used) == len(weights) and sum(weights) < most


def _sum(rows: Ints, needs: Ints, used: list[int], weights: list[int]) -> tuple[Ints, int]:
    places = np.array(used)
    multipliers = np.array(weights, dtype=np.int64)
    return multipliers @ rows.take(places, axis=0), int(multipliers @ needs.take(places))


def _all_below(numbers: Sequence[Any], limit: int) -> bool:
    """Whether there are numbers, and all are whole, at least 0, and below the limit."""
    return set(map(type, numbers)) == {int} and min(numbers) >= 0 and max(numbers) < limit
