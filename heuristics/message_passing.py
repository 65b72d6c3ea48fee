"""Approximate message passing for a sparse binary perceptron.

Each candidate carries the probability that it is an influencer, and each example a correction to
those; the prior is the mean of the probabilities. It assumes independent opinions, and then finds
the true set among thousands of candidates from about 2.5 log2 C(n, k) examples.
"""

import math
from typing import NamedTuple

import numpy as np

from whosways.heuristics.problem import Problem, problem_of
from whosways.instances.arrays import Array, Ints, Signs
from whosways.instances.descent import optimise
from whosways.instances.method import Method
from whosways.instances.task import UNKNOWN, Answer, Task, found
from whosways.runtime.jit.kernels import SLICE_WORK, frozen, kernel, random_below

_RUN_LENGTH = 150  # steps, before starting afresh from another prior
_STEP = 0.7  # of the way to its new value that a probability moves
_UNIT = 2**14  # stands for a probability of 1


class Beliefs(NamedTuple):
    means: Array  # each candidate's probability
    pulls: Array  # each example's correction
    filled: float  # the share of non-zero entries


@kernel
def pull(u: float, noise: float) -> float:
    """The slope at u of the log-likelihood log(noise + (1 − 2 noise) Φ(u))."""
    if u < -25 and not noise:  # Φ underflows
        return -u - 1 / u
    density = math.exp(-u * u / 2) / math.sqrt(2 * math.pi)
    return (1 - 2 * noise) * density / (noise + (0.5 - noise) * math.erfc(-u / math.sqrt(2)))


@kernel
def column_sums(rows: Signs, weights: Array) -> Array:
    """`weights @ rows` for weights ≥ 0, roughly: four rows at a time add up within 16 bits."""
    m, n = rows.shape
    highest = 1e-6
    for k in range(m):
        highest = max(highest, weights[k])
    scale = min(8000, 2**30 / (m + 1)) / highest
    sums = np.zeros(n, np.int32)
    rounded = np.zeros(m + 3, np.int16)
    for k in range(m):
        rounded[k] = np.int16(weights[k] * scale)
    for k in range(0, m, 4):
        a = k
        b = min(k + 1, m - 1)
        c = min(k + 2, m - 1)
        d = min(k + 3, m - 1)
        w = rounded[k]
        x = rounded[k + 1]
        y = rounded[k + 2]
        z = rounded[k + 3]
        for j in range(n):
            sums[j] += np.int16(rows[a, j] * w + rows[b, j] * x + rows[c, j] * y + rows[d, j] * z)
    scaled = np.empty(n, np.float32)
    for j in range(n):
        scaled[j] = sums[j] / scale
    return scaled


@kernel
def sweep(rows: Signs, needs: Ints, noise: float, beliefs: Beliefs) -> None:
    """One update of the pulls and the means."""
    means, pulls, filled = beliefs
    m, n = rows.shape
    total = 0.0
    variance = 0.0
    for j in range(n):
        total += means[j]
        variance += means[j] * (1 - means[j])
    variance = max(variance * filled, 0.05)
    spread = math.sqrt(variance)
    precision = 0.0
    rounded = np.empty(n, np.int16)  # twice as many 16-bit numbers as floats fit a register
    for j in range(n):
        rounded[j] = np.int16(means[j] * _UNIT + 0.5)
    for k in range(m):
        lead = np.int32(0)
        for j in range(n):
            lead = np.int32(lead + np.int32(rows[k, j]) * np.int32(rounded[j]))
        u = (lead / _UNIT - variance * pulls[k] - needs[k] + 0.5) / spread
        slope = pull(u, noise) if u < 6 else 0.0
        precision += slope * (slope + u) * filled / variance
        pulls[k] = slope / spread  # damping these would weaken the evidence but not its penalty
    fields = column_sums(rows, pulls)
    prior = min(max(total, 0.5) / (n + 1), 0.95)
    bias = math.log(prior / (1 - prior)) - precision / 2
    for j in range(n):
        odds = np.float32(min(max(fields[j] + precision * means[j] + bias, -30), 30))
        means[j] += _STEP * (1 / (1 + math.exp(-odds)) - means[j])


