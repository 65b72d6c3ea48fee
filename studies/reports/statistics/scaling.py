"""How a measure grows with the size: a censored regression of its logarithm on the size.

A run that is stopped at a limit says only that its value is higher. The likelihood takes it as
just that (Tobin's model), so the limit itself is never fitted.

Under a statistic, such a run's count so far is its bound. If it has no count, that method's whole
size is left out, as are crashes and a heuristic's runs without a set. The interval is Student's, on
the spread of 200 bootstrap samples of the instances, and needs five of them. A line fits badly if a
parabola is better (p < 0.01) and departs from it by over 25%.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from whosways.instances.arrays import Array
from whosways.studies.reports.statistics.measures import SHORTEST_SECONDS, Measure
from whosways.studies.reports.statistics.parameters import ParameterSeries, series_of
from whosways.studies.reports.statistics.scoring import charged_seconds, is_late
from whosways.studies.statistics import t_quantile

COLUMNS = [
    "method",
    "family",
    "growth",
    "growth_low",
    "growth_high",
    "parameter",
    "intercept",
    "smallest",
    "largest",
    "runs",
    "censored",
    "left_out",
    "fits_badly",
    "upper_from",
    "upper_growth",
    "upper_growth_low",
    "upper_growth_high",
]
_SIZES = ("n", "elements", "candidates")
_RESAMPLES = 200
_FEWEST_FOR_AN_INTERVAL = 5
#: Runs that lie exactly on a curve would otherwise have no most likely spread.
_LEAST_SPREAD = 1e-3
#: A fit is bad if a parabola is better at this level, and departs from the line by this factor.
_BEND_LEVEL = 0.01
_BEND_FACTOR = 1.25


class _Sample(NamedTuple):
    """For each run: the size, the log of its value or lower bound, and its instance's number."""

    sizes: Array
    logs: Array
    is_censored: Array
    instances: Array

    def has_a_slope(self, weights: Array) -> bool:
        """With values at one size only, the likelihood grows without end as the line steepens."""
        return len(np.unique(self.sizes[~self.is_censored & (weights > 0)])) > 1


class _Fit(NamedTuple):
    curve: np.polynomial.Polynomial
    log_likelihood: float

    @property
    def slope(self) -> float:
        return float(self.curve(1) - self.curve(0))


class _Likelihood(NamedTuple):
    """The negative log likelihood under normal errors, with its derivatives.

    A point holds the coefficients over the spread, and last the spread's inverse. In those the loss
    is convex. `design @ point` is each run's distance below the curve, in spreads.
    """

    design: Array
    is_censored: Array
    weights: Array

    def loss(self, point: Array) -> float:
        from scipy.special import log_ndtr

        if (precision := point[-1]) <= 0:
            return math.inf
        margins = self.design @ point
        exact = (margins**2 + (_LEAST_SPREAD * precision) ** 2) / 2 - math.log(precision)
        return float(self.weights @ np.where(self.is_censored, -log_ndtr(margins), exact))

    def gradient(self, point: Array) -> Array:
        margins = self.design @ point
        slopes = np.where(self.is_censored, -_hazards(margins), margins)
        gradient: Array = (self.weights * slopes) @ self.design
        gradient[-1] += self._exact_weight * (_LEAST_SPREAD**2 * point[-1] - 1 / point[-1])
        return gradient

    def hessian(self, point: Array) -> Array:
        margins = self.design @ point
        hazards = _hazards(margins)
        curvatures = np.where(self.is_censored, hazards * (margins + hazards), 1)
        hessian: Array = (self.weights * curvatures * self.design.T) @ self.design
        hessian[-1, -1] += self._exact_weight * (_LEAST_SPREAD**2 + point[-1] ** -2)
        return hessian

    @property
    def _exact_weight(self) -> float:
        return float(self.weights @ ~self.is_censored)


def _hazards(margins: Array) -> Array:
    """The normal density over the distribution function, in a form that does not underflow."""
    from scipy.special import erfcx

    return np.asarray(math.sqrt(2 / math.pi) / erfcx(-margins / math.sqrt(2)))


def _fit(sample: _Sample, weights: Array, degree: int = 1) -> _Fit:
    """The most likely polynomial. Without censoring it is that of least squares."""
    from scipy.optimize import minimize

    domain = np.array([sample.sizes.min(), sample.sizes.max()])
    powers = np.vander(np.interp(sample.sizes, domain, (-1, 1)), degree + 1, increasing=True)
    roots = np.sqrt(weights)
    coefficients = np.linalg.lstsq(powers * roots[:, None], sample.logs * roots, rcond=None)[0]
    variance = np.average((sample.logs - powers @ coefficients) ** 2, weights=weights)
    best = np.append(coefficients, 1) / math.sqrt(variance + _LEAST_SPREAD**2)
    model = _Likelihood(np.column_stack([powers, -sample.logs]), sample.is_censored, weights)
    if sample.is_censored.any():
        best = minimize(
            model.loss, best, method="trust-exact", jac=model.gradient, hess=model.hessian
        ).x
    return _Fit(np.polynomial.Polynomial(best[:-1] / best[-1], domain), -model.loss(best))


