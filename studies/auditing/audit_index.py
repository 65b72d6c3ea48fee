"""What `audit.json` promises of its folder."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from whosways.instances.certificate import Certificate, FalseNegative
from whosways.instances.checker import UNCONSTRAINED
from whosways.instances.errors import InputError, excerpt
from whosways.instances.formats.documents import AUDIT, Stored, digest, kind_of, parse_json
from whosways.instances.formats.text import about, read_text
from whosways.instances.instance import Instance


@dataclass(frozen=True)
class Promise:
    """A file that an index lists, and what it must hold. What is None is not known."""

    path: Path
    kind: type
    digest: str | None = None
    name: str | None = None
    method: str | None = None
    seed: int | None = None
    ties: str | None = None

    def objection(self, item: Stored) -> str | None:
        if not isinstance(item, self.kind):
            return f"its index lists it as {self.kind.__name__}, not {type(item).__name__}"
        instance = item if isinstance(item, Instance) else item.instance
        if self.digest not in (None, digest(instance)):
            return "it holds another instance than the one that its index lists"
        if isinstance(item, FalseNegative):
            for key in ("name", "method", "seed", "ties"):
                listed, stored = getattr(self, key), getattr(item, key)
                if listed not in (None, stored):
                    return f"its {key} is {excerpt(stored)}, but its index says {excerpt(listed)}"
        if isinstance(item, Certificate) and (item.claim, item.constraints) != _REFUTED:
            return "its index says that no set exists, which is not what it claims"
        return None


_REFUTED = ("infeasible", UNCONSTRAINED)


@dataclass(frozen=True)
class Index:
    """`objection` says how it contradicts itself, and `remark` what its files leave unproved."""

    promises: list[Promise]
    complete: bool
    objection: str | None
    remark: str


def read_audit_index(path: Path) -> Index:
    with about(path):
        document = parse_json(read_text(path))
        if kind_of(document) != AUDIT:
            raise InputError(f'"format" must be "{AUDIT}"')
        try:
            return _index(document, path.parent)
        except KeyError as error:
            raise InputError(f"the key {excerpt(error.args[0])} is missing") from None
        except InputError:
            raise
        except (TypeError, ValueError, AttributeError, ArithmeticError):
            raise InputError("is damaged: a value is of the wrong kind") from None


def listed_path(folder: Path, name: str) -> Path:
    relative = PurePosixPath(name)
    if relative.is_absolute() or ".." in relative.parts or "\0" in name:
        raise InputError(f"lists {excerpt(name)}, which is not in its folder")
    return folder / relative


def _index(document: dict[str, Any], folder: Path) -> Index:
    findings, promises = document["findings"], []
    # Version 1 does not say which misses were shrunk, but either all were or none.
    shrunk = (folder / "unshrunk").exists() or any(finding["ties"] for finding in findings)
    for finding in findings:
        if finding["file"] is None:
            continue
        path, known = listed_path(folder, finding["file"]), finding.get("digest")
        if finding["verdict"] != "false-negative":
            kind = Certificate if finding["verdict"] == "true-negative" else Instance
            promises.append(Promise(path, kind, known))
            continue
        miss = {"name": finding["name"], "method": document["heuristic"], "seed": finding["seed"]}
        if original := finding.get("unshrunk", f"unshrunk/{finding['file']}" if shrunk else None):
            promises.append(Promise(path, FalseNegative, **miss))
            path = listed_path(folder, original)
        promises.append(Promise(path, FalseNegative, known, ties=finding["ties"], **miss))
    objection = _contradiction(document) or _repeat(promises)
    return Index(promises, document["complete"] is True, objection, _remark(document))


def _contradiction(document: dict[str, Any]) -> str | None:
    counts, findings = document["counts"], document["findings"]
    listed = Counter(finding["verdict"] for finding in findings)
    for verdict in sorted({*counts, *listed} - {"found"}):
        if counts.get(verdict, 0) != listed[verdict]:
            return f"it counts {counts.get(verdict, 0)} {verdict}, but lists {listed[verdict]}"
    if sum(counts.values()) != document["instances"]:
        return f"its counts do not add up to its {excerpt(document['instances'])} instances"
    for finding in findings:
        if finding["verdict"] == "false-negative" and finding["file"] is None:
            return f"the false negative {excerpt(finding['name'])} has no file"
    misses = sum(f["verdict"] == "false-negative" or f.get("feasible") is True for f in findings)
    feasible, rate = misses + counts["found"], document["false_negative_rate"]
    if not math.isclose(rate or 0, misses / max(feasible, 1)):
        return f"its rate {excerpt(rate)} is not {misses} of {feasible}"
    return None


def _repeat(promises: list[Promise]) -> str | None:
    for path, count in Counter(promise.path for promise in promises).items():
        if count > 1:
            return f"it lists {excerpt(path.name, 80)} {count} times"
    return None


def _remark(document: dict[str, Any]) -> str:
    findings, remarks = document["findings"], []
    if not any(f["file"] and f["verdict"].endswith("-negative") for f in findings):
        remarks.append("this audit has nothing to prove")
    if bare := sum(f["verdict"] == "true-negative" and not f["file"] for f in findings):
        remarks.append(f"{bare:,} true negatives have no proof (see audit --certify)")
    if document["complete"] is not True:
        remarks.append("the audit was not finished")
    return "; ".join(remarks)
