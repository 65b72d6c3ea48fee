"""The known answer to an exported question, and how it is known."""

from dataclasses import asdict
from enum import StrEnum
from typing import NamedTuple

from whosways.formats.documents import load
from whosways.instances.checker import UNCONSTRAINED, Constraints, Objective, wrong_examples
from whosways.instances.costs import cost_of
from whosways.instances.instance import Instance
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.result import Status
from whosways.runtime.errors import MethodError
from whosways.solvers.solve import solve
from whosways.studies.generation.manifest import ManifestEntry


class CompetitionAnswer(StrEnum):
    """What a solver must print after `s`."""

    SATISFIABLE = "SATISFIABLE"
    UNSATISFIABLE = "UNSATISFIABLE"
    OPTIMUM = "OPTIMUM FOUND"
    UNKNOWN = "UNKNOWN"


_ANSWERS = {
    Status.FEASIBLE: CompetitionAnswer.SATISFIABLE,
    Status.INFEASIBLE: CompetitionAnswer.UNSATISFIABLE,
    Status.OPTIMAL: CompetitionAnswer.OPTIMUM,
    Status.UNKNOWN: CompetitionAnswer.UNKNOWN,
}


class KnownAnswer(NamedTuple):
    """`optimum` is the value of the exported objective, if that is proved."""

    status: Status
    known_by: str
    witness: tuple[int, ...] | None = None
    optimum: int | None = None

    @property
    def answer(self) -> CompetitionAnswer:
        return _ANSWERS[self.status]


def known_answer(
    instance: Instance,
    entry: ManifestEntry | None,
    objective: str,
    constraints: Constraints,
    time_limit: float | None,
) -> KnownAnswer:
    """A manifest answers the plain question, and some that follow from it. `auto` gets the rest."""
    listed = entry and _from_manifest(instance, entry)
    if listed and objective == Objective.ANY and constraints == UNCONSTRAINED:
        return listed
    if listed and listed.status is Status.INFEASIBLE and not constraints.max_errors:
        return listed
    witness = listed.witness if listed else None
    fits = witness is not None and not constraints.objection(witness, ())
    if listed and fits and objective == Objective.ANY:
        return listed
    solved = _by_solving(instance, objective, constraints, time_limit)
    return listed if listed and fits and solved.status is Status.UNKNOWN else solved


def _from_manifest(instance: Instance, entry: ManifestEntry) -> KnownAnswer | None:
    """Whatever can be checked is checked. A claim that nothing ties to the file is not used."""
    if objection := entry.witness_objection(instance):
        raise MethodError(f"{entry.path}: by its manifest, {objection}")
    if entry.witness is not None:
        return KnownAnswer(Status.FEASIBLE, f"a checked set: {entry.reason}", entry.witness)
    if entry.digest is None or entry.status == Status.FEASIBLE:
        return None
    if entry.status == Status.UNKNOWN:
        return KnownAnswer(Status.UNKNOWN, entry.reason)
    if not (entry.certificate and entry.certificate.is_file()):
        return KnownAnswer(Status.INFEASIBLE, f"no certificate: {entry.reason}")
    certificate = load(entry.certificate)
    claim = (instance, UNCONSTRAINED, None)
    if not isinstance(certificate, Certificate) or claim != (
        certificate.instance,
        certificate.constraints,
        certificate.witness,
    ):
        raise MethodError(f"{entry.certificate}: does not refute {entry.path.name}")
    if objection := certificate.objection():
        raise MethodError(f"{entry.certificate}: {objection}")
    return KnownAnswer(Status.INFEASIBLE, f"a checked certificate: {entry.reason}")


def _by_solving(
    instance: Instance, objective: str, constraints: Constraints, time_limit: float | None
) -> KnownAnswer:
    result = solve(instance, objective=objective, time_limit=time_limit, **asdict(constraints))
    members = result.influencers
    if result.status is Status.UNKNOWN:
        return KnownAnswer(result.status, "not decided within the time limit")
    if members is None:
        return KnownAnswer(result.status, "no certificate: refuted by auto")
    if result.status is Status.FEASIBLE:
        return KnownAnswer(result.status, "a checked set: found by auto", members)
    errors = len(wrong_examples(instance, members))
    optimum = cost_of(objective, instance.num_candidates, len(members), errors)
    reason = "a checked set, and no certificate: auto refuted any better one"
    return KnownAnswer(result.status, reason, members, optimum)
