"""Checking stored evidence. A certificate needs no solver; a false negative is also replayed."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from whosways.instances.checker import UNCONSTRAINED, unexplained
from whosways.instances.proofs.certificate import Certificate, FalseNegative
from whosways.runtime.deferred import Deferred
from whosways.runtime.errors import CrashError, InputError, WrongAnswerError, excerpt, truth_value

if TYPE_CHECKING:
    from whosways.solvers import methods
    from whosways.solvers.resolved_method import Choice
else:
    methods = Deferred("whosways.solvers.methods")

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


@dataclass(frozen=True)
class Replayers:
    """The methods that the user allows to be run. No other foreign code ever is.

    Each stands for the stored method of its name. A single one without a name of its own also
    stands for any other, unless the match must be `exact`.
    """

    choices: tuple["Choice", ...] = ()
    exact: bool = False

    @staticmethod
    def of(heuristic: "methods.Methods | None") -> "Replayers":
        if heuristic is None:
            return Replayers()
        return Replayers(tuple(methods.choose_all(heuristic)))

    def method_for(self, stored: str, source: str | None) -> "Choice | None":
        for choice in self.choices:
            if choice.spec == stored or (choice.source or choice.spec) == (source or stored):
                return choice
        if len(self.choices) == 1 and not self.exact and self.choices[0].source is None:
            return self.choices[0]
        if not methods.is_known(source or stored):
            return None
        choice = methods.choose(source or stored)
        if choice.files:
            raise InputError(f"the method {excerpt(stored)} would write files, so it is not run")
        return choice


def verify(
    evidence: Any, heuristic: "methods.Methods | None" = None, *, strict: bool = False
) -> bool:
    """Whether a certificate, or a false negative's witness and replay, hold.

    `evidence` may also be what holds one: a result, a generated instance, or an audit's finding.
    A false negative of your own function or program is replayed only if you pass that as
    `heuristic`: nothing is run because a file names it. With `strict`, one that was not replayed,
    or whose claim about ties was not confirmed, gives False.
    """
    strict = truth_value(strict, "strict")
    held = getattr(evidence, "certificate", None) or getattr(evidence, "evidence", None)
    valid = examine(held or evidence, Replayers.of(heuristic)).valid
    return not strict if valid is None else valid


def examine(evidence: Certificate | FalseNegative, replayers: Replayers) -> Verification:
    """`verify`, with a sentence on what was shown or what is wrong."""
    if isinstance(evidence, Certificate):
        objection = evidence.objection()
        return Verification(not objection, objection or _claim(evidence))
    if not isinstance(evidence, FalseNegative):
        kind = type(evidence).__name__
        raise InputError(f"verify needs a certificate or a false negative, not {kind}")
    witnessed = Certificate(
        evidence.instance,
        replace(UNCONSTRAINED, max_errors=evidence.max_errors),
        "feasible",
        evidence.witness,
    )
    if objection := witnessed.objection():
        return Verification(False, objection)
    return _replay(evidence, replayers)


def not_replayed(stored: str) -> str:
    return f"{excerpt(stored, 80)} was not replayed: name it with --heuristic"


def _claim(certificate: Certificate) -> str:
    instance = certificate.instance
    witness = certificate.witness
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


def _replay(miss: FalseNegative, replayers: Replayers) -> Verification:
    from whosways.solvers.solve import attempt
    from whosways.studies.auditing.shrinking import with_tie_verdict

    shown = f"a set of {len(miss.witness)} is feasible"
    if miss.max_errors:
        shown += f" with max_errors={miss.max_errors}"
    if (choice := replayers.method_for(miss.method, miss.source)) is None:
        return Verification(None, f"{shown}; {not_replayed(miss.method)}")
    try:
        replay = attempt(miss.instance, choice, miss.objective, None, miss.seed, miss.max_errors)
    except (WrongAnswerError, CrashError) as error:
        return Verification(False, f"in the replay, {error}")
    if replay.influencers is not None:
        return Verification(False, f"{choice.spec} does find a set with seed {miss.seed}")
    if miss.claimed and replay.status != "infeasible":
        return Verification(False, f"{choice.spec} only gives up, and does not say infeasible")
    shown += f", and {choice.spec} {'says infeasible' if miss.claimed else 'gives up'} again"
    if miss.ties in (None, "undetermined"):
        return Verification(True, shown)
    ties = with_tie_verdict(replace(miss, ties=None), _TIE_BUDGET).ties
    if ties == "undetermined":
        cause = f"was not confirmed within {_TIE_BUDGET:,} sets"
        return Verification(None, f"{shown}; that its ties are {excerpt(miss.ties)} {cause}")
    if ties != miss.ties:
        return Verification(False, f"its ties are said to be {excerpt(miss.ties)}, but are {ties}")
    return Verification(True, f"{shown} ({ties})")
