"""`verify`: whether a piece of evidence holds, be it an object or a path."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from whosways.formats.paths import path_text
from whosways.instances.proofs.certificate import Certificate
from whosways.runtime.deferred import Deferred
from whosways.runtime.errors import real_number, truth_value
from whosways.studies.auditing.findings import Finding
from whosways.studies.verify.verification import AllowedMethods, Verification, examine

if TYPE_CHECKING:
    from whosways.solvers import methods
else:
    # Checking a certificate must not load any solver.
    methods = Deferred("whosways.solvers.methods")


@runtime_checkable
class _HoldsCertificate(Protocol):
    """A result, or a generated instance."""

    certificate: Certificate | None


def verify(
    evidence: object,
    heuristic: "methods.Methods | None" = None,
    *,
    strict: bool = False,
    time_limit: float | None = None,
) -> bool:
    """Check a certificate, or a false negative's witness and replay.

    Parameters
    ----------
    evidence
        Either of those, or what holds one: a result, a generated instance, or an audit's finding.
        Or the path of whatever the command takes, such as a benchmark's database.
    heuristic
        Your own function or program, to replay its miss. Nothing is run because a file names it.
    strict
        Reject a miss that was not replayed, or whose claim about ties was not confirmed.
    time_limit
        Seconds for each proof that a benchmark's database needs. By default they are the
        benchmark's own, and at least 10.

    Returns
    -------
    bool
        Whether it holds.

    Examples
    --------
    >>> ws.verify(ws.solve(ws.Instance([[-1, -1]], [True]), certificate=True))
    True
    """
    strict = truth_value(strict, "strict")
    limit = None if time_limit is None else real_number(time_limit, "time_limit")
    if isinstance(evidence, str | os.PathLike):
        from whosways.studies.verify.evidence_files import Verifier

        verifier = Verifier(AllowedMethods.of(heuristic), time_limit=limit)
        checks = [each.check for each in verifier.check_all([Path(path_text(evidence))])]
        return all(_passes(check, strict) for check in checks if check)
    if isinstance(evidence, _HoldsCertificate):
        evidence = evidence.certificate or evidence
    elif isinstance(evidence, Finding):
        evidence = evidence.evidence or evidence
    return _passes(examine(evidence, AllowedMethods.of(heuristic)), strict)


def _passes(check: Verification, strict: bool) -> bool:
    return not strict if check.valid is None else check.valid
