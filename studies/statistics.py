"""Rates and their uncertainty."""

import math
from dataclasses import dataclass
from statistics import NormalDist

#: Why a method has no set for an instance.
CAUSES = ("gave-up", "timeout", "memout", "crash", "wrong", "unsupported")


def wilson_interval(events: float, trials: int, confidence: float = 0.95) -> tuple[float, float]:
    """Wilson's score interval for a proportion, which stays honest at zero events."""
    if not trials:
        return 0.0, 1.0
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    centre = (events + z * z / 2) / (trials + z * z)
    spread = z * math.sqrt(events * (trials - events) / trials + z * z / 4) / (trials + z * z)
    return (centre - spread if events else 0.0), (centre + spread if events < trials else 1.0)


@dataclass(frozen=True)
class MissRate:
    """How often a heuristic left a feasible instance unsolved, for whatever cause.

    `undecided` counts those that it left unsolved, and that may or may not be feasible. An
    instance that was tried with several seeds counts once, and is missed by a share.
    """

    misses: float
    feasible: int
    undecided: int = 0

    @property
    def rate(self) -> float | None:
        """With undecided instances, the least that it can be."""
        return self.misses / self.feasible if self.feasible else None

    @property
    def interval(self) -> tuple[float, float]:
        """At 95%. The upper end takes every undecided instance for a miss."""
        low, _ = wilson_interval(self.misses, self.feasible)
        _, high = wilson_interval(self.misses + self.undecided, self.feasible + self.undecided)
        return low, high


def sign_test(wins: int, losses: int) -> float:
    """The exact two-sided p-value that both are as likely. On discordant pairs it is McNemar's."""
    n = wins + losses
    fewer = min(wins, losses)
    whole = math.lgamma(n + 1) - n * math.log(2)
    logs = (whole - math.lgamma(k + 1) - math.lgamma(n - k + 1) for k in range(fewer + 1))
    return min(1.0, 2 * sum(map(math.exp, logs)))


def t_quantile(freedom: int, confidence: float = 0.95) -> float:
    """The t within ± which Student's distribution has this much of its mass."""
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    if freedom > 200:
        return z + (z**3 + z) / (4 * freedom)
    low = 0.0
    high = math.pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        if _t_mass(angle, freedom) < confidence:
            low = angle
        else:
            high = angle
    return math.sqrt(freedom) * math.tan(low)


def _t_mass(angle: float, freedom: int) -> float:
    """The closed form for whole degrees of freedom, at t = √freedom · tan(angle)."""
    odd = freedom % 2
    cosine = math.cos(angle)
    term = cosine if odd else 1.0
    total = 0.0
    for k in range(1 + odd, freedom, 2):
        total += term
        term *= cosine * cosine * k / (k + 1)
    return 2 / math.pi * (angle + math.sin(angle) * total) if odd else math.sin(angle) * total
