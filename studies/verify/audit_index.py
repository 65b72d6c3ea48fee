"""What `audit.json` promises of its folder."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

from whosways.formats.documents import AUDIT, COMPARISON
from whosways.instances.instance import Instance
from whosways.instances.proofs.certificate import Certificate, FalseNegative
from whosways.runtime.errors import excerpt
from whosways.studies.verify.indexes import Index, Promise, listed_path, reading_index

_MISSES = ("false-negative", "false-claim")


def read_audit_index(path: Path) -> Index:
    with reading_index(path, AUDIT) as document:
        return _index(document, path.parent)


def compared_audits(path: Path) -> dict[Path, str | None]:
    """The index of each audit in a comparison, and what is amiss with it."""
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


def _index(document: dict[str, Any], folder: Path) -> Index:
    findings = document["findings"]
    promises = []
    errors = document.get("max_errors", 0)
    # Version 1 does not say which misses were shrunk, but either all were or none.
    shrunk = (folder / "unshrunk").exists() or any(finding["ties"] for finding in findings)
    for finding in findings:
        if finding["file"] is None:
            continue
        path = listed_path(folder, finding["file"])
        known = finding.get("digest")
        if finding["verdict"] == "true-negative":
            promises.append(
                Promise(path, Certificate, known, status="infeasible", max_errors=errors)
            )
            continue
        if finding["verdict"] not in _MISSES:
            promises.append(Promise(path, Instance, known))
            continue
        miss = {
            "name": finding["name"],
            "method": document["heuristic"],
            "source": document.get("source"),
            "seed": finding["seed"],
            "max_errors": errors,
            "claimed": finding["verdict"] == "false-claim",
        }
        if original := finding.get("unshrunk", f"unshrunk/{finding['file']}" if shrunk else None):
            promises.append(Promise(path, FalseNegative, fields=miss))
            path = listed_path(folder, original)
        promises.append(Promise(path, FalseNegative, known, miss | {"ties": finding["ties"]}))
    objection = _contradiction(document) or _repeat(promises)
    return Index(promises, document["complete"] is True, objection, _remark(document))


def _contradiction(document: dict[str, Any]) -> str | None:
    counts = document["counts"]
    findings = document["findings"]
    listed = Counter(finding["verdict"] for finding in findings)
    for verdict in sorted({*counts, *listed} - {"found"}):
        if counts.get(verdict, 0) != listed[verdict]:
            return f"it counts {counts.get(verdict, 0)} {verdict}, but lists {listed[verdict]}"
    if sum(counts.values()) != document["instances"]:
        return f"its counts do not add up to its {excerpt(document['instances'])} instances"
    for finding in findings:
        if finding["verdict"] in _MISSES and finding["file"] is None:
            return f"the false negative {excerpt(finding['name'])} has no file"
    misses = sum(f["verdict"] == "false-negative" or f.get("feasible") is True for f in findings)
    feasible = misses + counts["found"]
    rate = document["false_negative_rate"]
    if not math.isclose(rate or 0, misses / max(feasible, 1)):
        return f"its rate {excerpt(rate)} is not {misses} of {feasible}"
    return _sweep_contradiction(document) if document.get("sweep") else None


def _sweep_contradiction(document: dict[str, Any]) -> str | None:
    points = document["sweep"]
    findings = document["findings"]
    if sum(point["instances"] for point in points) > document["instances"]:
        return "its sweep has more instances than it has"
    for point in points:
        own = [f["feasible"] for f in findings if f["name"].startswith(f"m-{point['examples']}-")]
        misses = own.count(True)
        feasible = point["instances"] - len(own) + own.count(True)
        right_rate = math.isclose(point["false_negative_rate"] or 0, misses / max(feasible, 1))
        if (point["misses"], point["feasible"]) != (misses, feasible) or not right_rate:
            return f"its sweep does not say {misses} of {feasible} at {point['examples']} examples"
    return None


def _repeat(promises: list[Promise]) -> str | None:
    for path, count in Counter(promise.path for promise in promises).items():
        if count > 1:
            return f"it lists {excerpt(path.name, 80)} {count} times"
    return None


def _remark(document: dict[str, Any]) -> str:
    findings = document["findings"]
    remarks = []
    if not any(f["file"] and f["verdict"] in (*_MISSES, "true-negative") for f in findings):
        remarks.append("this audit has nothing to prove")
    if bare := sum(f["verdict"] == "true-negative" and not f["file"] for f in findings):
        remarks.append(f"{bare:,} true negatives have no proof (see audit --certify)")
    if document["complete"] is not True:
        remarks.append("the audit was not finished")
    return "; ".join(remarks)
