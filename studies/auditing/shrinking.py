"""Cutting a false negative down to a counterexample that a person can read."""

from dataclasses import replace

from whosways.instances.certificate import FalseNegative
from whosways.instances.checker import is_feasible
from whosways.instances.errors import InputError, WrongAnswerError, expect
from whosways.instances.instance import Instance
from whosways.solvers.methods import Choice, MethodLike, choose_for_many
from whosways.solvers.solve import solve


def gives_up(instance: Instance, heuristic: Choice, seed: int, time_limit: float | None) -> bool:
    """Whether the heuristic stops by itself without a set. A wrong set is another kind of fault."""
    try:
        result = solve(instance, heuristic, seed=seed, time_limit=time_limit)
    except WrongAnswerError:
        return False
    return result.influencers is None and (time_limit is None or result.seconds < time_limit)


def shrink(
    miss: FalseNegative, heuristic: MethodLike, *, time_limit: float | None = None
) -> FalseNegative:
    """Remove rows and columns until, without any one more, it would be no false negative.

    `time_limit` is for each solve; a removal that cannot be settled within it is not made.
    """
    expect(miss, FalseNegative)
    choice = choose_for_many(heuristic)
    if not gives_up(miss.instance, choice, miss.seed, time_limit):
        raise InputError(f"{choice.spec} does not give up on this instance with seed {miss.seed}")
    miss = replace(miss, ties=None)
    while True:
        start = miss
        for axis in (1, 0):
            for index in reversed(range(miss.instance.matching.shape[axis])):
                miss = _without(miss, axis, index, choice, time_limit) or miss
        if miss is start:
            return miss


def _without(
    miss: FalseNegative, axis: int, index: int, heuristic: Choice, time_limit: float | None
) -> FalseNegative | None:
    kept = [i for i in range(miss.instance.matching.shape[axis]) if i != index]
    smaller = miss.instance.select(columns=kept) if axis else miss.instance.select(rows=kept)
    if not gives_up(smaller, heuristic, miss.seed, time_limit):
        return None
    guess = tuple(j - (j > index) for j in miss.witness if j != index) if axis else miss.witness
    witness = (
        guess if is_feasible(smaller, guess) else solve(smaller, time_limit=time_limit).influencers
    )
    return None if witness is None else replace(miss, instance=smaller, witness=witness)


def with_tie_verdict(miss: FalseNegative, budget: int) -> FalseNegative:
    """For a false negative of the Waterfall, add whether other ties would have avoided it."""
    name = miss.method.partition(":")[0]
    if name not in ("waterfall", "waterfall-filters"):
        return miss

    from whosways.heuristics.waterfall_ties import waterfall_ties

    return replace(
        miss, ties=waterfall_ties(miss.instance, filters=name != "waterfall", tie_budget=budget)
    )
