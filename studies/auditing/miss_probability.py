"""How likely the Waterfall is to give up on one instance, over its random ties."""

from dataclasses import dataclass, replace

from whosways.heuristics.waterfall import check_rule, run_waterfall
from whosways.heuristics.waterfall_ties import exact_miss_probability
from whosways.instances.dynamics import derived_seed
from whosways.instances.instance import Instance, instance_of
from whosways.instances.task import Task
from whosways.runtime.errors import truth_value, whole_number
from whosways.studies.statistics import wilson_interval


@dataclass(frozen=True)
class MissProbability:
    """If it is not `exact`, it is the share of `trials` runs, with its 95% Wilson `interval`."""

    probability: float
    interval: tuple[float, float]
    exact: bool
    trials: int


def miss_probability(
    instance: Instance,
    *,
    filters: bool = False,
    tie_budget: int = 100_000,
    trials: int = 2000,
    seed: int = 0,
) -> MissProbability:
    """The probability that the Waterfall gives up; on a feasible instance, of a false negative.

    It is exact if the ties lead through at most `tie_budget` sets, and otherwise estimated from
    `trials` runs. Returns `probability`, `interval`, `exact` and `trials`.
    """
    instance = instance_of(instance)
    filters = truth_value(filters, "filters")
    check_rule(instance)
    trials = whole_number(trials, "trials", least=1)
    seed = whole_number(seed, "seed")
    exact = exact_miss_probability(instance, filters, whole_number(tie_budget, "tie_budget"))
    if exact is not None:
        return MissProbability(exact, (exact, exact), exact=True, trials=0)
    task = Task.compile(instance)
    tasks = (replace(task, seed=derived_seed(seed, trial)) for trial in range(trials))
    misses = sum(run_waterfall(each, "random", filters).chosen is None for each in tasks)
    return MissProbability(misses / trials, wilson_interval(misses, trials), False, trials)
