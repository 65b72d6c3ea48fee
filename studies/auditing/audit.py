"""Judging a heuristic against exact ground truth."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sized
from contextlib import closing
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path
from typing import Any

from whosways.instances.certificate import Certificate, FalseNegative
from whosways.instances.dynamics import derived_seed
from whosways.instances.errors import (
    InputError,
    MethodError,
    WrongAnswerError,
    real_number,
    whole_number,
)
from whosways.instances.formats.documents import AUDIT, digest, header, save, write_json
from whosways.instances.formats.output import file_stem, make_folder, writing
from whosways.instances.formats.text import PathLike
from whosways.instances.instance import Instance, Name
from whosways.instances.result import Status
from whosways.runtime.parallel import Progress, map_unordered
from whosways.solvers.methods import Choice, MethodLike, choose_for_many
from whosways.solvers.solve import solve
from whosways.solvers.warm_up import warm_up
from whosways.studies.auditing import shrinking
from whosways.studies.cases import Case
from whosways.studies.statistics import CAUSES, MissRate

_FEASIBLE = {Status.FEASIBLE: True, Status.INFEASIBLE: False}


class Verdict(StrEnum):
    """How a heuristic did on one instance."""

    FOUND = "found"
    FALSE_NEGATIVE = "false-negative"
    TRUE_NEGATIVE = "true-negative"
    FALSE_POSITIVE = "false-positive"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Finding:
    """An instance that the heuristic did not solve, with the evidence for its verdict.

    `cause` says why it has no set, and `feasible` whether one exists: None if that is undecided.
    """

    index: int
    name: str
    target: Name | None
    verdict: Verdict
    seed: int
    detail: str = ""
    evidence: FalseNegative | Certificate | Instance | None = field(default=None, repr=False)
    file: str | None = None
    shrunk: FalseNegative | None = field(default=None, repr=False)
    cause: str = "gave-up"
    feasible: bool | None = None

    def to_dict(self) -> dict[str, Any]:
        """Its entry in `audit.json`."""
        keys = ("name", "target", "verdict", "seed", "detail", "ties", "file", "cause", "feasible")
        instance = getattr(self.evidence, "instance", self.evidence)
        return {key: getattr(self, key) for key in keys} | {
            "unshrunk": f"unshrunk/{self.file}" if self.file and self.shrunk else None,
            "digest": digest(instance) if isinstance(instance, Instance) else None,
        }

    @property
    def ties(self) -> str | None:
        """What `waterfall_ties` says of the instance before shrinking, if it was asked."""
        return self.evidence.ties if isinstance(self.evidence, FalseNegative) else None


@dataclass(repr=False)
class Audit:
    """The number of instances with each verdict, and a finding for each that was not solved."""

    heuristic: str
    counts: dict[Verdict, int] = field(default_factory=lambda: dict.fromkeys(Verdict, 0))
    findings: list[Finding] = field(default_factory=list)
    complete: bool = False

    @property
    def misses(self) -> dict[str, int]:
        """The feasible instances that it left unsolved, by cause."""
        causes = Counter(finding.cause for finding in self.findings if finding.feasible)
        return {cause: causes[cause] for cause in CAUSES if causes[cause]}

    @property
    def feasible(self) -> int:
        """The instances that the rate is taken over: those found, and the misses."""
        return self._rate.feasible

    @property
    def false_negative_rate(self) -> float | None:
        """The share of the feasible instances that it left unsolved, for whatever cause."""
        return self._rate.rate

    @property
    def interval(self) -> tuple[float, float]:
        """The rate's 95% Wilson interval. Its upper end counts undecided instances as misses."""
        return self._rate.interval

    @property
    def _rate(self) -> MissRate:
        misses = sum(self.misses.values())
        undecided = sum(finding.feasible is None for finding in self.findings)
        return MissRate(misses, misses + self.counts[Verdict.FOUND], undecided)

    def missed_agents(self) -> list[tuple[Name, int]]:
        """The targets of the misses and how many each has, the worst first."""
        missed = (finding.target for finding in self.findings if finding.feasible)
        return Counter(target for target in missed if target is not None).most_common()

    def to_dict(self) -> dict[str, Any]:
        """The content of `audit.json`."""
        return header(AUDIT) | {
            "heuristic": self.heuristic,
            "complete": self.complete,
            "instances": sum(self.counts.values()),
            "counts": self.counts,
            "misses": self.misses,
            "false_negative_rate": self.false_negative_rate,
            "interval": self.interval,
            "findings": [finding.to_dict() for finding in self.findings],
        }

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {verdict}" for verdict, count in self.counts.items())
        return f"<Audit of {self.heuristic}: {counts}>"


