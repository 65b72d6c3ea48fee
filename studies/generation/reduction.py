"""Checking the reduction on one Hitting Set instance, in both directions."""

from dataclasses import dataclass

from whosways.instances.checker import is_feasible
from whosways.instances.generators.hitting_set import HittingSet
from whosways.instances.result import Status
from whosways.solvers.backends.hitting_set import solve_hitting_set
from whosways.solvers.methods import resolve_for_many
from whosways.solvers.solve import solve


@dataclass(frozen=True)
class ReductionCheck:
    """`outcome` is `confirmed`, `undecided` or `failed`; `shown` says what was established."""

    direct: Status
    encoded: Status
    outcome: str
    shown: tuple[str, ...]


def check_reduction(
    family: HittingSet,
    budget: int,
    method: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
) -> ReductionCheck:
    """Solve both sides independently, and carry each side's answer over to the other."""
    instance = family.encode(budget)
    direct = solve_hitting_set(family, budget, time_limit=time_limit)
    encoded = solve(instance, resolve_for_many(method), time_limit=time_limit, seed=seed)
    claims: list[tuple[bool, str]] = []
    if direct.elements is not None:
        image = family.influencers(direct.elements, budget)
        claim = f"a hitting set of {len(direct.elements)} maps to a feasible set of {len(image)}"
        claims.append((is_feasible(instance, image), claim))
    if encoded.influencers is not None:
        elements = family.decode(encoded.influencers, budget)
        claim = (
            f"a feasible set found from the encoded instance alone ({encoded.method}) decodes to "
            f"a hitting set of {budget}: {' '.join(map(str, sorted(elements)))}"
        )
        claims.append((family.is_hit_by(elements) and len(elements) == budget, claim))
    statuses = {direct.status, encoded.status}
    if Status.INFEASIBLE in statuses and Status.UNKNOWN not in statuses:
        claim = (
            f"both sides agree: no hitting set of {budget}, and no feasible set ({encoded.method})"
        )
        claims.append((len(statuses) == 1, claim))
    shown = [claim if holds else f"FAILED: {claim}" for holds, claim in claims]
    outcome = "confirmed"
    if Status.UNKNOWN in statuses:
        outcome = "undecided"
        shown.append(f"undecided: Hitting Set is {direct.status}, the instance {encoded.status}")
    if not all(holds for holds, _ in claims):
        outcome = "failed"
    return ReductionCheck(direct.status, encoded.status, outcome, tuple(shown))
