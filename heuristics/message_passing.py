"""Approximate message passing for a sparse binary perceptron.

Each candidate carries the probability that it is an influencer, and each example a correction to
those; the prior is the mean of the probabilities. It assumes independent opinions, and then finds
the true set among thousands of candidates from about 2.5 log2 C(n, k) examples.
"""

import math

import numpy as np

from whosways.heuristics.compiled import SLICE_WORK, frozen, kernel, random_below
from whosways.instances.arrays import Array, Ints, Signs
from whosways.instances.descent import optimise
from whosways.instances.method import Method
from whosways.instances.task import UNKNOWN, Answer, Task, found

_RUN_LENGTH = 150  # steps, before starting afresh from another prior


@kernel
def pull(u: float, noise: float) -> float:
    """The slope at u of the log-likelihood log(noise + (1 − 2 noise) Φ(u))."""
    if u < -25 and not noise:  # Φ underflows
        return -u - 1 / u
    density = math.exp(-u * u / 2) / math.sqrt(2 * math.pi)
    return (1 - 2 * noise) * density / (noise + (0.5 - noise) * math.erfc(-u / math.sqrt(2)))


@kernel
def sweep(
    rows: Signs, needs: Ints, filled: float, noise: float, means: Array, pulls: Array
) -> None:
    """One damped update of `pulls` and `means`. `filled` is the share of non-zero entries."""
    m, n = rows.shape
    total, variance = 0.0, 0.0
    for j in range(n):
        total += means[j]
        variance += means[j] * (1 - means[j])
    variance = max(variance * filled, 0.05)
    spread, precision = math.sqrt(variance), 0.0
    fields = np.zeros(n, np.float32)
    for k in range(m):
        row, lead = rows[k], np.float32(0)
        for j in range(n):
            lead += np.float32(row[j]) * means[j]
        u = (lead - variance * pulls[k] - needs[k] + 0.5) / spread
        slope = pull(u, noise) if u < 6 else 0.0
        precision += slope * (slope + u) * filled / variance
        weight = pulls[k] = np.float32((pulls[k] + slope / spread) / 2)
        for j in range(n if weight > 1e-4 else 0):
            fields[j] += np.float32(row[j]) * weight
    prior = min(max(total, 0.5) / (n + 1), 0.95)
    bias = math.log(prior / (1 - prior)) - precision / 2
    for j in range(n):
        odds = np.float32(min(max(fields[j] + precision * means[j] + bias, -30), 30))
        means[j] = (means[j] + 1 / (1 + math.exp(-odds))) / 2


@kernel
def accepts(rows: Signs, needs: Ints, max_size: int, max_errors: int, means: Array) -> bool:
    """Whether the candidates more likely than not are an answer."""
    chosen, errors = np.flatnonzero(means > 0.5), 0
    for k in range(len(rows)):
        total = 0
        for j in chosen:
            total += rows[k, j]
        errors += total < needs[k]
        if errors > max_errors:
            break
    return errors <= max_errors and len(chosen) <= max_size


@kernel
def iterate(
    rows: Signs, needs: Ints, max_size: int, max_errors: int, filled: float, seed: int,
    means: Array, pulls: Array, first_step: int, last_step: int,
) -> bool:  # fmt: skip
    m, n = rows.shape
    noise = min(max_errors / max(m, 1), 0.3)
    for step in range(first_step, last_step):
        if step % _RUN_LENGTH == 0:
            # The first run expects a sparse set. Later ones vary the size, and jitter the means.
            size = min(n / 4, m / 25 + 1) * (0.25 + random_below(16, seed, step) / 5 if step else 1)
            for j in range(n):
                means[j] = size / n * (0.75 + random_below(32, seed + step, j) / 64 if step else 1)
            pulls[:] = 0
        if accepts(rows, needs, max_size, max_errors, means):
            return True
        sweep(rows, needs, filled, noise, means, pulls)
    return accepts(rows, needs, max_size, max_errors, means)


class MessagePassing:
    """A search that can be continued."""

    def __init__(self, task: Task) -> None:
        self.task, self.step = task, 0
        self.means = np.zeros(task.width, np.float32)
        self.pulls = np.zeros(len(task.rows), np.float32)
        self.filled = np.count_nonzero(task.rows) / max(1, task.rows.size)

    def advance(self, steps: int) -> Answer:
        task, goal = self.task, self.step + steps
        at_once = SLICE_WORK // (task.rows.size // 4 + 50 * sum(task.rows.shape) + 1) + 1
        while True:
            first, self.step = self.step, min(goal, self.step + at_once)
            if iterate(
                frozen(task.rows), task.needs, task.max_size, task.max_errors, self.filled,
                task.seed, self.means, self.pulls, first, self.step,
            ):  # fmt: skip
                return found((self.means > 0.5).nonzero()[0].tolist())
            if self.step == goal or task.expired():
                return UNKNOWN


def run_message_passing(task: Task, steps: int) -> Answer:
    return optimise(task, lambda narrowed: MessagePassing(narrowed).advance(steps))


MESSAGE_PASSING = Method(
    run_message_passing,
    "approximate message passing, for many candidates",
    complete=False,
    rules=("majority", "margin"),
    options={"steps": 1500},
)
