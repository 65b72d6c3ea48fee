"""Random instances. Each comes with the set that made it, which no solver is ever shown."""

import math

import numpy as np

from whosways.instances.dynamics import random_opinions, simulate
from whosways.instances.generators.network_models import random_network
from whosways.instances.instance import Instance, unchecked_instance
from whosways.instances.rules import Rule
from whosways.runtime.errors import whole_number

# An instance, and the influencers from which it was made.
Planted = tuple[Instance, tuple[int, ...]]


def hardest_examples(n: int, k: int) -> int:
    """1.4 log2 C(n, k): about where k planted influencers among n are hardest to find."""
    bits = (math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)) / math.log(2)
    return max(1, round(1.4 * bits))


def planted(
    rng: np.random.Generator, n: int, m: int, k: int, rule: Rule, flips: int = 0
) -> Planted:
    """Uniform opinions, k random influencers, and `flips` outcomes reversed."""
    agreeing = random_opinions(rng, m, n, distinct=False)
    truth = np.sort(rng.choice(n, whole_number(k, "k", most=n), replace=False))
    agree = (agreeing[:, truth] > 0).sum(axis=1)
    changed = rule.changes(agree, k - agree)
    changed[rng.choice(m, whole_number(flips, "flips", most=m), replace=False)] ^= True
    agreeing[changed] *= -1
    return Instance(agreeing, changed, rule), tuple(truth.tolist())


def uniform(rng: np.random.Generator, n: int, m: int, rule: Rule) -> Instance:
    """Uniform entries and outcomes, which no set was made to explain."""
    return Instance(random_opinions(rng, m, n, distinct=False), rng.random(m) < 0.5, rule)


def network_agent(
    rng: np.random.Generator, model: str, n: int, m: int, p: float, rule: Rule
) -> Planted:
    """A random agent of one of the paper's random networks, under m distinct labellings."""
    graph = random_network(model, n, p, int(rng.integers(2**31)))
    opinions = simulate(graph, m, rule, distinct=True, seed=int(rng.integers(2**31)))
    target = int(rng.integers(n))
    # The target has no column, so the agents after it move up by one.
    truth = sorted(j - (j > target) for j in graph.pred[target])
    return opinions.instance(target, rule), tuple(truth)


def shuffled(rng: np.random.Generator, instance: Instance) -> tuple[Instance, list[int]]:
    """The instance in random order and without names, and each new column's old position."""
    rows = rng.permutation(instance.num_examples)
    columns = rng.permutation(instance.num_candidates)
    matching = np.ascontiguousarray(instance.matching[rows][:, columns])
    mixed = unchecked_instance(matching, instance.changed[rows], instance.rule, None)
    return mixed, columns.tolist()
