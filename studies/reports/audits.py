"""Audits as tables: a row for each finding, and a summary of each heuristic."""

import os
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from whosways.formats.documents import AUDIT, COMPARISON
from whosways.runtime.errors import InputError
from whosways.studies.reports.summaries import cause_column, rate_columns
from whosways.studies.statistics import CAUSES, MissRate
from whosways.studies.verify.indexes import listed_path, reading_index

_INDEXES = ("comparison.json", "audit.json")
_COLUMNS = (
    "method",
    "instance",
    "target",
    "verdict",
    "cause",
    "feasible",
    "seed",
    "detail",
    "file",
)
#: Version 1 gives no causes.
_IMPLIED = {"false-positive": "wrong", "undecided": "timeout"}


class AuditTables(NamedTuple):
    rows: pd.DataFrame
    summary: pd.DataFrame
    settings: dict[str, Any]


def is_audit(path: Path) -> bool:
    return os.path.isdir(path) or path.name in _INDEXES


def from_objects(result: Any) -> AuditTables:
    """An `Audit` or a `Comparison`."""
    documents = [audit.to_dict() for audit in getattr(result, "audits", {"": result}).values()]
    parts = [_tabulated(document, None) for document in documents]
    return _joined(parts, _pairs(result.to_dict().get("pairs", [])))


def from_folder(path: Path) -> AuditTables:
    if os.path.isdir(path):
        found = [path / name for name in _INDEXES if os.path.isfile(path / name)]
        if not found:
            raise InputError(f"{path}: is a folder, but holds no audit.json")
        path = found[0]
    folders = [path.parent]
    pairs = []
    if path.name == "comparison.json":
        with reading_index(path, COMPARISON) as document:
            folders = [listed_path(path.parent, audit["folder"]) for audit in document["audits"]]
            pairs = _pairs(document["pairs"])
            if not folders:
                raise InputError("lists no audits")
    parts = []
    for folder in folders:
        with reading_index(folder / "audit.json", AUDIT) as document:
            parts.append(_tabulated(document, folder))
    return _joined(parts, pairs)


def _pairs(pairs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [pair | {key: len(pair[key]) for key in ("only_first", "only_second")} for pair in pairs]


def _tabulated(document: dict[str, Any], folder: Path | None) -> tuple[list[Any], dict[str, Any]]:
    name = str(document["heuristic"])
    rows = []
    for finding in document["findings"]:
        verdict = finding["verdict"]
        file = finding.get("unshrunk") or finding["file"]
        implied = {"false-negative": True, "true-negative": False}.get(verdict)
        rows.append(
            {
                "method": name,
                "instance": finding["name"],
                "target": finding["target"],
                "verdict": verdict,
                "cause": finding.get("cause", _IMPLIED.get(verdict, "gave-up")),
                "feasible": finding.get("feasible", implied),
                "seed": finding["seed"],
                "detail": finding["detail"],
                "file": str(listed_path(folder, file)) if folder and file else None,
            }
        )
    causes = Counter(row["cause"] for row in rows if row["feasible"])
    found = document["counts"]["found"]
    undecided = sum(row["feasible"] is None for row in rows)
    rate = MissRate(causes.total(), causes.total() + found, undecided)
    summary = {
        "method": name,
        "source": document.get("source") or name,
        "complete": document["complete"],
        "instances": document["instances"],
        "found": found,
        "misses": causes.total(),
        **rate_columns(rate),
        **{cause_column(cause): causes[cause] for cause in CAUSES},
        "fn_undecided": undecided,
        "fn_feasible": rate.feasible,
    }
    summary["asked"] = {
        "max_errors": 0 if document.get("exact_only") else int(document.get("max_errors", 0)),
        "sweep": [
            [
                int(point["examples"]),
                float(point["false_negative_rate"]),
                *map(float, point["interval"]),
            ]
            for point in document.get("sweep", ())
            if point["feasible"]
        ],
    }
    if gap := document.get("gap"):
        sizes = [entry["size"] for entry in document["sizes"]]
        summary["mean_size"] = sum(sizes) / len(sizes) if sizes else None
        summary["at_optimum"] = gap["optimal"]
        summary["mean_gap"] = gap["mean"]
        summary["gap_unknown"] = gap["unproved"]
    return rows, summary


def _joined(parts: list[tuple[list[Any], dict[str, Any]]], pairs: list[Any]) -> AuditTables:
    rows = pd.DataFrame([row for own, _ in parts for row in own], columns=list(_COLUMNS))
    asked = {own["method"]: own.pop("asked") for _, own in parts}
    summary = pd.DataFrame([own for _, own in parts])
    objective = "smallest" if "at_optimum" in summary else "any"
    settings: dict[str, Any] = {"kind": "audit", "objective": objective, "pairs": pairs}
    for key in ("max_errors", "sweep"):
        settings[key] = {method: own[key] for method, own in asked.items() if own[key]}
    return AuditTables(rows, summary, {k: v for k, v in settings.items() if v != {}})
