"""Rates and their uncertainty."""

import math
from statistics import NormalDist


def wilson_interval(events: int, trials: int, confidence: float = 0.95) -> tuple[float, float]:
    """Wilson's score interval for a proportion, which stays honest at zero events."""
    if not trials:
        return 0.0, 1.0
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    centre = (events + z * z / 2) / (trials + z * z)
    spread = z * math.sqrt(events * (trials - events) / trials + z * z / 4) / (trials + z * z)
    return (centre - spread if events else 0.0), (centre + spread if events < trials else 1.0)
