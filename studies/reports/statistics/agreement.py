"""Whether a benchmark and its repetition agree.

Two verdicts either contradict each other or not. A run may end otherwise without contradiction, at
a limit or by rounding. Times never repeat, so the ratios between methods are compared instead.

Two ratios agree if their logarithms differ by no more than the root of the sum of their intervals'
squared half-widths.
"""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from whosways.instances.checker import Objective
from whosways.instances.result import Status
from whosways.instances.specs import with_sorted_options
from whosways.runtime.enums import TextEnum
from whosways.studies.bench.grid import Counts
from whosways.studies.bench.stored_methods import todays_spec
from whosways.studies.reports.loading.databases import LoadedDatabase
from whosways.studies.reports.statistics.measures import costs, is_in_seconds
from whosways.studies.reports.statistics.scoring import scored
from whosways.studies.reports.statistics.summaries import paired

_RUN = ["method", "instance_id", "seed"]
_CELL = ["method", "seed", "n", "m", "model", "p"]
_ALL = "all methods"
#: A run that took this share of the limit may have been cut short, and so have any counts.
_NEAR_THE_LIMIT = 0.95


class Agreement(TextEnum):
    AGREE = "agree"
    DIFFER = "differ"
    CONTRADICT = "contradict"


class AgreementRow(NamedTuple):
    """A row of the table. `first` and `second` are a ratio in the two databases."""

    check: str
    subject: str
    compared: int
    differing: float
    result: Agreement
    example: str = ""
    first: float = math.nan
    first_low: float = math.nan
    first_high: float = math.nan
    second: float = math.nan
    second_low: float = math.nan
    second_high: float = math.nan


def agreement(
    first: LoadedDatabase, second: LoadedDatabase, settings: dict[str, Any]
) -> pd.DataFrame:
    """A row for each comparison that the two have the runs for."""
    ids: dict[tuple[bytes, int], int] = {}
    ours = _aligned(first, ids)
    theirs = _aligned(second, ids)
    if settings["kind"] == "grid":
        rows = list(_cell_counts(ours.merge(theirs, on=_CELL, suffixes=("", "_again"))))
    else:
        both = ours.merge(theirs, on=_RUN, suffixes=("", "_again"))
        rows = [
            *_verdicts(ours, theirs, settings["objective"]),
            *_outcomes(both, settings),
            *_ratios(ours.merge(both[_RUN]), theirs.merge(both[_RUN]), settings),
        ]
    return pd.DataFrame([row for row in rows if row.compared or row.result == Agreement.CONTRADICT])


def _present_names(part: LoadedDatabase) -> dict[str, str]:
    """For each method, the name by which it is found in the other database."""
    names = part.rows.method.unique()
    present = [with_sorted_options(todays_spec(n, part.fingerprints.get(n))) for n in names]
    # A name that was set aside, or that would now stand for two methods, stays as it is.
    return {
        name: new if present.count(new) == 1 and name not in part.sources else name
        for name, new in zip(names, present, strict=True)
    }


def _aligned(part: LoadedDatabase, ids: dict[tuple[bytes, int], int]) -> pd.DataFrame:
    rows = part.rows.assign(method=part.rows.method.map(_present_names(part)))
    if "instance_id" not in rows:
        return rows
    shared = {number: ids.setdefault(key, len(ids)) for number, key in part.contents.items()}
    return rows.assign(instance_id=rows.instance_id.map(shared))


def _cell_counts(both: pd.DataFrame) -> Iterator[AgreementRow]:
    # Whether a miss is certified depends on a time limit.
    counts = [name for name in Counts._fields if name != "certified"]
    for method, own in both.groupby("method", sort=False):
        differs = (own[counts].to_numpy() != own[[f"{c}_again" for c in counts]].to_numpy()).any(1)
        examples = [
            f"{cell.model}:n={cell.n},m={cell.m},p={cell.p} has {cell.misses} misses, and then "
            f"{cell.misses_again}"
            for cell in own[differs].itertuples()
        ]
        yield _counted("cells", method, len(own), examples, Agreement.DIFFER)


def _counted(
    check: str, subject: str, compared: int, examples: list[str], otherwise: Agreement
) -> AgreementRow:
    result = otherwise if examples else Agreement.AGREE
    return AgreementRow(check, subject, compared, len(examples), result, min(examples, default=""))


def _values(runs: pd.DataFrame, objective: str, suffix: str = "") -> pd.Series:
    """The objective's value for each run's set."""
    column = "errors" if objective == Objective.FEWEST_ERRORS else "size"
    return runs[column + suffix].astype(float)