@dataclass
class _Judge:
    heuristic: Choice
    solver: Choice
    time_limit: float | None
    seed: int
    certify: bool
    shrink: bool
    tie_budget: int
    warm: bool = False

    def __call__(self, job: tuple[int, Case]) -> Finding | None:
        index, case = job
        seed = derived_seed(self.seed, index)
        blank = Finding(index, case.name, case.target, Verdict.UNDECIDED, seed)
        try:
            return self._judge(case, replace(blank, evidence=case.instance))
        except (InputError, MethodError) as error:
            raise type(error)(f"{case.name}: {error}") from None

    def _settled(self, case: Case, finding: Finding) -> Finding:
        """Whatever went wrong, it counts against the heuristic if a set exists."""
        truth = solve(case.instance, self.solver, time_limit=self.time_limit, seed=finding.seed)
        return replace(finding, feasible=_FEASIBLE.get(truth.status))

    def _judge(self, case: Case, finding: Finding) -> Finding | None:
        limit, seed = self.time_limit, finding.seed
        if not self.warm:  # or compiling would count against the first instance's time
            warm_up(self.heuristic)
            self.warm = True
        try:
            attempt = solve(case.instance, self.heuristic, time_limit=limit, seed=seed)
        except WrongAnswerError as error:
            wrong = replace(finding, verdict=Verdict.FALSE_POSITIVE, detail=str(error))
            return self._settled(case, replace(wrong, cause="wrong"))
        if limit is not None and attempt.seconds >= limit:
            late = replace(finding, detail="the heuristic ran out of time, so it never gave up")
            return self._settled(case, replace(late, cause="timeout"))
        if attempt.influencers is not None:
            return None
        truth = solve(
            case.instance, self.solver, time_limit=limit, seed=seed, certificate=self.certify
        )
        finding = replace(finding, feasible=_FEASIBLE.get(truth.status))
        if truth.status is Status.INFEASIBLE:
            proof = truth.certificate
            detail = f"refuted by {truth.method}, {'with' if proof else 'without'} a proof"
            return replace(finding, verdict=Verdict.TRUE_NEGATIVE, detail=detail, evidence=proof)
        if truth.influencers is None:
            return replace(finding, detail=f"{self.solver.spec} did not decide it")
        miss = FalseNegative(case.instance, self.heuristic.spec, seed, truth.influencers, case.name)
        if self.shrink:
            shrunk = shrinking.shrink(miss, self.heuristic, time_limit=limit)
            finding = replace(finding, shrunk=shrinking.with_tie_verdict(shrunk, self.tie_budget))
            miss = shrinking.with_tie_verdict(miss, self.tie_budget)
        detail = f"witness from {truth.method}"
        return replace(finding, verdict=Verdict.FALSE_NEGATIVE, detail=detail, evidence=miss)


def audit(
    cases: Iterable[Instance | Case],
    heuristic: MethodLike = "waterfall",
    *,
    method: MethodLike = "auto",
    time_limit: float | None = 60.0,
    seed: int = 0,
    certify: bool = False,
    shrink: bool = False,
    tie_budget: int = 100_000,
    workers: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    progress: Progress | None = None,
) -> Audit:
    """Run a heuristic on each instance, and settle with `method` those on which it gives up.

    Parameters
    ----------
    cases
        Instances, or `NetworkCases`.
    time_limit
        Seconds for each method on each instance.
    certify
        Also make a certificate for each true negative.
    shrink
        Also cut each false negative down, and for the Waterfall try up to `tie_budget` sets to
        tell whether other ties would have avoided it.
    workers
        Processes to use; by default, all cores. The result does not depend on it.
    scheduler
        The address of a Dask cluster to use instead.
    output
        A new folder for `audit.json` and the evidence, which is written as it is found.
    """
    limit = None if time_limit is None else real_number(time_limit, "time_limit")
    seed, tie_budget = whole_number(seed, "seed"), whole_number(tie_budget, "tie_budget")
    judge = _Judge(
        choose_for_many(heuristic),
        choose_for_many(method),
        limit,
        seed,
        certify,
        shrink,
        tie_budget,
    )
    folder = None if output is None else make_folder(output)
    total = len(cases) if isinstance(cases, Sized) else 0
    result = Audit(judge.heuristic.spec)
    try:
        with closing(map_unordered(judge, _numbered(cases), workers, scheduler)) as findings:
            for done, finding in enumerate(findings, 1):
                if finding is not None:
                    result.findings.append(_store(finding, folder) if folder else finding)
                result.counts[finding.verdict if finding else Verdict.FOUND] += 1
                if progress:
                    progress(done, total)
        result.complete = True
    finally:
        result.findings.sort(key=lambda finding: finding.index)
        if folder and (result.complete or any(result.counts.values())):
            write_json(folder / "audit.json", result.to_dict())
    return result


def _numbered(cases: Iterable[Instance | Case]) -> Iterator[tuple[int, Case]]:
    if not isinstance(cases, Iterable):
        raise InputError(f"audit needs a list of instances, not {type(cases).__name__}")
    for index, case in enumerate(cases):
        if not isinstance(case, Instance | Case):
            raise InputError(f"audit needs instances, but item {index} is {type(case).__name__}")
        yield index, case if isinstance(case, Case) else Case(f"instance-{index}", case)


def _store(finding: Finding, folder: Path) -> Finding:
    """Save the evidence. The top of the folder gets one file for each verdict with a proof."""
    if finding.evidence is None:
        return finding
    stem = f"{finding.index:05d}-{file_stem(finding.name)}.json"
    name = f"{finding.verdict}{'/' if isinstance(finding.evidence, Instance) else '-'}{stem}"
    files = {name: finding.shrunk or finding.evidence}
    if finding.shrunk:
        files[f"unshrunk/{name}"] = finding.evidence
    for file, evidence in files.items():
        with writing(folder / file):
            (folder / file).parent.mkdir(exist_ok=True)
        save(evidence, folder / file)
    return replace(finding, file=name)
