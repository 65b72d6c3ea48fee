"""Checking an outside solver's answer against the instance itself."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass

from whosways.formats.answers.reading import read_printed
from whosways.formats.answers.solver_output import Printed
from whosways.formats.paths import PathLike
from whosways.instances.checker import Constraints, question, unexplained
from whosways.instances.instance import Instance, Name, instance_of
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.result import Status
from whosways.runtime.clock import deadline_after, limit_until
from whosways.solvers.solve import solve


@dataclass(frozen=True)
class AnswerCheck:
    """What an outside solver said, and whether it holds.

    Attributes
    ----------
    valid
        None if that could not be decided in time.
    claim, influencers
        The status that it gave, and its set.
    """

    valid: bool | None
    message: str
    claim: Status
    influencers: tuple[int, ...] | None


def check_answer(
    instance: Instance,
    path: PathLike,
    *,
    objective: str = "any",
    max_size: int | None = None,
    max_errors: int = 0,
    required: Iterable[Name] = (),
    forbidden: Iterable[Name] = (),
    time_limit: float | None = 60.0,
) -> AnswerCheck:
    """Read what an outside solver printed for an `export` of this question, and check it.

    Returns `valid` (None if undecided within `time_limit`), a `message`, the solver's `claim`, and
    its `influencers`.
    """
    instance = instance_of(instance)
    constraints = question(instance, objective, max_size, max_errors, required, forbidden)
    printed = read_printed(path, instance.num_candidates)
    return check_printed(instance, printed, constraints, objective, time_limit)


def check_printed(
    instance: Instance,
    printed: Printed,
    constraints: Constraints,
    objective: str,
    time_limit: float | None,
) -> AnswerCheck:
    """A set goes to the checker. That none exists, or no better one, takes solving."""
    deadline = deadline_after(time_limit)
    if not printed.sets:
        valid, message = _refute(instance, [constraints], "infeasible", deadline)
        return AnswerCheck(valid, message, Status.INFEASIBLE, None)
    columns = printed.sets[-1]
    claim = Status.OPTIMAL if printed.claim is Status.OPTIMAL else Status.FEASIBLE
    wrong = unexplained(instance, columns)
    if objection := constraints.objection(columns, wrong):
        return AnswerCheck(False, f"the set is no answer: {objection}", claim, columns)
    examples = instance.num_examples
    shown = f"the set of {len(columns)} explains {examples - len(wrong)} of {examples} examples"
    if claim is Status.FEASIBLE or objective == "any":
        return AnswerCheck(True, shown, claim, columns)
    better = Certificate(instance, constraints, objective, columns).obligations()
    valid, message = _refute(instance, better, "optimal", deadline)
    return AnswerCheck(valid, f"{shown}; {message}", claim, columns)


def _refute(
    instance: Instance, questions: list[Constraints], claim: str, deadline: float
) -> tuple[bool | None, str]:
    """Whether none of these questions has an answer, as the claim needs."""
    undecided = False
    method = "the checker"
    for limits in questions:
        ours = solve(instance, time_limit=limit_until(deadline), **asdict(limits))
        if ours.influencers is not None:
            kind = "a better" if claim == "optimal" else "an"
            return False, f"it says {claim}, but columns {list(ours.influencers)} are {kind} answer"
        undecided = undecided or ours.status is Status.UNKNOWN
        method = ours.method
    if undecided:
        return None, f"it says {claim}, which we could not decide in time"
    return True, f"it says {claim}, and so does {method}"
