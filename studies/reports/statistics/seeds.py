"""How much a measure varies between seeds and between instances: an analysis of variance.

It takes the logarithms on the instances that were solved under every seed. The intervals are
Student's, corrected for skewness.
"""

import math

import numpy as np
import pandas as pd

from whosways.instances.arrays import Array
from whosways.studies.statistics import t_quantile

_FEWEST_INSTANCES = 3


def _factor(name: str, shares: Array) -> dict[str, float]:
    """The geometric standard deviation of which each instance has this share of the variance."""
    from scipy.stats import skew

    count = len(shares)
    ends = np.full(2, shares.mean())
    if error := shares.std(ddof=1) / math.sqrt(count):
        # Squares are skewed, so Student's interval needs Hall's correction.
        quantiles = t_quantile(count - 1) * np.array([1, -1])
        if abs(lean := float(skew(shares)) / math.sqrt(count)) > 1e-9:
            quantiles = 3 / lean * (np.cbrt(1 + lean * (quantiles - lean / 6)) - 1)
        ends -= error * quantiles
    centre, low, high = np.exp(np.sqrt(np.maximum([shares.mean(), *ends], 0)))
    return {name: centre, f"{name}_low": low, f"{name}_high": high}


def seed_variation(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each method, over the instances that it solved under each of several seeds."""
    rows = []
    for method, own in runs.groupby("method", sort=False):
        groups = np.log(own.cost.where(own.solved)).groupby(own.instance_id)
        instances = groups.agg(["mean", "var", "count", "size"]).query("size > 1")
        kept = instances[instances["count"] == instances["size"]]
        if len(kept) < _FEWEST_INSTANCES:
            continue
        squares = (kept["mean"] - kept["mean"].mean()) ** 2 * len(kept) / (len(kept) - 1)
        # An instance's mean still holds some of its seeds' variance, which is taken out.
        between = squares - kept["var"] / kept["count"]
        rows.append(
            {"method": method, "instances": len(kept), "left_out": len(instances) - len(kept)}
            | _factor("between_seeds", kept["var"].to_numpy())
            | _factor("between_instances", between.to_numpy())
        )
    return pd.DataFrame(rows)