def _slope_margin(sample: _Sample, weights: Array) -> float:
    """Half the 95% interval: Student's t times the slope's spread over resampled instances."""
    count = int(sample.instances.max()) + 1
    if count < _FEWEST_FOR_AN_INTERVAL:
        return math.nan
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    resampled = (weights * draw[sample.instances] for draw in draws)
    slopes = [_fit(sample, each).slope for each in resampled if sample.has_a_slope(each)]
    return t_quantile(count - 2) * float(np.std(slopes, ddof=1))


def _bends(sample: _Sample, weights: Array, line: _Fit) -> bool:
    """Whether a parabola fits better, both significantly and by enough to matter."""
    from scipy.special import fdtrc

    sizes = np.unique(sample.sizes[~sample.is_censored])
    count = weights[~sample.is_censored].sum()
    if len(sizes) < 3 or count < 4:
        return False
    parabola = _fit(sample, weights, degree=2)
    gain = max(0.0, parabola.log_likelihood - line.log_likelihood)
    # Without censoring, this is exactly the F test of the added term.
    p_value = fdtrc(1, count - 3, math.expm1(2 * gain / count) * (count - 3))
    departure = np.abs(parabola.curve(sizes) - line.curve(sizes)).max()
    return bool(p_value < _BEND_LEVEL and departure > math.log(_BEND_FACTOR))


def observations(
    runs: pd.DataFrame, series: ParameterSeries, settings: dict[str, Any]
) -> pd.DataFrame:
    """The runs of a series, with a `value` that is a lower bound where they are `censored`.

    It is missing for a run that says nothing of the cost, such as a crash, and for a heuristic on
    an instance that has no set.
    """
    runs = runs[runs.instance_id.isin(series.values.index)]
    sizes = runs.instance_id.map(series.values)
    is_timed = runs.feasible | ~runs.gives_up
    censored = (is_late(runs, settings) | (runs.status == "memout")) & is_timed
    if statistic := Measure.of(settings).statistic:
        bounds = runs[statistic].where(runs[statistic] > 0)
    else:
        bounds = charged_seconds(runs, settings).clip(SHORTEST_SECONDS, settings["time_limit"])
    values = runs.cost.where(runs.solved, bounds.where(censored))
    # To keep the other runs at a size where some have no bound would be to keep its easy ones.
    is_biased = (censored & values.isna()).groupby([runs.method, sizes]).transform("any")
    columns = {"size": sizes, "value": values.mask(is_biased), "censored": censored}
    return runs[["method", "instance_id"]].assign(**columns)


def _growth(runs: pd.DataFrame) -> dict[str, Any]:
    used = runs.dropna(subset="value")
    exact = used["size"][~used.censored]
    row = {
        "smallest": exact.min(),
        "largest": exact.max(),
        "runs": len(runs),
        "censored": int(used.censored.sum()),
        "left_out": len(runs) - len(used),
        "fits_badly": False,
    }
    instances = used.instance_id.factorize()[0]
    logs = np.log(used.value.to_numpy(float))
    sample = _Sample(used["size"].to_numpy(float), logs, used.censored.to_numpy(bool), instances)
    # The seeds of an instance share its weight.
    weights = 1 / np.bincount(instances)[instances]
    if not sample.has_a_slope(weights):
        return row
    line = _fit(sample, weights)
    margin = _slope_margin(sample, weights)
    return row | {
        "growth": math.exp(line.slope),
        "growth_low": math.exp(line.slope - margin),
        "growth_high": math.exp(line.slope + margin),
        "intercept": float(line.curve(0)),
        "fits_badly": _bends(sample, weights, line),
    }


def _with_upper_growth(runs: pd.DataFrame) -> dict[str, Any]:
    """A bad fit is repeated on the upper half of the sizes, where a fixed cost matters less."""
    row = _growth(runs)
    if not row["fits_badly"]:
        return row
    upper = _growth(runs[runs["size"] >= (row["smallest"] + row["largest"]) / 2])
    fit = {f"upper_{key}": value for key, value in upper.items() if key.startswith("growth")}
    return row | fit | {"upper_from": upper["smallest"]}


def size_series(runs: pd.DataFrame) -> list[ParameterSeries]:
    return series_of(runs, _SIZES)[0]


def growth_factors(runs: pd.DataFrame, settings: dict[str, Any]) -> pd.DataFrame:
    rows = [
        {"method": method, "family": series.title, "parameter": series.parameter}
        | _with_upper_growth(own)
        for series in size_series(runs)
        for method, own in observations(runs, series, settings).groupby("method", sort=False)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
