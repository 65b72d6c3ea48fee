"""Backing an answer with a certificate, whichever method gave it."""

import math
from dataclasses import replace

from whosways.instances.checker import Constraints
from whosways.instances.limits import MAX_TABLEAU_ENTRIES
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.proofs.proof_checker import Proof, can_be_checked
from whosways.instances.result import Status
from whosways.instances.task import UNKNOWN, Answer, Task
from whosways.runtime.errors import MethodError, excerpt
from whosways.solvers.enumeration.proof import enumeration_proof
from whosways.solvers.enumeration.truth_table import is_tiny, solve_tiny

#: On a large tableau, the tree gets rounds up to this length before a sparse relaxation is tried.
_ROUND_BEFORE_RELAXATION = 0.02
#: Up to this many candidates, an enumeration is a small proof in any format.
_ENUMERATION_SUITS_UP_TO = 12
#: The tree may look for a proof to replace an enumeration's for so many times as long as that would
#: take without pruning, but within these estimated seconds.
_TREE_FACTOR = 0.5
_LEAST_TREE_SECONDS = 0.005
_MOST_TREE_SECONDS = 0.06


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
    # Of `auto`'s answers alone, the part that gave them is named.
    if given.method and isinstance(proof, list) and proof[-1][0] == "enumerate":
        proof = _shorter_proof(narrower) or proof
    return proof if proof is not None and can_be_checked(task.instance, limits, proof) else None


def _shorter_proof(task: Task) -> Proof | None:
    """The tree's proof, if it is quickly found. With few errors it is far quicker to check."""
    if task.max_size < 0 or task.width <= _ENUMERATION_SUITS_UP_TO:
        return None
    from whosways.solvers.enumeration.costs import unpruned_seconds
    from whosways.solvers.portfolio.parts import TREE
    from whosways.solvers.portfolio.run import PortfolioRun
    from whosways.solvers.tree.system import tableau_entries

    if tableau_entries(task) > MAX_TABLEAU_ENTRIES:
        return None
    run = PortfolioRun(task, ["presolve", TREE])
    answer = UNKNOWN
    seconds = _LEAST_TREE_SECONDS + min(_MOST_TREE_SECONDS, _TREE_FACTOR * unpruned_seconds(task))
    while answer.status is Status.UNKNOWN and run.spent_seconds < seconds and not task.expired():
        answer = run.run_round()
    _check_refuted(task, answer)
    return answer.proofs[task.limits] if answer.proofs else None


def _searched_proof(task: Task) -> Proof | None:
    from whosways.solvers.backends.relaxation import relaxation_proof
    from whosways.solvers.portfolio.engines import is_worth_enumerating
    from whosways.solvers.portfolio.parameters import PARAMETERS
    from whosways.solvers.portfolio.run import PROVERS, PortfolioRun
    from whosways.solvers.tree.system import tableau_entries

    if tableau_entries(task) > MAX_TABLEAU_ENTRIES and not is_worth_enumerating(task):
        return None
    run = PortfolioRun(task, PROVERS)
    answer = run.run_until(_ROUND_BEFORE_RELAXATION)
    if answer.status is Status.UNKNOWN and not task.expired():
        is_large = tableau_entries(task) > PARAMETERS.small_tableau
        if is_large and not task.max_errors and (proof := relaxation_proof(task)):
            return proof
        answer = run.run_until(math.inf)
    _check_refuted(task, answer)
    return answer.proofs[task.limits] if answer.proofs else None


def _check_refuted(task: Task, answer: Answer) -> None:
    if answer.chosen is not None:
        found = excerpt(task.lift(answer.chosen), 200)
        raise MethodError(f"the method ruled out the set {found}, which {answer.method} found")
