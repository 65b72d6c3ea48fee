"""Where a family turns infeasible: a logistic fit to the examples per candidate, at each size.

The interval is that of the profile likelihood. Under one seed, the kth draws at all ratios share
their first examples, so it is widened by their measured dependence (Rao and Scott's correction). An
undecided instance counts as half feasible in the estimate, as infeasible for the lower end, and as
feasible for the upper. A crossing outside the measured ratios is not reported.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from whosways.instances.arrays import Array
from whosways.studies.reports.statistics.parameters import families_apart_from_size
from whosways.studies.statistics import t_quantile

COLUMNS = ["family", "n", "ratio", "ratio_low", "ratio_high", "instances", "undecided"]
_NORMAL_QUANTILE = 1.96
#: The fitted curve's steepness is between these, in log odds over the measured range of ratios.
_STEEPNESS = (1e-3, 1e4)


class Crossing(NamedTuple):
    """The ratio at which a share falls to a half, and its 95% interval, which may be unbounded."""

    ratio: float
    low: float
    high: float


def crossing(ratios: Array, events: Array, trials: Array, design_effect: float = 1) -> Crossing:
    """The middle of a falling logistic curve, with the interval of its profile likelihood.

    Unlike a standard error, that interval also holds when no ratio has both outcomes.
    """
    from scipy.optimize import brentq, minimize_scalar
    from scipy.special import log_expit

    span = ratios.max() - ratios.min()

    def least_loss(middle: float) -> float:
        def loss(log_steepness: float) -> float:
            log_odds = math.exp(log_steepness) * (middle - ratios) / span
            return float(-events @ log_expit(log_odds) - (trials - events) @ log_expit(-log_odds))

        return float(minimize_scalar(loss, bounds=np.log(_STEEPNESS)).fun)

    # The profile has one valley between plateaus, so a scan must find the valley first.
    scan = np.array([0.0, *np.linspace(ratios.min(), ratios.max(), 15), 2 * ratios.max()])
    nearest = int(np.argmin([least_loss(middle) for middle in scan]))
    valley = scan[max(nearest - 1, 0)], scan[min(nearest + 1, len(scan) - 1)]
    best = minimize_scalar(least_loss, bounds=valley, options={"xatol": 1e-6})

    def excess(middle: float) -> float:
        return float(least_loss(middle) - best.fun - design_effect * _NORMAL_QUANTILE**2 / 2)

    low = brentq(excess, scan[0], best.x, xtol=1e-6) if excess(scan[0]) > 0 else 0.0
    high = brentq(excess, best.x, scan[-1], xtol=1e-6) if excess(scan[-1]) > 0 else math.inf
    return Crossing(float(best.x), low, high)


def verdicts(runs: pd.DataFrame) -> pd.DataFrame:
    """By the instance's id: its family, n and ratio, and whether it is feasible, or undecided.

    Only the families and sizes that have several ratios are kept. A claim of infeasibility that we
    could not confirm decides nothing.
    """
    is_refuted = (runs.known == "infeasible") | ((runs.status == "infeasible") & ~runs.unconfirmed)
    instances = runs.drop_duplicates("instance_id").set_index("instance_id")
    table = instances[["instance", "n", "feasible"]].assign(
        family=families_apart_from_size(runs),
        ratio=instances.m / instances.n,
        undecided=~(instances.feasible | is_refuted.groupby(runs.instance_id).any()),
    )
    table = table[table.n > 0]
    return table[table.groupby(["family", "n"]).ratio.transform("nunique") > 1]


def counts_by_ratio(instances: pd.DataFrame) -> pd.DataFrame:
    groups = instances.groupby("ratio")
    return groups[["feasible", "undecided"]].sum().assign(instances=groups.size())


def _design_effect(instances: pd.DataFrame) -> float:
    """The factor by which dependence between the ratios raises a crossing's variance.

    Under one seed, the kth draws at all ratios share their first examples, and tend to share their
    verdict. So they are one cluster, as in Rao and Scott's correction for surveys.
    """
    instances = instances.sort_index().sort_values("instance", kind="stable")
    outcomes = instances.feasible + instances.undecided / 2
    residuals = outcomes - outcomes.groupby(instances.ratio).transform("mean")
    totals = residuals.groupby(instances.groupby("ratio").cumcount()).sum()
    if not residuals.any():
        return 1
    allowance = (t_quantile(len(totals) - 1) / _NORMAL_QUANTILE) ** 2
    return max(1, allowance * float((totals**2).sum() / (residuals**2).sum()))


def _half_feasible(instances: pd.DataFrame) -> Crossing:
    """Undecided instances count half in the estimate, and wholly against each end in turn."""
    counts = counts_by_ratio(instances)
    design_effect = _design_effect(instances)
    ratios = counts.index.to_numpy(float)

    def fitted(share: float) -> Crossing:
        events = (counts.feasible + share * counts.undecided).to_numpy(float)
        return crossing(ratios, events, counts.instances.to_numpy(float), design_effect)

    nothing = Crossing(math.nan, math.nan, math.nan)
    infeasible = counts.instances - counts.feasible - counts.undecided
    if not (counts.feasible.any() and infeasible.any()):
        return nothing
    middle = fitted(0.5)
    if not ratios.min() <= middle.ratio <= ratios.max():
        return nothing
    fits = [middle, fitted(0), fitted(1)] if counts.undecided.any() else [middle]
    return Crossing(middle.ratio, min(fit.low for fit in fits), max(fit.high for fit in fits))


def crossings(runs: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (family, n, *_half_feasible(own), len(own), int(own.undecided.sum()))
        for (family, n), own in verdicts(runs).groupby(["family", "n"])
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