def _bounds(runs: pd.DataFrame, objective: str, check: str) -> pd.DataFrame:
    """What each run says of its instance, as an interval, and in words."""
    has_set = runs.status.isin([Status.FEASIBLE, Status.OPTIMAL])
    said = runs.method + " in " + runs.database + " says " + runs.status
    if check == "verdicts":
        lower = (runs.status == Status.INFEASIBLE).astype(float)
        upper = pd.Series(0.0, runs.index).where(has_set, 1.0)
    else:
        values = _values(runs, objective)
        bound = runs.bound.astype(float).fillna(0)
        lower = bound.mask((runs.status == Status.OPTIMAL) & (values > bound), values)
        upper = values.where(has_set).fillna(math.inf)
        said += upper.map(" with {:g}".format).where(has_set, "")
        said += lower.map(" and the bound {:g}".format).where(lower != upper, "")
    return pd.DataFrame({"lower": lower, "upper": upper, "said": said}).join(
        runs[["instance_id", "instance"]]
    )


def _verdicts(ours: pd.DataFrame, theirs: pd.DataFrame, objective: str) -> Iterator[AgreementRow]:
    """A lower bound in either database must not exceed an upper bound in the other."""
    for check in ("verdicts",) if objective == Objective.ANY else ("verdicts", "optima"):
        lowers = []
        uppers = []
        for runs in (ours, theirs):
            bounds = _bounds(runs, objective, check)
            groups = bounds.groupby("instance_id")
            lowers.append(bounds.loc[groups.lower.idxmax()].set_index("instance_id"))
            uppers.append(bounds.loc[groups.upper.idxmin()].set_index("instance_id"))
        shared = lowers[0].index.intersection(lowers[1].index)
        lowers = [each.loc[shared] for each in lowers]
        uppers = [each.loc[shared] for each in uppers]
        decided = (lowers[0].lower >= uppers[0].upper) & (lowers[1].lower >= uppers[1].upper)
        examples: dict[int, str] = {}
        for low, high in zip(lowers, reversed(uppers), strict=True):
            sentences = "on " + low.instance + ", " + low.said + ", but " + high.said
            examples |= sentences[low.lower > high.upper].to_dict()
        compared = int((decided | shared.isin(examples)).sum())
        yield _counted(check, _ALL, compared, list(examples.values()), Agreement.CONTRADICT)


def _outcomes(both: pd.DataFrame, settings: dict[str, Any]) -> Iterator[AgreementRow]:
    """Each method's runs. Only those that no limit touched must have the same set and counts."""
    for method, own in both.groupby("method", sort=False):
        longer = own[["seconds", "seconds_again"]].max(axis=1)
        is_uncut = (longer < _NEAR_THE_LIMIT * settings["time_limit"]) & (own.status != "memout")
        is_alike = own.status == own.status_again
        changes = own.status + ", and then " + own.status_again
        if settings["objective"] != Objective.ANY:
            values = _values(own, settings["objective"]).fillna(-1)
            again = _values(own, settings["objective"], "_again").fillna(-1)
            changes = changes.mask(
                is_alike, values.map("{:g}, and then ".format) + again.map("{:g}".format)
            )
            is_alike &= (values == again) | ~is_uncut
        examples = ("on " + own.instance + ": " + changes)[~is_alike].tolist()
        yield _counted("outcomes", method, len(own), examples, Agreement.DIFFER)
        yield _statistics(method, own[is_uncut & is_alike])


def _statistics(method: str, both: pd.DataFrame) -> AgreementRow:
    compared = 0
    examples = []
    for run in both.dropna(subset=["statistics", "statistics_again"]).itertuples():
        ours = json.loads(run.statistics)
        theirs = json.loads(run.statistics_again)
        names = sorted(name for name in {*ours, *theirs} if not is_in_seconds(name))
        compared += bool(names)
        if name := next((name for name in names if ours.get(name) != theirs.get(name)), None):
            change = f"{ours.get(name, 'no')} {name}, and then {theirs.get(name, 'none')}"
            examples.append(f"on {run.instance}: {change}")
    return _counted("statistics", method, compared, examples, Agreement.DIFFER)


def _ratios(
    ours: pd.DataFrame, theirs: pd.DataFrame, settings: dict[str, Any]
) -> Iterator[AgreementRow]:
    """Two ratios agree if their difference is within the 95% interval of a difference."""
    order = {method: place for place, method in enumerate(ours.method.unique())}
    if len(order) < 2:
        return
    tables = []
    for runs in (ours, theirs):
        in_order = runs.sort_values("method", key=lambda names: names.map(order), kind="stable")
        rows = scored(in_order.drop(columns="statistics"), settings)
        timed = {key: value for key, value in settings.items() if key != "measure"}
        tables.append(paired(rows.assign(cost=costs(rows, None, [])), timed).to_dict("records"))
    for pairs in zip(*tables, strict=True):
        ratios = [[pair[f"fair_ratio{end}"] for end in ("", "_low", "_high")] for pair in pairs]
        spreads = [math.log(high / centre) for centre, _, high in ratios]
        if any(map(math.isnan, spreads)):
            continue
        is_within = abs(math.log(ratios[0][0] / ratios[1][0])) <= math.hypot(*spreads)
        yield AgreementRow(
            "times",
            f"{pairs[0]['second']} / {pairs[0]['first']}",
            min(pair["fair_instances"] for pair in pairs),
            math.nan,
            Agreement.AGREE if is_within else Agreement.DIFFER,
            "",
            *ratios[0],
            *ratios[1],
        )
