"""Judging each run by all that is known of its instance."""

from typing import Any

import pandas as pd


def scored(runs: pd.DataFrame, settings: dict[str, Any]) -> pd.DataFrame:
    limit = settings["time_limit"]
    objective = settings["objective"]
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
