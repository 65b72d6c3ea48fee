"""A generated folder as the table for a benchmark's description."""

import os
from pathlib import Path

import pandas as pd

from whosways.formats.documents import digest, load_instance
from whosways.runtime.errors import InputError
from whosways.studies.generation.manifest import ManifestEntry, read_whole_manifest
from whosways.studies.reports.loading.audits import ReportParts


def is_generated(path: Path) -> bool:
    return path.name == "manifest.json" or os.path.isfile(path / "manifest.json")


def from_manifest(path: Path) -> tuple[ReportParts, list[dict[str, object]]]:
    """The tables, and the machine that the times were measured on, if there are any."""
    path = path / "manifest.json" if path.is_dir() else path
    manifest = read_whole_manifest(path)
    if not manifest.entries:
        raise InputError(f"{path}: lists no instances")
    rows = pd.DataFrame(map(_row, manifest.entries)).astype(
        {"seconds": float, "defeat_rate": float}
    )
    families = rows.groupby("family", sort=False)
    summary = pd.DataFrame(
        {
            "instances": families.size(),
            **{
                status: (rows.status == status).groupby(rows.family).sum()
                for status in ("feasible", "infeasible", "unknown")
            },
            "certified": families.certified.sum(),
            "fewest_candidates": families.candidates.min(),
            "most_candidates": families.candidates.max(),
            "least_seconds": families.seconds.min(),
            "most_seconds": families.seconds.max(),
        },
        index=rows.family.unique(),
    )
    settings = {"kind": "generated", "timed": manifest.timed}
    parts = ReportParts(rows, summary.rename_axis("family").reset_index(), settings)
    return parts, [manifest.machine] if manifest.machine else []


def _row(entry: ManifestEntry) -> dict[str, object]:
    instance = load_instance(entry.path)
    if entry.digest not in (None, digest(instance)):
        raise InputError(f"{entry.path}: is not the instance that the manifest describes")
    return {
        "instance": entry.path.stem,
        "family": entry.family,
        "parameters": entry.origin.stated_parameters(),
        "seed": entry.origin.seed,
        "candidates": instance.num_candidates,
        "examples": instance.num_examples,
        "status": entry.status,
        "reason": entry.reason,
        "certified": entry.certificate is not None and entry.certificate.is_file(),
        "seconds": entry.seconds,
        "defeat_rate": entry.defeat_rate,
    }
