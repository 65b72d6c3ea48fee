"""Backing an answer with a certificate, whichever method gave it."""

from dataclasses import replace

from whosways.instances.certificate import Certificate
from whosways.instances.checker import Constraints
from whosways.instances.errors import MethodError, excerpt
from whosways.instances.limits import MAX_TABLEAU_ENTRIES
from whosways.instances.proof import Proof
from whosways.instances.result import Status
from whosways.instances.task import Task


def certify(
    task: Task, status: Status, witness: tuple[int, ...] | None, proof: Proof | None
) -> Certificate | None:
    """Complete the evidence with branch and bound, as far as the task's time allows.

    An optimal set whose refutations cannot be had still gets its witness, as merely feasible.
    """
    if status is Status.UNKNOWN:
        return None
    claim = task.objective if status is Status.OPTIMAL else str(status)
    certificate = Certificate(task.instance, task.constraints, claim, witness)
    if proof is not None:
        return replace(certificate, refutations=(proof,))
    refutations = []
    for limits in certificate.obligations():
        if (proof := _refute(task, limits)) is None:
            return None if witness is None else replace(certificate, claim="feasible")
        refutations.append(proof)
    return replace(certificate, refutations=tuple(refutations))


def _refute(task: Task, limits: Constraints) -> Proof | None:
    from whosways.solvers.tree.branch_and_bound import BranchAndBound, tableau_entries

    task = replace(Task.compile(task.instance, limits, deadline=task.deadline), certify=True)
    if tableau_entries(task) > MAX_TABLEAU_ENTRIES:
        return None
    answer = BranchAndBound(task).advance()
    if answer.chosen is not None:
        found = excerpt(task.lift(answer.chosen), 200)
        raise MethodError(f"the method ruled out the set {found}, which branch-and-bound found")
    return answer.proof
