"""Checking stored evidence. A certificate needs no solver; a false negative is also replayed."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING

from whosways.instances.certificate import Certificate, FalseNegative
from whosways.instances.checker import UNCONSTRAINED, unexplained
from whosways.instances.errors import InputError, WrongAnswerError, excerpt
from whosways.instances.formats.documents import load
from whosways.instances.formats.text import PathLike, about
from whosways.studies.bench.database import is_database

if TYPE_CHECKING:
    from whosways.solvers.methods import MethodLike

_TIE_BUDGET = 500_000


@dataclass(frozen=True)
class Verification:
    valid: bool
    message: str


def verify(evidence: Certificate | FalseNegative, heuristic: "MethodLike | None" = None) -> bool:
    """Whether a certificate, or a false negative's witness and replay, hold.

    A false negative of your own function is replayed only if you pass that function as
    `heuristic`: code is never imported because a file names it.
    """
    return examine(evidence, heuristic).valid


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


def examine_file(path: PathLike, heuristic: "MethodLike | None") -> Verification:
    """`examine` what a file holds. A grid's database holds many false negatives."""
    if not is_database(path):
        evidence = load(path)
        with about(path):
            return examine(evidence, heuristic)

    from whosways.studies.reports.report import report

    results, count = report(path), 0
    if not results.is_grid:
        raise InputError(
            f"{path}: holds runs, which were checked as they were made, and no evidence"
        )
    for miss in results.false_negatives():
        check, count = examine(miss, heuristic), count + 1
        if not check.valid:
            return Verification(False, f"miss {count}, in {miss.name}: {check.message}")
    misses = int(results.summary.misses.sum())
    return Verification(count == misses, f"{count:,} of its {misses:,} misses are certified")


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
    from whosways.solvers.methods import choose, is_known
    from whosways.solvers.solve import solve
    from whosways.studies.shrinking import with_tie_verdict

    shown = f"a set of {len(miss.witness)} is feasible"
    if heuristic is None and not is_known(miss.method):
        hint = f"{excerpt(miss.method, 80)} was not replayed: name it with --heuristic"
        return Verification(True, f"{shown}; {hint}")
    choice = choose(miss.method if heuristic is None else heuristic)
    if heuristic is None and any(
        choice.method.options[key] is str and value for key, value in choice.options.items()
    ):
        raise InputError(f"the method {excerpt(miss.method)} would write files, so it is not run")
    try:
        replay = solve(miss.instance, choice, seed=miss.seed)
    except WrongAnswerError as error:
        return Verification(False, f"in the replay, {error}")
    if replay.influencers is not None:
        return Verification(False, f"{choice.spec} does find a set with seed {miss.seed}")
    if miss.ties in (None, "undetermined"):
        return Verification(True, f"{shown}, and {choice.spec} gives up again")
    ties = with_tie_verdict(replace(miss, ties=None), _TIE_BUDGET).ties
    if ties not in (miss.ties, "undetermined"):
        return Verification(False, f"its ties are said to be {excerpt(miss.ties)}, but are {ties}")
    return Verification(True, f"{shown}, and {choice.spec} gives up again ({ties})")
