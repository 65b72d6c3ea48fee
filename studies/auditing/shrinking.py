"""Cutting a false negative down to a counterexample that a person can read."""

from dataclasses import replace
from typing import cast

from whosways.instances.checker import unexplained
from whosways.instances.instance import Instance
from whosways.instances.proofs.certificate import FalseNegative
from whosways.instances.result import Status, timed_out
from whosways.runtime.errors import CrashError, InputError, WrongAnswerError, expect, real_number
from whosways.solvers.checked_run import run_for_study
from whosways.solvers.methods import MethodLike, resolve_for_many
from whosways.solvers.resolved_method import ResolvedMethod
from whosways.solvers.solve import solve
from whosways.studies.auditing.findings import Finding


def shrink(
    miss: FalseNegative | Finding, heuristic: MethodLike, *, time_limit: float | None = None
) -> FalseNegative:
    """Remove rows and columns from a false negative, until none can go and leave it one.

    `miss` is a `FalseNegative`, or an audit's finding. A false claim of infeasibility stays one.
    `time_limit` is for each solve; a removal that cannot be decided within it is not made.
    """
    start = cast(FalseNegative, miss.evidence if isinstance(miss, Finding) else miss)
    expect(start, FalseNegative)
    limit = None if time_limit is None else real_number(time_limit, "time_limit")
    resolved = resolve_for_many(heuristic)
    if not _fails_alike(start, start.instance, resolved, limit):
        fault = "say infeasible" if start.claimed else "give up"
        raise InputError(
            f"{resolved.spec} does not {fault} on this instance with seed {start.seed}"
        )
    smallest = replace(start, ties=None)
    while True:
        before = smallest
        # Columns go first, and then rows.
        for axis in (1, 0):
            for index in reversed(range(smallest.instance.matching.shape[axis])):
                smallest = _without(smallest, axis, index, resolved, limit) or smallest
        if smallest is before:
            return smallest


def _fails_alike(
    miss: FalseNegative, instance: Instance, heuristic: ResolvedMethod, time_limit: float | None
) -> bool:
    """Whether the heuristic fails here as it did in the miss, and not by a crash or a time-out."""
    try:
        result = run_for_study(
            instance, heuristic, miss.objective, time_limit, miss.seed, miss.max_errors
        )
    except (WrongAnswerError, CrashError):
        return False
    if miss.claimed:
        return result.status is Status.INFEASIBLE
    return result.influencers is None and not timed_out(result, time_limit)


def _without(
    miss: FalseNegative, axis: int, index: int, heuristic: ResolvedMethod, time_limit: float | None
) -> FalseNegative | None:
    """The miss without one row (axis 0) or column (axis 1), or None if it is then no miss."""
    kept = [i for i in range(miss.instance.matching.shape[axis]) if i != index]
    smaller = miss.instance.select(columns=kept) if axis else miss.instance.select(rows=kept)
    if not _fails_alike(miss, smaller, heuristic, time_limit):
        return None
    # The old witness often still fits, which saves a solve.
    guess = tuple(j - (j > index) for j in miss.witness if j != index) if axis else miss.witness
    witness: tuple[int, ...] | None = guess
    if len(unexplained(smaller, guess)) > miss.max_errors:
        witness = solve(smaller, max_errors=miss.max_errors, time_limit=time_limit).influencers
    return None if witness is None else replace(miss, instance=smaller, witness=witness)


def with_tie_verdict(miss: FalseNegative, budget: int) -> FalseNegative:
    """For a false negative of the Waterfall, add whether other ties would have avoided it."""
    name = (miss.source or miss.method).partition(":")[0]
    if name not in ("waterfall", "waterfall-filters") or miss.max_errors:
        return miss

    from whosways.heuristics.waterfall_ties import waterfall_ties

    return replace(
        miss, ties=waterfall_ties(miss.instance, filters=name != "waterfall", tie_budget=budget)
    )
