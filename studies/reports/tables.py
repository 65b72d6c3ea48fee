"""A run database as tables."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from whosways.instances.errors import InputError
from whosways.instances.formats.text import PathLike
from whosways.studies.bench.database import (
    connect,
    stored_settings,
    trusting_nothing,
)
from whosways.studies.statistics import CAUSES, MissRate

VIRTUAL_BEST = "(virtual best)"
_FAILED = ["crash", "memout", "wrong", "unsupported"]
_RUNS = """
SELECT i.name AS instance, i.id AS instance_id, family, rule, n, m, known, method, complete, seed,
    status, seconds, size, errors, bound, influencers, detail, environment
FROM runs JOIN instances AS i ON i.id = instance JOIN methods ON methods.name = method
ORDER BY methods.rowid, i.name, i.id, seed"""
_CELLS = """
SELECT cells.* FROM cells JOIN methods ON name = method
ORDER BY methods.rowid, seed, n, m, model, p"""


@dataclass(frozen=True, repr=False, eq=False)
class Tables:
    """The data of a `Report`, which is all that its writers and figures need."""

    path: Path
    rows: pd.DataFrame
    summary: pd.DataFrame
    settings: dict[str, Any]
    environments: list[dict[str, Any]]

    @property
    def is_grid(self) -> bool:
        return bool(self.settings["kind"] == "grid")


def read_tables(path: PathLike) -> Tables:
    with connect(path) as database, trusting_nothing(path):
        settings = stored_settings(database)
        grid = settings.get("kind") == "grid"
        cursor = database.execute(_CELLS if grid else _RUNS)
        rows = pd.DataFrame(cursor.fetchall(), columns=[column[0] for column in cursor.description])
        used = database.execute("SELECT description FROM environments ORDER BY id")
        environments = [json.loads(description) for (description,) in used]
        if rows.empty:
            raise InputError("holds no results yet")
        rows = rows.drop(columns="id") if grid else _scored(rows, settings)
        summary = _grid_summary(rows) if grid else _run_summary(rows, settings["time_limit"])
    return Tables(Path(path), rows, summary, settings, environments)


def _scored(runs: pd.DataFrame, settings: dict[str, Any]) -> pd.DataFrame:
    """Add whether each run solved its instance, its PAR-2 time, and whether it was a miss."""
    limit, goal = (
        settings["time_limit"],
        "feasible" if settings["objective"] == "any" else "optimal",
    )
    runs = runs.astype({"size": "Int64", "errors": "Int64", "bound": "Int64", "complete": bool})
    runs["solved"] = runs.status.isin([goal, "infeasible"]) & (runs.seconds <= limit)
    runs["par2"] = runs.seconds.where(runs.solved, 2 * limit)
    has_set = runs.influencers.notna()

    def by_any_method(flags: pd.Series) -> pd.Series:
        return flags.groupby(runs.instance_id).transform("any")

    feasible = by_any_method(has_set) | (runs.known == "feasible")
    feasible |= settings["objective"] == "fewest-errors"  # for which any set is an answer
    infeasible = by_any_method(runs.status == "infeasible") | (runs.known == "infeasible")
    missed = ~has_set | (runs.seconds > limit)
    cause = runs.status.replace({"unknown": "gave-up", "infeasible": "wrong"})
    cause = cause.mask(has_set, "timeout")
    runs["false_negative"] = missed.astype("boolean").where(feasible & ~runs.complete)
    runs["miss_cause"] = cause.where(feasible & ~runs.complete & missed)
    runs["undecided"] = ~(feasible | infeasible | runs.complete)
    return runs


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
    return best.assign(method=VIRTUAL_BEST, false_negative=pd.NA, miss_cause=None, undecided=False)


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
