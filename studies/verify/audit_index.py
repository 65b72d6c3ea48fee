"""What `audit.json` says that its folder holds, and whether its own numbers agree."""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from whosways.formats.documents import AUDIT, COMPARISON
from whosways.instances.instance import Instance
from whosways.instances.proofs.certificate import Certificate, FalseNegative
from whosways.runtime.errors import excerpt
from whosways.studies.auditing.verdicts import Verdict
from whosways.studies.verify.indexes import FolderIndex, ListedFile, listed_path, reading_index
from whosways.studies.verify.stored_audit import StoredAudit

_MISSES = (Verdict.FALSE_NEGATIVE, Verdict.FALSE_CLAIM)


def read_audit_index(path: Path) -> FolderIndex:
    with reading_index(path, AUDIT) as document:
        audit = StoredAudit.of(document)
        files = list(_listed_files(audit, path.parent))
        objection = _contradiction(audit) or _rows_contradiction(audit) or _repeat(files)
        return FolderIndex(files, audit.complete, objection, _note(audit))


def compared_audits(path: Path) -> dict[Path, str | None]:
    """For each audit of a comparison: the path of its index, and any objection to it."""
    with reading_index(path, COMPARISON) as document:
        listed = {listed_path(path.parent, a.pop("folder")): a for a in document["audits"]}
    objections: dict[Path, str | None] = {}
    for folder, summary in listed.items():
        index = folder / "audit.json"
        if not index.is_file():
            objections[index] = f"it is missing, but {path.name} lists it"
            continue
        with reading_index(index, AUDIT) as audit:
            differing = [key for key, value in summary.items() if audit.get(key) != value]
        objections[index] = f"its {differing[0]} differs in {path.name}" if differing else None
    return objections


def _listed_files(audit: StoredAudit, folder: Path) -> Iterator[ListedFile]:
    # Version 1 does not say which misses were shrunk, but either all were or none.
    all_are_shrunk = audit.version == 1 and (
        (folder / "unshrunk").exists() or any(finding.ties for finding in audit.findings)
    )
    for finding in audit.findings:
        if finding.file is None:
            continue
        path = listed_path(folder, finding.file)
        if finding.verdict == Verdict.TRUE_NEGATIVE:
            yield ListedFile(
                path, Certificate, finding.digest, status="infeasible", max_errors=audit.max_errors
            )
            continue
        if finding.verdict not in _MISSES:
            yield ListedFile(path, Instance, finding.digest)
            continue
        fields = {
            "name": finding.name,
            "method": audit.heuristic,
            "source": audit.source,
            "seed": finding.seed,
            "max_errors": audit.max_errors,
            "claimed": finding.verdict == Verdict.FALSE_CLAIM,
        }
        # The digest and the ties are those of the miss before shrinking.
        if original := f"unshrunk/{finding.file}" if all_are_shrunk else finding.unshrunk_file:
            yield ListedFile(path, FalseNegative, fields=fields)
            path = listed_path(folder, original)
        yield ListedFile(path, FalseNegative, finding.digest, fields | {"ties": finding.ties})


def _contradiction(audit: StoredAudit) -> str | None:
    listed = Counter(finding.verdict for finding in audit.findings)
    for verdict in sorted({*audit.counts, *listed} - {Verdict.FOUND}):
        counted = audit.counts.get(verdict, 0)
        if counted != listed[verdict]:
            return f"it counts {counted} {verdict}, but lists {listed[verdict]}"
    if sum(audit.counts.values()) != audit.instances:
        return f"its counts do not add up to its {excerpt(audit.instances)} instances"
    for finding in audit.findings:
        if finding.verdict in _MISSES and finding.file is None:
            return f"the false negative {excerpt(finding.name)} has no file"
    misses = sum(f.verdict == Verdict.FALSE_NEGATIVE or f.feasible is True for f in audit.findings)
    feasible = misses + audit.counts[Verdict.FOUND]
    if not _is_rate(audit.false_negative_rate, misses, feasible):
        return f"its rate {excerpt(audit.false_negative_rate)} is not {misses} of {feasible}"
    return _sweep_contradiction(audit)


def _rows_contradiction(audit: StoredAudit) -> str | None:
    if audit.rows is None:
        return None
    listed = Counter((row.name, str(row.verdict), bool(row.missed)) for row in audit.rows)
    listed.subtract((each.name, each.verdict, bool(each.feasible)) for each in audit.findings)
    agree = all(n == 0 or key[1:] == (Verdict.FOUND, False) for key, n in listed.items())
    return (
        None if agree and len(audit.rows) == audit.instances else "its rows contradict its findings"
    )


def _sweep_contradiction(audit: StoredAudit) -> str | None:
    if sum(point.instances for point in audit.sweep) > audit.instances:
        return "its sweep has more instances than it has"
    for point in audit.sweep:
        unsolved = [f for f in audit.findings if f.name.startswith(f"m-{point.examples}-")]
        misses = sum(finding.feasible is True for finding in unsolved)
        feasible = point.instances - len(unsolved) + misses
        counts_agree = point.misses == misses and point.feasible == feasible
        if not (counts_agree and _is_rate(point.false_negative_rate, misses, feasible)):
            return f"its sweep does not say {misses} of {feasible} at {point.examples} examples"
    return None


def _is_rate(stored: float | None, misses: int, feasible: int) -> bool:
    return math.isclose(stored or 0, misses / max(feasible, 1))


def _repeat(files: list[ListedFile]) -> str | None:
    for path, count in Counter(file.path for file in files).items():
        if count > 1:
            return f"it lists {excerpt(path.name, 80)} {count} times"
    return None


def _note(audit: StoredAudit) -> str:
    """What the folder leaves unproved, even if all its files are valid."""
    notes = []
    provable = (*_MISSES, Verdict.TRUE_NEGATIVE)
    if not any(finding.file and finding.verdict in provable for finding in audit.findings):
        notes.append("this audit has nothing to prove")
    if unproved := sum(f.verdict == Verdict.TRUE_NEGATIVE and not f.file for f in audit.findings):
        notes.append(f"{unproved:,} true negatives have no proof (see audit --certify)")
    if not audit.complete:
        notes.append("the audit was not finished")
    return "; ".join(notes)
