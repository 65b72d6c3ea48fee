"""Judging heuristics against exact ground truth."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sized
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from whosways.formats.documents import save, write_json
from whosways.formats.output import (
    distinct_stems,
    file_stem,
    make_folder,
    replacing,
    writing,
)
from whosways.formats.paths import PathLike
from whosways.instances.instance import Instance
from whosways.runtime.errors import (
    InputError,
    notices,
    one_of,
    real_number,
    truth_value,
    whole_number,
)
from whosways.runtime.processes.parallel import Progress, map_unordered, worker_count
from whosways.solvers.methods import MethodLike, Methods, choose_all, choose_for_many, is_one_method
from whosways.solvers.resolved_method import Choice
from whosways.studies.auditing.audit_worker import Judge, Judged
from whosways.studies.auditing.comparison import Comparison
from whosways.studies.auditing.findings import Audit, Finding, Verdict
from whosways.studies.cases import Case, FileCases, as_case


def audit(
    cases: Iterable[Any] | PathLike,
    heuristic: Methods = "waterfall",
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
    objective: str = "any",
    max_errors: int = 0,
) -> Any:
    """Run a heuristic on each instance, and settle with `method` those that it does not solve.

    Returns an `Audit`; or for a list of heuristics, or a mapping from names, a `Comparison`.

    Parameters
    ----------
    cases
        Instances, what `generate` returns, `NetworkCases`, or a folder.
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
    objective
        With `smallest`, also measure how far each set is from the proved optimum.
    max_errors
        How many examples a set may leave unexplained. A heuristic that cannot leave any, such as
        `waterfall`, is asked for an exact fit, and misses whatever has only an inexact one.
    """
    if isinstance(cases, str | os.PathLike):
        cases = FileCases([cases])
    if not isinstance(cases, Iterable):
        raise InputError(f"audit needs a list of instances, not {type(cases).__name__}")
    shipped = worker_count(workers) > 1 or scheduler is not None
    judge = Judge(
        heuristics=[choice.restrained(shipped) for choice in choose_all(heuristic)],
        solver=choose_for_many(method).restrained(shipped),
        objective=one_of(objective, "objective for an audit", ("any", "smallest")),
        time_limit=None if time_limit is None else real_number(time_limit, "time_limit"),
        seed=whole_number(seed, "seed"),
        certify=truth_value(certify, "certify"),
        shrink=truth_value(shrink, "shrink"),
        tie_budget=whole_number(tie_budget, "tie_budget"),
        max_errors=whole_number(max_errors, "max_errors"),
    )
    audits = [_begun(heuristic, judge) for heuristic in judge.heuristics]
    several = isinstance(heuristic, Mapping) or not is_one_method(heuristic)
    result = Comparison({each.heuristic: each for each in audits}) if several else audits[0]
    top = None if output is None else make_folder(output)
    folders = [top] * len(audits)
    if top and several:
        folders = [top / name for name in distinct_stems([each.heuristic for each in audits])]
    total = len(cases) if isinstance(cases, Sized) else 0
    foreign = any(choice.method.foreign for choice in (*judge.heuristics, judge.solver))
    try:
        with closing(map_unordered(judge, _numbered(cases), workers, scheduler, foreign)) as judged:
            for done, each_judged in enumerate(judged, 1):
                _record(audits, each_judged, folders)
                if progress:
                    progress(done, total)
        for each in audits:
            each.complete = True
    finally:
        for each in audits:
            each.findings.sort(key=lambda finding: finding.index)
            each.sizes.sort(key=lambda size: size.index)
        if top and (audits[0].complete or any(audits[0].counts.values())):
            for each, folder in zip(audits, folders, strict=True):
                write_json(_made(folder or top, "audit.json"), each.to_dict())
            if several:
                write_json(top / "comparison.json", result.to_dict())
    return result


def _begun(heuristic: Choice, judge: Judge) -> Audit:
    exact_only = judge.max_errors > 0 and not heuristic.method.allows_errors
    if exact_only:
        advice = "it takes no max_errors" if heuristic.method.foreign else "see waterfall-tolerant"
        notices.warning(
            "%s cannot leave examples unexplained, so it must fit them all: %s",
            heuristic.spec,
            advice,
        )
    return Audit(
        heuristic.spec,
        source=heuristic.source,
        objective=judge.objective,
        max_errors=judge.max_errors,
        exact_only=exact_only,
    )


def _numbered(cases: Iterable[Any]) -> Iterator[tuple[int, Case]]:
    return ((index, as_case(item, index)) for index, item in enumerate(cases))


def _record(audits: list[Audit], judged: Judged, folders: list[Path | None]) -> None:
    """Files first, so that an interruption leaves the audits with the same instances."""
    stored = [
        _store(outcome, folder) if folder and isinstance(outcome, Finding) else outcome
        for outcome, folder in zip(judged.outcomes, folders, strict=True)
    ]
    for each, outcome in zip(audits, stored, strict=True):
        if isinstance(outcome, Finding):
            each.findings.append(outcome)
        elif outcome is not None:
            each.sizes.append(outcome)
        each.counts[outcome.verdict if isinstance(outcome, Finding) else Verdict.FOUND] += 1
        if judged.swept is not None:
            each._count_swept(judged.swept, outcome if isinstance(outcome, Finding) else None)


def _made(folder: Path, name: str) -> Path:
    with writing(folder / name):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    return folder / name


def _store(finding: Finding, folder: Path) -> Finding:
    """Save the evidence. The top of the folder gets one file for each verdict with a proof."""
    if finding.evidence is None:
        return finding
    stem = f"{finding.index:05d}-{file_stem(finding.name)}"
    name = f"{finding.verdict}{'/' if isinstance(finding.evidence, Instance) else '-'}{stem}.json"
    save(finding.shrunk or finding.evidence, _made(folder, name))
    if finding.shrunk:
        save(finding.evidence, _made(folder, f"unshrunk/{name}"))
    if finding.verdict is Verdict.CRASH:
        with replacing(folder / finding.verdict / f"{stem}.txt") as file:
            file.write(f"{finding.detail}\nseed: {finding.seed}\n{finding.traceback or ''}")
    return replace(finding, file=name)
