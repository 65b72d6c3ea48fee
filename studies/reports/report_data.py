"""What a report holds, read from run databases or from audits."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from whosways.formats.paths import PathLike, path_text
from whosways.runtime.errors import InputError, one_of
from whosways.studies.bench.database import wrap_corruption_errors
from whosways.studies.bench.method_facts import MethodFacts
from whosways.studies.reports.loading import audits, generated
from whosways.studies.reports.loading.databases import joined, load
from whosways.studies.reports.statistics import scaling, summaries, transition, tuning
from whosways.studies.reports.statistics.agreement import agreement
from whosways.studies.reports.statistics.contribution import contributions
from whosways.studies.reports.statistics.features import FEATURES, instance_table, separation
from whosways.studies.reports.statistics.measures import Measure, costs, statistic_columns
from whosways.studies.reports.statistics.parameters import parameters_of
from whosways.studies.reports.statistics.scoring import scored
from whosways.studies.reports.statistics.seeds import seed_variation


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
    _audited: pd.DataFrame | None = None
    statistic_names: tuple[str, ...] = ()
    _facts: dict[str, MethodFacts] = field(default_factory=dict)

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

    @property
    def measure(self) -> Measure:
        """What its tables, tests and figures compare."""
        return Measure.of(self.settings)

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """For each method, the median of each statistic over the instances that it solved."""
        if self.kind != "runs":
            return pd.DataFrame()
        return summaries.statistic_medians(self.rows, self.statistic_names)

    @cached_property
    def families(self) -> pd.DataFrame:
        """The summary of runs, with a row for each family and method."""
        if self.kind != "runs":
            return pd.DataFrame()
        return summaries.family_summary(self.rows, self.settings)

    @cached_property
    def scaling(self) -> pd.DataFrame:
        """For each method and family, the `growth` of the measure with each unit of the size."""
        if self.kind != "runs":
            return pd.DataFrame()
        return scaling.growth_factors(self.rows, self.settings)

    @cached_property
    def transition(self) -> pd.DataFrame:
        """For each family and `n`, the `ratio` of examples to it at which half are feasible."""
        return transition.crossings(self.rows) if self.kind == "runs" else pd.DataFrame()

    @cached_property
    def tuning(self) -> pd.DataFrame:
        """For each method, its `best` setting on half the instances, as judged on the others."""
        if self.kind != "runs":
            return pd.DataFrame()
        return tuning.best_settings(self.rows, tuning.method_settings(self.methods, self.sources))

    @cached_property
    def contribution(self) -> pd.DataFrame:
        """For each method, what the virtual best loses without it."""
        return contributions(self.rows) if self.kind == "runs" else pd.DataFrame()

    @cached_property
    def seeds(self) -> pd.DataFrame:
        """For each method, the factors by which its measure varies with seeds and instances."""
        return seed_variation(self.rows) if self.kind == "runs" else pd.DataFrame()

    @cached_property
    def agreement(self) -> pd.DataFrame:
        """For two databases, whether their verdicts, statistics and ratios `agree`."""
        if self.kind not in ("runs", "grid") or len(self.paths) != 2:
            return pd.DataFrame()
        first, second = (load(path, with_contents=True) for path in self.paths)
        with wrap_corruption_errors(", ".join(map(str, self.paths))):
            return agreement(first, second, self.settings)

    @cached_property
    def versions(self) -> pd.DataFrame:
        """For each of a user's methods: its `files`, its executable's `sha256`, its `banner`."""
        rows = [
            (name, " ".join(facts.executable_sha256), facts.banner, dict(facts.files), facts.folder)
            for name, facts in self._facts.items()
            if name in self.methods
        ]
        return pd.DataFrame(rows, columns=["method", "sha256", "banner", "files", "folder"])

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """A row for each pair of methods, compared on the same instances."""
        if self.kind == "runs":
            return summaries.paired(self.rows, self.settings)
        return summaries.with_adjusted_p_values(pd.DataFrame(self.settings.get("pairs", [])))

    @cached_property
    def instances(self) -> pd.DataFrame:
        """A row for each heuristic and instance, found or missed, with the instance's features.

        `missed` is the share of its runs without a set, and is missing unless one is known to
        exist. An audit from before version 3 of its format has no rows.
        """
        if self.kind != "runs":
            return instance_table([], []) if self._audited is None else self._audited
        runs = self.rows[~self.rows.complete]
        groups = [runs.method, runs.instance_id]
        missed = runs.false_negative.astype(float).groupby(groups).transform("mean")
        table = runs.assign(missed=missed, family=summaries.family_names(runs) if len(runs) else "")
        table = table.drop_duplicates(["method", "instance_id"])
        parameters = list(map(parameters_of, table.instance, table.parameters, table.n, table.m))
        table = table.rename(columns={"n": "candidates", "m": "examples"}).astype(
            {"known_size": float}
        )
        rows = table[["method", "instance", "missed", *FEATURES, "family"]].to_dict("records")
        return instance_table(rows, parameters)

    @cached_property
    def separations(self) -> list[str]:
        """For each heuristic with misses, a sentence on the feature that best separates them."""
        sentences = (separation(own) for _, own in self.instances.groupby("method", sort=False))
        return [sentence for sentence in sentences if sentence]


def _without_database(
    path: Path, parts: audits.ReportParts, machines: list[dict[str, Any]], paths: tuple[Path, ...]
) -> ReportData:
    rows, summary, settings, instances = parts
    return ReportData(path, rows, summary, settings, machines, paths, _audited=instances)


def read_report_data(
    given: PathLike | Iterable[PathLike] | audits.AuditResult,
    clock: str = "wall",
    measure: str = "time",
) -> ReportData:
    statistic = None if measure == "time" else measure
    data = _read(given, one_of(clock, "clock", ("wall", "cpu")), statistic)
    if statistic is not None and data.kind != "runs":
        raise InputError(f"{data.path}: only a benchmark's runs have statistics to measure")
    if clock == "cpu" and data.kind != "runs":
        raise InputError(f"{data.path}: only a benchmark's runs can be judged by their CPU time")
    return data


def _read(
    given: PathLike | Iterable[PathLike] | audits.AuditResult, clock: str, statistic: str | None
) -> ReportData:
    # A pandas Series of paths also has a `to_dict`.
    if isinstance(given, audits.AuditResult) and not isinstance(given, Iterable):
        return _without_database(Path("audit"), audits.from_objects(given), [], ())
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    distinct = {os.path.realpath(path): Path(path) for path in map(path_text, listed)}
    paths = list(distinct.values())
    if not paths:
        raise InputError("the list of databases is empty")
    if any(map(generated.is_generated, paths)):
        if len(paths) > 1:
            raise InputError("a generated folder's report stands alone")
        tables, machines = generated.from_manifest(paths[0])
        return _without_database(paths[0], tables, machines, tuple(paths))
    if any(map(audits.is_audit, paths)):
        if len(paths) > 1:
            raise InputError("an audit's report stands alone; audit several heuristics at once")
        return _without_database(paths[0], audits.from_folder(paths[0]), [], tuple(paths))
    parts = [load(path, with_contents=len(paths) > 1) for path in paths]
    with wrap_corruption_errors(", ".join(map(str, paths))):
        whole = parts[0] if len(parts) == 1 else joined(parts)
        settings = whole.settings
        names: list[str] = []
        if settings.get("kind") == "grid":
            rows = whole.rows.drop(columns="id")
            summary = summaries.grid_summary(rows)
        else:
            if clock == "cpu":
                _check_cpu_times(whole.rows)
                settings["clock"] = clock
            if statistic is not None:
                settings["measure"] = statistic
            stored = whole.rows.pop("statistics")
            rows = scored(whole.rows, settings).assign(cost=0.0)
            counted = statistic_columns(stored, rows.columns.append(pd.Index(["time"])))
            names = list(counted.columns)
            rows = pd.concat([rows, counted], axis=1)
            rows["cost"] = costs(rows, statistic, names)
            summary = summaries.run_summary(rows, settings)
            options = tuning.method_settings(rows.method.unique(), whole.sources)
            taken = [*rows.columns, *summary.columns]
            rows = tuning.with_option_columns(rows, options, taken)
            summary = tuning.with_option_columns(summary, options, taken)
    environments = list(whole.environments.values())
    return ReportData(
        paths[0],
        rows,
        summary,
        settings,
        environments,
        tuple(paths),
        whole.sources,
        None,
        tuple(names),
        whole.facts,
    )


def _check_cpu_times(runs: pd.DataFrame) -> None:
    answered = runs[runs.status.isin(["feasible", "optimal", "infeasible"])]
    if untimed := int(answered.cpu_seconds.isna().sum()):
        raise InputError(f"{untimed:,} runs are from a release that recorded no CPU time")
