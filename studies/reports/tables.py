"""A run database as tables."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from whosways.instances.errors import InputError
from whosways.instances.formats.text import PathLike, path_text
from whosways.studies.bench.database import trusting_nothing
from whosways.studies.reports.loading import joined, load
from whosways.studies.statistics import CAUSES, MissRate

VIRTUAL_BEST = "(virtual best)"
_FAILED = ["crash", "memout", "wrong", "unsupported"]


@dataclass(frozen=True, repr=False, eq=False)
class Tables:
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
        return bool(self.settings["kind"] == "grid")


def read_tables(given: PathLike | Iterable[PathLike]) -> Tables:
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    paths = list({os.path.realpath(path_text(path)): Path(path) for path in listed}.values())
    if not paths:
        raise InputError("the list of databases is empty")
    parts = [load(path, with_contents=len(paths) > 1) for path in paths]
    with trusting_nothing(", ".join(map(str, paths))):
        whole = parts[0] if len(parts) == 1 else joined(parts)
        settings = whole.settings
        if settings.get("kind") == "grid":
            rows = whole.rows.drop(columns="id")
            summary = _grid_summary(rows)
        else:
            rows = _scored(whole.rows, settings)
            summary = _run_summary(rows, settings["time_limit"])
    environments = list(whole.environments.values())
    return Tables(paths[0], rows, summary, settings, environments, tuple(paths), whole.sources)


def _scored(runs: pd.DataFrame, settings: dict[str, Any]) -> pd.DataFrame:
    """Judge each run by all that is known of its instance."""
    limit, objective = settings["time_limit"], settings["objective"]
    whole_numbers = dict.fromkeys(("size", "errors", "bound", "best", "optimum"), "Int64")
    runs = runs.astype(
        whole_numbers | {"complete": bool, "trusted": bool, "program_seconds": float}
    )
    has_set = runs.influencers.notna()

    def by_instance(values: pd.Series, how: str) -> pd.Series:
        return values.groupby(runs.instance_id).transform(how)

    feasible = by_instance(has_set | (runs.known == "feasible"), "any")
    feasible |= objective == "fewest-errors"  # for which any set is an answer
    refuted = (runs.trusted & (runs.status == "infeasible")) | (runs.known == "infeasible")
    infeasible = by_instance(refuted, "any") & ~feasible
    _overrule(
        runs, feasible & (runs.status == "infeasible"), "it says infeasible, but a set exists"
    )
    if objective != "any":
        value = runs["size"] if objective == "smallest" else runs.errors
        best = by_instance(pd.concat([value, runs.best], axis=1).min(axis=1), "min")
        beaten = ((runs.status == "optimal") & (value > best)).fillna(False).astype(bool)
        _overrule(runs, beaten, "it says optimal, but a better set exists")
        proved = runs.bound.where(runs.trusted & (runs.bound == best).fillna(False))
        runs["optimum"] = by_instance(runs.optimum.fillna(proved), "min")
        runs["gap"] = (value - runs.optimum).where(runs.status != "wrong")

    goal = "feasible" if objective == "any" else "optimal"
    runs["solved"] = runs.status.isin([goal, "infeasible"]) & (runs.seconds <= limit)
    runs["par2"] = runs.seconds.where(runs.solved, 2 * limit)
    # Under an objective, the best set so far is what a time limit is for.
    late = has_set & (runs.seconds > limit) & (objective == "any")
    missed = ~has_set | late | (runs.status == "wrong")
    cause = runs.status.replace({"unknown": "gave-up"}).mask(late, "timeout")
    runs["false_negative"] = missed.astype("boolean").where(feasible & ~runs.complete)
    runs["miss_cause"] = cause.where(feasible & ~runs.complete & missed)
    runs["undecided"] = ~(feasible | infeasible | runs.complete)
    runs["unconfirmed"] = (runs.status == "infeasible") & ~infeasible
    if objective != "any":
        runs["unconfirmed"] |= (runs.status == "optimal") & runs.optimum.isna()
    return runs.drop(columns=["best", "trusted"])


def _overrule(runs: pd.DataFrame, false: pd.Series, detail: str) -> None:
    runs.loc[false, ["status", "detail"]] = "wrong", detail


def _rate(rate: MissRate) -> dict[str, float | None]:
    low, high = rate.interval if rate.feasible or rate.undecided else (None, None)
    return {"fn_rate": rate.rate, "fn_low": low, "fn_high": high}


def _miss_counts(runs: pd.DataFrame) -> dict[str, float | None]:
    judged, causes = runs.false_negative.dropna(), runs.miss_cause.value_counts()
    rate = MissRate(int(judged.sum()), len(judged), int(runs.undecided.sum()))
    by_cause = {f"fn_{cause.replace('-', '_')}": int(causes.get(cause, 0)) for cause in CAUSES}
    return _rate(rate) | by_cause | {"fn_undecided": rate.undecided}


def best_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The virtual best: the quickest method's run for each instance and seed."""
    best = runs.sort_values("par2", kind="stable").drop_duplicates(["instance_id", "seed"])
    return best.assign(
        method=VIRTUAL_BEST,
        false_negative=pd.NA,
        miss_cause=None,
        undecided=False,
        program_seconds=float("nan"),
    )


def _run_summary(runs: pd.DataFrame, limit: float) -> pd.DataFrame:
    def summarised(method: str, group: pd.DataFrame) -> dict[str, Any]:
        failed = group.status.isin(_FAILED)
        late = (group.status == "timeout") | ((group.seconds > limit) & ~failed)
        return {
            "method": method,
            "runs": len(group),
            "solved": int(group.solved.sum()),
            "timeouts": int(late.sum()),
            "failed": int(failed.sum()),
            "par2": group.par2.mean(),
            "median": group.seconds[group.solved].median(),
            "program_median": group.program_seconds[group.solved].median(),
            "unconfirmed": int(group.unconfirmed.sum()),
        } | _miss_counts(group)

    groups = [*runs.groupby("method", sort=False), (VIRTUAL_BEST, best_runs(runs))]
    return pd.DataFrame([summarised(*group) for group in groups])


def _grid_summary(cells: pd.DataFrame) -> pd.DataFrame:
    def summarised(method: str, group: pd.DataFrame) -> dict[str, Any]:
        total = group.sum(numeric_only=True)
        points = group.groupby(["n", "m"])[["misses", "instances"]].sum()
        rates = points.misses / points.instances
        return {
            "method": method,
            "instances": int(total.instances),
            "misses": int(total.misses),
            "certified": int(total.certified),
            **_rate(MissRate(int(total.misses), int(total.instances))),
            "network_success": 1 - total.failed_trials / total.trials,
            "point_mean": rates.mean(),
            "point_variance": rates.var(ddof=0),
            "oversized": total.oversized / total.instances,
        }

    return pd.DataFrame([summarised(*group) for group in cells.groupby("method", sort=False)])
