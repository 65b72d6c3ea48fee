"""Tabu search for the set that describes noisy examples in the fewest bits.

This is the minimum description length principle. A description names the set, and then the examples
that it gets wrong. An agent is therefore taken in only if it mends more errors than the best of so
many candidates would by chance.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints, Signs
from whosways.instances.task import Task
from whosways.runtime.jit.kernels import jit, read_only
from whosways.runtime.jit.slices import SLICE_WORK

# The search stops after this many flips without a shorter description.
_PATIENCE = 40
_TABU_STEPS = 5
# The fields of `TabuState.state`.
_STEP, _BEST_STEP, _BEST_BITS = range(3)


@lru_cache(maxsize=16)
def subset_bits(count: int) -> Array:
    """log2 C(count, k) for each k, made to keep growing past the middle."""
    sizes = np.arange(1, count + 1)
    steps = np.maximum(np.log2((count - sizes + 1) / sizes), 0.01)
    bits: Array = read_only(np.concatenate([[0.0], np.cumsum(steps)]))
    return bits


def description_bits(task: Task, chosen: Sequence[int]) -> float:
    errors = task.errors(chosen)
    return float(set_bits(task.width)[len(chosen)] + subset_bits(len(task.rows))[errors])


def set_bits(count: int) -> Array:
    """The bits to name a size, small ones being cheaper, and then a set of that size."""
    bits: Array = subset_bits(count) + 2 * np.log2(np.arange(1, count + 2))
    return bits


class DescriptionCosts(NamedTuple):
    """The bits that it takes to name a set of each size, and each number of errors."""

    size_bits: Array
    error_bits: Array


class TabuState(NamedTuple):
    """The current and the best set as indicators, and the step until which each flip is tabu."""

    member: Signs
    best: Signs
    tabu_until: Ints
    state: Array


@jit
def tabu_steps(
    rows: Signs, needs: Ints, costs: DescriptionCosts, search: TabuState, steps: int
) -> bool:
    """Make up to so many flips, keep the best set, and return True once the search has stalled."""
    size_bits, error_bits = costs
    member, best, tabu_until, state = search
    m, n = rows.shape
    size = 0
    slacks = np.empty(m, np.int64)
    for k in range(m):
        slacks[k] = -needs[k]
    for j in range(n):
        if member[j]:
            size += 1
            for k in range(m):
                slacks[k] += rows[k, j]
    # For each agent, how the number of errors changes if it is added, and if it is removed.
    if_added = np.empty(n, np.int32)
    if_removed = np.empty(n, np.int32)
    for _ in range(steps):
        state[_STEP] += 1
        step = int(state[_STEP])
        errors = 0
        if_added[:] = 0
        if_removed[:] = 0
        for k in range(m):
            errors += slacks[k] < 0
            # A flip moves a row by at most 1, so only a tight row or one that is short by 1 can
            # change sides.
            if slacks[k] == 0 or slacks[k] == -1:
                row = rows[k]
                change = np.int32(2 * slacks[k] + 1)
                for j in range(n):
                    if_added[j] += change * np.int32(row[j] == -change)
                    if_removed[j] += change * np.int32(row[j] == change)
        if size_bits[size] + error_bits[errors] < state[_BEST_BITS] - 1e-9:
            # Assigning a slice would compile numba's code for its error message, for 2 s.
            for j in range(n):
                best[j] = member[j]
            state[_BEST_STEP] = step
            state[_BEST_BITS] = size_bits[size] + error_bits[errors]
        agent = -1
        lowest = math.inf
        for j in range(n):
            if member[j]:
                bits = size_bits[size - 1] + error_bits[errors + if_removed[j]]
            else:
                bits = size_bits[size + 1] + error_bits[errors + if_added[j]]
            if bits < lowest and (tabu_until[j] <= step or bits < state[_BEST_BITS] - 1e-9):
                agent = j
                lowest = bits
        if step - state[_BEST_STEP] > _PATIENCE:
            return True
        if agent >= 0:
            direction = 1 - 2 * member[agent]
            for k in range(m):
                slacks[k] += direction * rows[k, agent]
            member[agent] += direction
            size += direction
            tabu_until[agent] = step + _TABU_STEPS
    return False


def shortest_description(task: Task, start: list[int]) -> list[int]:
    """The best set that a search from `start` meets. `start` must be within the task's size."""
    member = np.zeros(task.width, np.int8)
    member[start] = 1
    search = TabuState(
        member, member.copy(), np.zeros(task.width, np.int64), np.array([0, 0, math.inf])
    )
    costs = DescriptionCosts(set_bits(task.width), subset_bits(len(task.rows)))
    costs.size_bits[task.max_size + 1 :] = math.inf
    steps = 4 * SLICE_WORK // (task.rows.size + 1000) + 1
    while not tabu_steps(read_only(task.rows), task.needs, costs, search, steps):
        if task.expired():
            break
    chosen: list[int] = np.flatnonzero(search.best).tolist()
    return chosen
