"""Tabu search for the set that describes noisy examples in the fewest bits.

A description names the set, and then the examples that it gets wrong. An agent is therefore taken
in only if it mends more errors than one of so many candidates would by chance.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Array, Ints, Signs
from whosways.instances.task import Task
from whosways.runtime.jit.kernels import SLICE_WORK, frozen, kernel

_PATIENCE = 40  # flips without a shorter description
_TABU_STEPS = 5
_STEP, _BEST_STEP, _BEST_BITS = range(3)


@lru_cache(maxsize=16)
def subset_bits(count: int) -> Array:
    """log2 C(count, k) for each k, made to keep growing past the middle."""
    sizes = np.arange(1, count + 1)
    steps = np.maximum(np.log2((count - sizes + 1) / sizes), 0.01)
    bits: Array = frozen(np.concatenate([[0.0], np.cumsum(steps)]))
    return bits


def description_bits(task: Task, chosen: Sequence[int]) -> float:
    errors = task.errors(chosen)
    return float(_size_bits(task.width)[len(chosen)] + subset_bits(len(task.rows))[errors])


def _size_bits(count: int) -> Array:
    """The bits to name a size, small ones being cheaper, and then a set of that size."""
    bits: Array = subset_bits(count) + 2 * np.log2(np.arange(1, count + 2))
    return bits


class Costs(NamedTuple):
    """The bits that it takes to name a set of each size, and each number of errors."""

    size_bits: Array
    error_bits: Array


class Walk(NamedTuple):
    member: Signs
    best: Signs
    tabu_until: Ints
    state: Array  # by _STEP, _BEST_STEP and _BEST_BITS


@kernel
def shorten(rows: Signs, needs: Ints, costs: Costs, walk: Walk, steps: int) -> bool:
    """Flip on, keeping the best set, and say whether patience has run out."""
    size_bits, error_bits = costs
    member, best, tabu_until, state = walk
    m, n = rows.shape
    chosen: Array = np.flatnonzero(member)
    size = len(chosen)
    slacks = -needs
    for k in range(m):
        for j in chosen:
            slacks[k] += rows[k, j]
    if_added = np.empty(n, np.int32)
    if_removed = np.empty(n, np.int32)
    for _ in range(steps):
        state[_STEP] += 1
        step = int(state[_STEP])
        errors = 0
        if_added[:] = 0
        if_removed[:] = 0  # the change in the number of errors
        for k in range(m):
            errors += slacks[k] < 0
            if slacks[k] == 0 or slacks[k] == -1:
                row = rows[k]
                change = np.int32(2 * slacks[k] + 1)
                for j in range(n):
                    if_added[j] += change * np.int32(row[j] == -change)
                    if_removed[j] += change * np.int32(row[j] == change)
        if size_bits[size] + error_bits[errors] < state[_BEST_BITS] - 1e-9:
            best[:] = member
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
            size = size + direction
            tabu_until[agent] = step + _TABU_STEPS
    return False


def best_ranked(task: Task) -> list[int]:
    """The best set among the first one, two, ... agents, ranked by how each does on its own."""
    changed = task.instance.changed
    parts = task.rows[changed], task.rows[~changed]  # weighed alike, so that rare outcomes count
    merits = np.add(*(part.sum(axis=0, dtype=np.int32) / max(1, len(part)) for part in parts))
    order = np.argsort(-merits, kind="stable")[: min(task.max_size, len(changed) // 4 + 1)]
    sums = np.cumsum(task.rows[:, order], axis=1, dtype=np.int32)
    errors = np.append(task.errors([]), (sums < task.needs[:, None]).sum(axis=0))
    bits = _size_bits(task.width)[: len(errors)] + subset_bits(len(changed))[errors]
    chosen: list[int] = order[: bits.argmin()].tolist()
    return chosen


def shortest_description(task: Task, start: list[int]) -> list[int]:
    """The best set met on a walk from `start`, which must be within the task's size."""
    member = np.zeros(task.width, np.int8)
    member[start] = 1
    walk = Walk(member, member.copy(), np.zeros(task.width, np.int64), np.array([0, 0, math.inf]))
    costs = Costs(_size_bits(task.width), subset_bits(len(task.rows)))
    costs.size_bits[task.max_size + 1 :] = math.inf
    steps = 4 * SLICE_WORK // (task.rows.size + 1000) + 1
    while not shorten(frozen(task.rows), task.needs, costs, walk, steps):
        if task.expired():
            break
    chosen: list[int] = np.flatnonzero(walk.best).tolist()
    return chosen
