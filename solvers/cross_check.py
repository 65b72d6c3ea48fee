"""Checking a competitor's claim that no set exists, or no better one, by looking with `auto`."""

from collections.abc import Sequence
from typing import NamedTuple

from whosways.instances.checker import Constraints
from whosways.instances.instance import Instance
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.result import Status
from whosways.instances.task import Task
from whosways.runtime.clock import now
from whosways.runtime.errors import excerpt
from whosways.solvers.checked_run import run_checked
from whosways.solvers.methods import resolve

#: The most time that `solve` spends on a claim, and the least that a benchmark allows for one.
CROSS_CHECK_SECONDS = 10.0


class CrossCheck(NamedTuple):
    """What became of a claim.

    Attributes
    ----------
    holds
        None if time ran out.
    method
        What confirmed the claim, if it holds.
    counterexample
        The set that disproves it, if it does not.
    """

    holds: bool | None
    method: str
    counterexample: tuple[int, ...] = ()


def cross_check(
    instance: Instance,
    constraints: Constraints,
    objective: str,
    influencers: tuple[int, ...] | None,
    deadline: float,
) -> CrossCheck:
    """Check the claim that `influencers` is optimal, or, if it is None, that no set exists."""
    claim = Status.INFEASIBLE if influencers is None else objective
    # An empty set without errors is optimal with nothing to refute.
    outcome = CrossCheck(True, "the checker")
    for limits in Certificate(instance, constraints, claim, influencers).obligations():
        task = Task.compile(instance, limits, deadline=deadline)
        ours = run_checked(resolve("auto"), task, now())
        if ours.influencers is not None:
            return CrossCheck(False, ours.method, ours.influencers)
        is_refuted = outcome.holds and ours.status is Status.INFEASIBLE
        outcome = CrossCheck(True if is_refuted else None, ours.method)
    return outcome


def describe_false_claim(claim: Status, counterexample: Sequence[int], width: int = 10**6) -> str:
    """The end of a sentence about a method whose claim this set disproves."""
    kind = "a better" if claim is Status.OPTIMAL else "an"
    return f"says {claim}, but columns {excerpt(list(counterexample), width)} are {kind} answer"
