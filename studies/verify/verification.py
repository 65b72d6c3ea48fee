"""Checking stored evidence. A certificate needs no solver; a false negative is also replayed."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING

from whosways.instances.checker import UNCONSTRAINED, unexplained
from whosways.instances.proofs.certificate import Certificate, FalseNegative
from whosways.instances.specs import with_sorted_options
from whosways.runtime.deferred import Deferred
from whosways.runtime.errors import CrashError, InputError, WrongAnswerError, excerpt

if TYPE_CHECKING:
    from whosways.solvers import methods
    from whosways.solvers.resolved_method import ResolvedMethod
else:
    # Checking a certificate must not load any solver.
    methods = Deferred("whosways.solvers.methods")

_TIE_BUDGET = 500_000


@dataclass(frozen=True)
class Verification:
    """The outcome of checking one piece of evidence.

    Attributes
    ----------
    valid
        None if nothing is wrong, but a part of the claim could not be confirmed.
    misses
        For a grid, how many of its misses are valid, unconfirmed and invalid.
    """

    valid: bool | None
    message: str
    misses: dict[str, int] | None = None

    @property
    def verdict(self) -> str:
        return {True: "valid", None: "unconfirmed", False: "invalid"}[self.valid]


@dataclass(frozen=True)
class AllowedMethods:
    """The user's own methods that may be run to replay a miss. No other user code ever is.

    Each replays the stored method of the same name. If there is only one, and it was not given a
    name, it also replays any other, unless the match must be `exact`.
    """

    resolved_methods: tuple["ResolvedMethod", ...] = ()
    exact: bool = False

    @staticmethod
    def of(heuristic: "methods.Methods | None") -> "AllowedMethods":
        if heuristic is None:
            return AllowedMethods()
        return AllowedMethods(tuple(methods.resolve_all(heuristic)))

    def method_for(self, stored: str, source: str | None) -> "ResolvedMethod | None":
        """The method that replays a stored one: an allowed one, a built-in one, or None."""
        for resolved in self.resolved_methods:
            own_source = with_sorted_options(resolved.source or resolved.spec)
            if resolved.spec == stored or own_source == with_sorted_options(source or stored):
                return resolved
        if (
            len(self.resolved_methods) == 1
            and not self.exact
            and self.resolved_methods[0].source is None
        ):
            return self.resolved_methods[0]
        if not methods.is_known(source or stored):
            return None
        resolved = methods.resolve(source or stored)
        if resolved.files:
            raise InputError(f"the method {excerpt(stored)} would write files, so it is not run")
        return resolved


def examine(evidence: object, allowed: AllowedMethods) -> Verification:
    """`verify`, with a sentence on what was shown or what is wrong."""
    if isinstance(evidence, Certificate):
        objection = evidence.objection()
        return Verification(not objection, objection or _describe_claim(evidence))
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
    return _replay(evidence, allowed)


def not_replayed(stored: str) -> str:
    return f"{excerpt(stored, 80)} was not replayed: name it with --heuristic"


def _describe_claim(certificate: Certificate) -> str:
    instance = certificate.instance
    witness = certificate.witness
    if witness is None:
        claim = "infeasible: no set explains"
    else:
        errors = len(unexplained(instance, witness))
        but = f" all but {errors} of" if errors else ""
        claim = f"{certificate.claim}: a set of {len(witness)} explains{but}"
    defaults = asdict(UNCONSTRAINED)
    limits = asdict(certificate.constraints).items()
    given = [f"{key}={value}" for key, value in limits if value != defaults[key]]
    return (
        f"{claim} the {instance.num_examples} examples "
        f"({', '.join([f'{instance.num_candidates} candidates', str(instance.rule), *given])})"
    )


def _replay(miss: FalseNegative, allowed: AllowedMethods) -> Verification:
    """Run the method again, and check what the miss says about its ties."""
    from whosways.solvers.checked_run import run_for_study
    from whosways.studies.auditing.shrinking import with_tie_verdict

    shown = f"a set of {len(miss.witness)} is feasible"
    if miss.max_errors:
        shown += f" with max_errors={miss.max_errors}"
    if (resolved := allowed.method_for(miss.method, miss.source)) is None:
        return Verification(None, f"{shown}; {not_replayed(miss.method)}")
    try:
        replay = run_for_study(
            miss.instance, resolved, miss.objective, None, miss.seed, miss.max_errors
        )
    except (WrongAnswerError, CrashError) as error:
        return Verification(False, f"in the replay, {error}")
    if replay.influencers is not None:
        return Verification(False, f"{resolved.spec} does find a set with seed {miss.seed}")
    if miss.claimed and replay.status != "infeasible":
        return Verification(False, f"{resolved.spec} only gives up, and does not say infeasible")
    shown += f", and {resolved.spec} {'says infeasible' if miss.claimed else 'gives up'} again"
    if miss.ties in (None, "undetermined"):
        return Verification(True, shown)
    ties = with_tie_verdict(replace(miss, ties=None), _TIE_BUDGET).ties
    if ties == "undetermined":
        cause = f"was not confirmed within {_TIE_BUDGET:,} sets"
        return Verification(None, f"{shown}; that its ties are {excerpt(miss.ties)} {cause}")
    if ties != miss.ties:
        return Verification(False, f"its ties are said to be {excerpt(miss.ties)}, but are {ties}")
    return Verification(True, f"{shown} ({ties})")
