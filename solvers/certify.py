"""Backing an answer with a certificate, whichever method gave it."""

import math
from dataclasses import replace

from whosways.instances.checker import Constraints
from whosways.instances.limits import MAX_TABLEAU_ENTRIES
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.proofs.proof_checker import Proof, can_be_checked
from whosways.instances.result import Status
from whosways.instances.task import Answer, Task
from whosways.runtime.errors import MethodError, excerpt
from whosways.solvers.enumeration.proof import enumeration_proof
from whosways.solvers.enumeration.truth_table import is_tiny, solve_tiny

#: On a tableau of this size, the tree may need long for a relaxation that PDLP solves quickly.
_LARGE_TABLEAU = 100_000
_ROUND_BEFORE_RELAXATION = 0.02


def certify(
    task: Task, status: Status, witness: tuple[int, ...] | None, answer: Answer
) -> Certificate | None:
    """A certificate for an answer. Our own searches find any refutations that it lacks.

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
    narrower = Task.compile(task.instance, limits, deadline=task.deadline, workers=task.workers)
    narrower.certify = True
    narrower.caller = task.caller
    # The method may have brought the proof, or have found it too large to keep.
    if given.proofs and narrower.limits in given.proofs:
        proof = given.proofs[narrower.limits]
    elif narrower.max_size < 0:
        # More agents are required than allowed.
        proof = [["enumerate", []]]
    elif is_tiny(narrower):
        _check_refuted(narrower, solve_tiny(narrower))
        proof = enumeration_proof(narrower)
    else:
        proof = _searched_proof(narrower)
    return proof if proof is not None and can_be_checked(task.instance, limits, proof) else None


def _searched_proof(task: Task) -> Proof | None:
    from whosways.solvers.backends.relaxation import relaxation_proof
    from whosways.solvers.portfolio.engines import is_worth_enumerating
    from whosways.solvers.portfolio.run import PROVERS, PortfolioRun
    from whosways.solvers.tree.system import tableau_entries

    if tableau_entries(task) > MAX_TABLEAU_ENTRIES and not is_worth_enumerating(task):
        return None
    run = PortfolioRun(task, PROVERS)
    answer = run.run_until(_ROUND_BEFORE_RELAXATION)
    if answer.status is Status.UNKNOWN and not task.expired():
        is_large = tableau_entries(task) > _LARGE_TABLEAU
        if is_large and not task.max_errors and (proof := relaxation_proof(task)):
            return proof
        answer = run.run_until(math.inf)
    _check_refuted(task, answer)
    return answer.proofs[task.limits] if answer.proofs else None


def _check_refuted(task: Task, answer: Answer) -> None:
    if answer.chosen is not None:
        found = excerpt(task.lift(answer.chosen), 200)
        raise MethodError(f"the method ruled out the set {found}, which {answer.method} found")
