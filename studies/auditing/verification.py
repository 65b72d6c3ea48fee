"""Checking stored evidence. A certificate needs no solver; a false negative is also replayed."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING

from whosways.instances.certificate import Certificate, FalseNegative
from whosways.instances.checker import UNCONSTRAINED, unexplained
from whosways.instances.errors import InputError, WrongAnswerError, excerpt, truth_value

if TYPE_CHECKING:
    from whosways.solvers.methods import Choice, MethodLike

_TIE_BUDGET = 500_000


@dataclass(frozen=True)
class Verification:
    """`valid` is None if nothing is wrong, but a part of the claim could not be confirmed."""

    valid: bool | None
    message: str
    misses: dict[str, int] | None = None  # of a grid: how many are valid, unconfirmed and invalid

    @property
    def verdict(self) -> str:
        return {True: "valid", None: "unconfirmed", False: "invalid"}[self.valid]


def verify(
    evidence: Certificate | FalseNegative,
    heuristic: "MethodLike | None" = None,
    *,
    strict: bool = False,
) -> bool:
    """Whether a certificate, or a false negative's witness and replay, hold.

    A false negative of your own function is replayed only if you pass that function as
    `heuristic`: code is never imported because a file names it. With `strict`, one that was not
    replayed, or whose claim about ties was not confirmed, gives False.
    """
    valid = examine(evidence, heuristic).valid
    return not truth_value(strict, "strict") if valid is None else valid


def examine(evidence: Certificate | FalseNegative, heuristic: "MethodLike | None") -> Verification:
    """`verify`, with a sentence on what was shown or what is wrong."""
    if isinstance(evidence, Certificate):
        objection = evidence.objection()
        return Verification(not objection, objection or _claim(evidence))
    if not isinstance(evidence, FalseNegative):
        kind = type(evidence).__name__
        raise InputError(f"verify needs a certificate or a false negative, not {kind}")
    witnessed = Certificate(evidence.instance, UNCONSTRAINED, "feasible", evidence.witness)
    if objection := witnessed.objection():
        return Verification(False, objection)
    return _replay(evidence, heuristic)


def method_to_replay(stored: str, heuristic: "MethodLike | None") -> "Choice | None":
    """The user's `heuristic`, or else the stored method if it is one of ours."""
    from whosways.solvers.methods import choose, choose_for_many, is_known

    if heuristic is not None:
        return choose_for_many(heuristic)
    if not is_known(stored):
        return None
    choice = choose(stored)
    if choice.files:
        raise InputError(f"the method {excerpt(stored)} would write files, so it is not run")
    return choice


def not_replayed(stored: str) -> str:
    return f"{excerpt(stored, 80)} was not replayed: name it with --heuristic"


def _claim(certificate: Certificate) -> str:
    instance, witness = certificate.instance, certificate.witness
    if witness is None:
        claim = "infeasible: no set explains"
    else:
        errors = len(unexplained(instance, witness))
        but = f" all but {errors} of" if errors else ""
        claim = f"{certificate.claim}: a set of {len(witness)} explains{but}"
    limits = asdict(certificate.constraints).items()
    given = [f"{key}={value}" for key, value in limits if value != getattr(UNCONSTRAINED, key)]
    return (
        f"{claim} the {instance.num_examples} examples "
        f"({', '.join([f'{instance.num_candidates} candidates', str(instance.rule), *given])})"
    )


def _replay(miss: FalseNegative, heuristic: "MethodLike | None") -> Verification:
    from whosways.solvers.solve import solve
    from whosways.studies.auditing.shrinking import with_tie_verdict

    shown = f"a set of {len(miss.witness)} is feasible"
    if (choice := method_to_replay(miss.method, heuristic)) is None:
        return Verification(None, f"{shown}; {not_replayed(miss.method)}")
    try:
        replay = solve(miss.instance, choice, seed=miss.seed)
    except WrongAnswerError as error:
        return Verification(False, f"in the replay, {error}")
    if replay.influencers is not None:
        return Verification(False, f"{choice.spec} does find a set with seed {miss.seed}")
    shown += f", and {choice.spec} gives up again"
    if miss.ties in (None, "undetermined"):
        return Verification(True, shown)
    ties = with_tie_verdict(replace(miss, ties=None), _TIE_BUDGET).ties
    if ties == "undetermined":
        cause = f"was not confirmed within {_TIE_BUDGET:,} sets"
        return Verification(None, f"{shown}; that its ties are {excerpt(miss.ties)} {cause}")
    if ties != miss.ties:
        return Verification(False, f"its ties are said to be {excerpt(miss.ties)}, but are {ties}")
    return Verification(True, f"{shown} ({ties})")
