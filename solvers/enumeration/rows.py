"""Preparing a task's rows for enumeration: merging equal ones, and ordering the candidates."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Ints, Signs

#: No search gets through the sets of this size among twice as many candidates, so nobody needs
#: their exact number.
MANY_MEMBERS = 40


class WeightedRows(NamedTuple):
    """Distinct rows, each with the number of examples that it stands for.

    Rows that no set can violate are left out. Those that no set can satisfy are only counted, in
    `certain_errors`. `examples` has the first example that each row stands for.
    """

    rows: Signs
    needs: Ints
    weights: Ints
    certain_errors: int
    examples: Ints


def merged_rows(rows: Signs, needs: Ints, max_size: int) -> WeightedRows:
    highest = np.minimum(np.count_nonzero(rows > 0, axis=1), max_size)
    lowest = -np.minimum(np.count_nonzero(rows < 0, axis=1), max_size)
    undecided = (lowest < needs) & (needs <= highest)
    certain_errors = int(np.count_nonzero(highest < needs))
    examples = np.flatnonzero(undecided)
    rows = rows[undecided]
    needs = needs[undecided]
    # Sorting hashes is far quicker than sorting rows.
    factors = np.random.default_rng(0).integers(2**63, size=rows.shape[1] + 1)
    hashes = np.einsum("kj,j->k", rows, factors[1:]) + needs * factors[0]
    _, first, inverse, counts = np.unique(
        hashes, return_index=True, return_inverse=True, return_counts=True
    )
    representatives = first[inverse]
    if (rows[representatives] != rows).any() or (needs[representatives] != needs).any():
        return WeightedRows(rows, needs, np.ones(len(rows), np.int64), certain_errors, examples)
    order = np.argsort(first)
    first = first[order]
    return WeightedRows(rows[first], needs[first], counts[order], certain_errors, examples[first])


def search_order(rows: Signs) -> Ints:
    """The candidates, with those first whose wrong value costs the most rows their slack."""
    helped = np.count_nonzero(rows > 0, axis=0)
    hurt = np.count_nonzero(rows < 0, axis=0)
    return np.argsort(-np.maximum(helped, hurt), kind="stable")


@lru_cache(maxsize=4096)
def subsets_up_to(count: int, max_size: int) -> int:
    """How many subsets of so many candidates have at most this size; for many members, all."""
    if max_size >= min(count, MANY_MEMBERS):
        return 1 << count
    return sum(math.comb(count, size) for size in range(max_size + 1))
