"""What a report holds, read from run databases or from audits."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from whosways.formats.paths import PathLike, path_text
from whosways.runtime.errors import InputError
from whosways.studies.bench.database import wrap_corruption_errors
from whosways.studies.reports import audits, generated, summaries
from whosways.studies.reports.loading import joined, load
from whosways.studies.reports.scoring import scored


@dataclass(frozen=True, repr=False, eq=False)
class ReportData:
    """The data of a `Report`, which is all that its writers and figures need."""

    path: Path
    rows: pd.DataFrame
    summary: pd.DataFrame
    settings: dict[str, Any]
    environments: list[dict[str, Any]]
    paths: tuple[Path, ...] = ()
    sources: dict[str, str] = field(default_factory=dict)

    @property
    def is_grid(self) -> bool:
        """Whether it is of a suite with a `[grid]`."""
        return bool(self.settings["kind"] == "grid")

    @property
    def kind(self) -> str:
        """`runs`, `grid`, `audit` or `generated`."""
        return str(self.settings["kind"])

    @property
    def methods(self) -> list[str]:
        """The methods' names, without the virtual best."""
        return [name for name in self.summary.get("method", []) if name != summaries.VIRTUAL_BEST]

    @cached_property
    def families(self) -> pd.DataFrame:
        """The summary of runs, with a row for each family and method."""
        if self.kind != "runs":
            return pd.DataFrame()
        return summaries.family_summary(self.rows, self.settings)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """A row for each pair of methods, compared on the same instances."""
        if self.kind == "runs":
            return summaries.paired(self.rows, self.settings["objective"])
        return pd.DataFrame(self.settings.get("pairs", []))


def read_report_data(given: PathLike | Iterable[PathLike] | audits.AuditResult) -> ReportData:
    # A pandas Series of paths also has a `to_dict`.
    if isinstance(given, audits.AuditResult) and not isinstance(given, Iterable):
        return ReportData(Path("audit"), *audits.from_objects(given), [])
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    distinct = {os.path.realpath(path): Path(path) for path in map(path_text, listed)}
    paths = list(distinct.values())
    if not paths:
        raise InputError("the list of databases is empty")
    if any(map(generated.is_generated, paths)):
        if len(paths) > 1:
            raise InputError("a generated folder's report stands alone")
        tables, machines = generated.from_manifest(paths[0])
        return ReportData(paths[0], *tables, machines, tuple(paths))
    if any(map(audits.is_audit, paths)):
        if len(paths) > 1:
            raise InputError("an audit's report stands alone; audit several heuristics at once")
        return ReportData(paths[0], *audits.from_folder(paths[0]), [], tuple(paths))
    parts = [load(path, with_contents=len(paths) > 1) for path in paths]
    with wrap_corruption_errors(", ".join(map(str, paths))):
        whole = parts[0] if len(parts) == 1 else joined(parts)
        settings = whole.settings
        if settings.get("kind") == "grid":
            rows = whole.rows.drop(columns="id")
            summary = summaries.grid_summary(rows)
        else:
            rows = scored(whole.rows, settings)
            summary = summaries.run_summary(rows, settings)
    environments = list(whole.environments.values())
    return ReportData(paths[0], rows, summary, settings, environments, tuple(paths), whole.sources)
