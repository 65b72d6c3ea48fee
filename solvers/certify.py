"""Backing an answer with a certificate, whichever method gave it."""

import math
from dataclasses import replace

from whosways.instances.checker import Constraints
from whosways.instances.limits import MAX_TABLEAU_ENTRIES
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.proofs.proof_checker import Proof
from whosways.instances.result import Status
from whosways.instances.task import Answer, Task
from whosways.runtime.errors import MethodError, excerpt


def certify(
    task: Task, status: Status, witness: tuple[int, ...] | None, answer: Answer
) -> Certificate | None:
    """A certificate for an answer. Branch and bound finds any refutations that it lacks.

    If time runs out first, an optimal set is certified as merely feasible, and `infeasible` gets no
    certificate.
    """
    if status is Status.UNKNOWN:
        return None
    claim = task.objective if status is Status.OPTIMAL else str(status)
    certificate = Certificate(task.instance, task.constraints, claim, witness)
    refutations = []
    for limits in certificate.obligations():
        if (proof := _refute(task, limits, answer)) is None:
            return None if witness is None else replace(certificate, claim="feasible")
        refutations.append(proof)
    return replace(certificate, refutations=tuple(refutations))


def _refute(task: Task, limits: Constraints, given: Answer) -> Proof | None:
    """A proof that no set is within the limits, or None if none can be had."""
    from whosways.solvers.portfolio.run import PROVERS, PortfolioRun
    from whosways.solvers.tree.system import tableau_entries

    narrower = Task.compile(task.instance, limits, deadline=task.deadline, workers=task.workers)
    narrower.certify = True
    narrower.caller = task.caller
    # The checker would refuse a proof of this size too.
    if tableau_entries(narrower) > MAX_TABLEAU_ENTRIES:
        return None
    # The method may have brought the proof, or have found it too large to keep.
    if given.proofs and narrower.limits in given.proofs:
        return given.proofs[narrower.limits]
    # If more agents are required than allowed, the row that limits the size fails on its own.
    if narrower.max_size < 0:
        return [["combine", [task.instance.num_examples], [1]]]
    answer = PortfolioRun(narrower, PROVERS).run_until(math.inf)
    if answer.chosen is not None:
        found = excerpt(narrower.lift(answer.chosen), 200)
        raise MethodError(f"the method ruled out the set {found}, which branch-and-bound found")
    return answer.proofs[narrower.limits] if answer.proofs else None
