"""The threshold rules, each as the paper defines it and as linear rows."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from whosways.instances.arrays import Array, Flags, Ints, Signs
from whosways.instances.limits import MAX_THRESHOLD
from whosways.runtime.errors import InputError, excerpt, whole_number


class Rule(ABC):
    """When an agent changes its opinion. `str(rule)` is its name in files and commands."""

    @abstractmethod
    def changes(self, agree: Array, disagree: Array) -> Flags:
        """Apply the rule to the numbers of influencers who agree and disagree with the agent."""

    @abstractmethod
    def compile(self, matching: Signs, changed: Flags) -> tuple[Signs, Ints]:
        """Return C and b such that a set with indicator x explains example k iff C[k] x ≥ b[k]."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rule) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))


@dataclass(frozen=True, eq=False)
class Margin(Rule):
    """Change iff the influencers who disagree outnumber those who agree by more than `tau`."""

    tau: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "tau", whole_number(self.tau, "tau", most=MAX_THRESHOLD))

    def changes(self, agree: Array, disagree: Array) -> Flags:
        return disagree - agree > self.tau

    def compile(self, matching: Signs, changed: Flags) -> tuple[Signs, Ints]:
        # If the target changed, the matching influencers lead by more than τ. Otherwise they trail
        # by at most τ.
        rhs = changed.astype(np.int64)
        if self.tau:
            rhs = rhs * (2 * self.tau + 1) - self.tau
        return matching, rhs

    def __str__(self) -> str:
        return f"margin:{self.tau}" if self.tau else "majority"


class Majority(Margin):
    """Change iff more influencers disagree than agree. Equal to `Margin(0)`."""

    def __init__(self) -> None:
        super().__init__(0)

    def __repr__(self) -> str:
        return "Majority()"


@dataclass(frozen=True, eq=False)
class AllBut(Rule):
    """Change iff at most `kappa` influencers agree."""

    kappa: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "kappa", whole_number(self.kappa, "kappa", most=MAX_THRESHOLD))

    def changes(self, agree: Array, disagree: Array) -> Flags:
        return agree <= self.kappa

    def compile(self, matching: Signs, changed: Flags) -> tuple[Signs, Ints]:
        # If the target changed, at most κ influencers fail to match. Otherwise more than κ match.
        rows = np.where(changed[:, None], np.minimum(matching, 0), np.maximum(matching, 0))
        return rows, np.where(changed, -self.kappa, self.kappa + 1)

    def __str__(self) -> str:
        return f"all-but:{self.kappa}" if self.kappa else "unanimity"


class Unanimity(AllBut):
    """Change iff no influencer agrees. Equal to `AllBut(0)`."""

    def __init__(self) -> None:
        super().__init__(0)

    def __repr__(self) -> str:
        return "Unanimity()"


MAJORITY = Majority()


def rules_up_to(threshold: int) -> list[Rule]:
    """The margin rules from majority on, and then the all-but rules from unanimity on."""
    raised = range(1, threshold + 1)
    return [MAJORITY, *map(Margin, raised), Unanimity(), *map(AllBut, raised)]


def as_rule(rule: object) -> Rule:
    """Accept a rule, or its name: `majority`, `margin:TAU`, `unanimity` or `all-but:KAPPA`."""
    # The solvers and the proof checker know these four; a subclass could get a wrong "infeasible".
    if isinstance(rule, Rule) and type(rule) in (Majority, Margin, Unanimity, AllBut):
        return rule
    name = rule.strip().lower() if isinstance(rule, str) else ""
    if name == "majority":
        return MAJORITY
    if name == "unanimity":
        return Unanimity()
    if found := re.fullmatch(r"margin:(?:tau=)?([0-9]{1,18})", name):
        return Margin(int(found[1]))
    if found := re.fullmatch(r"all-but:(?:kappa=)?([0-9]{1,18})", name):
        return AllBut(int(found[1]))
    raise InputError(
        f"unknown rule {excerpt(rule)}: choose from majority, margin:TAU, unanimity, all-but:KAPPA"
    )
