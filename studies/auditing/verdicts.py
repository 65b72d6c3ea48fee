"""The verdicts of an audit, and the figures that summarise them."""

from dataclasses import dataclass
from enum import StrEnum


class Verdict(StrEnum):
    """How a heuristic did on one instance."""

    FOUND = "found"
    FALSE_NEGATIVE = "false-negative"
    TRUE_NEGATIVE = "true-negative"
    FALSE_POSITIVE = "false-positive"
    UNDECIDED = "undecided"
    FALSE_CLAIM = "false-claim"
    CRASH = "crash"


@dataclass(frozen=True)
class SetSize:
    """The size of a set that the heuristic found, and the proved optimum if time sufficed."""

    index: int
    name: str
    size: int
    optimum: int | None


@dataclass(frozen=True)
class Gap:
    """By how many agents the sets exceed the optimum, over the `proved` instances."""

    proved: int
    unproved: int
    optimal: int
    mean: float | None
    largest: int | None


@dataclass(frozen=True)
class SweepPoint:
    """The instances with one number of examples. The rate and interval are as for a whole audit."""

    examples: int
    instances: int
    feasible: int
    misses: int
    undecided: int
    false_negative_rate: float | None
    interval: tuple[float, float]