@kernel
def accepts(problem: Problem, means: Array) -> bool:
    """Whether the candidates more likely than not are an answer."""
    rows = problem.rows
    needs = problem.needs
    max_errors = problem.max_errors
    chosen = np.flatnonzero(means > 0.5)
    errors = 0
    for k in range(len(rows)):
        total = 0
        for j in chosen:
            total += rows[k, j]
        errors += total < needs[k]
        if errors > max_errors:
            break
    return errors <= max_errors and len(chosen) <= problem.max_size


@kernel
def expected_size(rows: Signs, noise: float) -> float:
    """A generous guess at |F|, from the mean row sum, which is about 0.8 √|F| for majority.

    The iteration recovers from too large a prior, but collapses to nothing from too small a one.
    """
    m, n = rows.shape
    total = 0
    for k in range(m):
        row_sum = np.int32(0)
        for j in range(n):
            row_sum = np.int32(row_sum + rows[k, j])
        total += int(row_sum)
    root = max(0, total) / (0.8 * (1 - 2 * noise) * max(m, 1)) + math.sqrt(n / max(m, 1))
    return float(min(n / 3, root * root + 1))


@kernel
def restart(problem: Problem, noise: float, step: int, beliefs: Beliefs) -> None:
    """Start from an even prior. Later runs vary its size, and jitter it."""
    means = beliefs.means
    n = len(beliefs.means)
    size = expected_size(problem.rows, noise)
    if step:
        size *= 0.5 + random_below(16, problem.seed, step) / 10
    for j in range(n):
        jitter = 0.75 + random_below(32, problem.seed + step, j) / 64 if step else 1
        means[j] = size / n * jitter
    beliefs.pulls[:] = 0


@kernel
def iterate(problem: Problem, beliefs: Beliefs, first_step: int, last_step: int) -> bool:
    noise = min(problem.max_errors / max(len(problem.rows), 1), 0.3)
    for step in range(first_step, last_step):
        if step % _RUN_LENGTH == 0:
            restart(problem, noise, step, beliefs)
        if accepts(problem, beliefs.means):
            return True
        sweep(problem.rows, problem.needs, noise, beliefs)
    return accepts(problem, beliefs.means)


class MessagePassing:
    """A search that can be continued."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.step = 0
        self.means = np.zeros(task.width, np.float32)
        filled = np.count_nonzero(task.rows) / max(1, task.rows.size)
        self.beliefs = Beliefs(self.means, np.zeros(len(task.rows), np.float32), float(filled))

    def advance(self, steps: int) -> Answer:
        task = self.task
        goal = self.step + steps
        at_once = SLICE_WORK // (task.rows.size // 4 + 50 * sum(task.rows.shape) + 1) + 1
        while True:
            first = self.step
            self.step = min(goal, self.step + at_once)
            if iterate(problem_of(task), self.beliefs, first, self.step):
                return found((self.means > 0.5).nonzero()[0].tolist())
            if self.step == goal or task.expired():
                return UNKNOWN

    def guess(self) -> list[int]:
        """The agents that are now more likely in the set than not, as many as the task allows."""
        likeliest = np.argsort(-self.means, kind="stable")[: self.task.max_size]
        members: list[int] = likeliest[self.means[likeliest] > 0.5].tolist()
        return members


def likely_members(task: Task, noise: float, steps: int = 60) -> list[int]:
    """The likely influencers, if outcomes flip at this rate."""
    search = MessagePassing(task)
    rows = frozen(task.rows)
    means = search.means
    means[:] = expected_size(rows, noise) / max(1, task.width)
    for _ in range(steps):
        previous = means.copy()
        sweep(rows, task.needs, noise, search.beliefs)
        if np.abs(means - previous).max(initial=0) < 0.01 or task.expired():
            break
    return search.guess()


def run_message_passing(task: Task, steps: int) -> Answer:
    return optimise(task, lambda narrowed: MessagePassing(narrowed).advance(steps))


MESSAGE_PASSING = Method(
    run_message_passing,
    "approximate message passing, for many candidates",
    complete=False,
    rules=("majority", "margin"),
    options={"steps": 1500},
)
