"""The verdicts of an audit, and the figures that summarise them."""

from collections.abc import Mapping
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


@dataclass(frozen=True)
class AuditedInstance:
    """One instance of an audit, found or missed.

    Attributes
    ----------
    missed
        Whether the heuristic left it without a set, or None if none is known to exist.
    changed_share
        The share of its examples in which the target changed.
    known_size
        The size of the set that it was made from, if that is known. A set that a method found does
        not stand in for it, since its size would depend on who found it.
    parameters
        Its family and the parameters of that, if it was generated.
    """

    index: int
    name: str
    verdict: Verdict
    missed: bool | None
    candidates: int
    examples: int
    changed_share: float | None
    known_size: int | None
    parameters: Mapping[str, object] | None
