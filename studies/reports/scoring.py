"""Judging each run by all that is known of its instance, the other methods' runs included."""

from typing import Any

import pandas as pd

from whosways.instances.checker import Objective
from whosways.runtime.enums import Cause


def scored(runs: pd.DataFrame, settings: dict[str, Any]) -> pd.DataFrame:
    """The stored runs, with refuted claims marked `wrong`, and with these columns added.

    - `solved` and `par2`: whether the run ended with the wanted answer in time, and its score.
    - `false_negative` and `miss_cause`, for an incomplete method on a feasible instance.
    - `undecided`: an incomplete method ran on an instance that nobody has decided.
    - `unconfirmed`: only the method's own word supports its claim.
    - `optimum` and `gap`, under an objective.
    """
    limit = settings["time_limit"]
    objective = settings["objective"]
    whole_numbers = dict.fromkeys(("size", "errors", "bound", "best", "optimum"), "Int64")
    runs = runs.astype(
        whole_numbers | {"complete": bool, "trusted": bool, "program_seconds": float}
    )
    has_set = runs.influencers.notna()
    feasible = _by_instance(runs, has_set | (runs.known == "feasible"), "any")
    # When errors are minimised, every set is an answer.
    feasible |= objective == Objective.FEWEST_ERRORS
    refuted = (runs.trusted & (runs.status == "infeasible")) | (runs.known == "infeasible")
    infeasible = _by_instance(runs, refuted, "any") & ~feasible
    falsely_refuted = feasible & (runs.status == "infeasible")
    _mark_wrong(runs, falsely_refuted, "it says infeasible, but a set exists")
    if objective != Objective.ANY:
        _score_optima(runs, objective)

    goal = "feasible" if objective == Objective.ANY else "optimal"
    runs["solved"] = runs.status.isin([goal, "infeasible"]) & (runs.seconds <= limit)
    runs["par2"] = runs.seconds.where(runs.solved, 2 * limit)
    # An optimiser is expected to return its incumbent at the limit, so it is never late.
    late = has_set & (runs.seconds > limit) & (objective == Objective.ANY)
    missed = ~has_set | late | (runs.status == "wrong")
    cause = runs.status.replace({"unknown": Cause.GAVE_UP.value}).mask(late, Cause.TIMEOUT.value)
    runs["false_negative"] = missed.astype("boolean").where(feasible & ~runs.complete)
    runs["miss_cause"] = cause.where(feasible & ~runs.complete & missed)
    runs["undecided"] = ~(feasible | infeasible | runs.complete)
    runs["unconfirmed"] = (runs.status == "infeasible") & ~infeasible
    if objective != Objective.ANY:
        runs["unconfirmed"] |= (runs.status == "optimal") & runs.optimum.isna()
    return runs.drop(columns=["best", "trusted"])


def _score_optima(runs: pd.DataFrame, objective: str) -> None:
    """Fill in `optimum` and `gap`, and mark each claim of optimality that a better set refutes."""
    value = runs["size"] if objective == Objective.SMALLEST else runs.errors
    best = _by_instance(runs, pd.concat([value, runs.best], axis=1).min(axis=1), "min")
    beaten = ((runs.status == "optimal") & (value > best)).fillna(False).astype(bool)
    _mark_wrong(runs, beaten, "it says optimal, but a better set exists")
    proved = runs.bound.where(runs.trusted & (runs.bound == best).fillna(False))
    runs["optimum"] = _by_instance(runs, runs.optimum.fillna(proved), "min")
    runs["gap"] = (value - runs.optimum).where(runs.status != "wrong")


def _by_instance(runs: pd.DataFrame, values: pd.Series, aggregate: str) -> pd.Series:
    """For each run, the aggregate of `values` over all runs on its instance."""
    return values.groupby(runs.instance_id).transform(aggregate)


def _mark_wrong(runs: pd.DataFrame, selected: pd.Series, detail: str) -> None:
    runs.loc[selected, "status"] = "wrong"
    runs.loc[selected, "detail"] = detail
