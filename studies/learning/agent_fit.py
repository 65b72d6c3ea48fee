"""What is learned about one agent."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from whosways.instances.instance import Name
from whosways.instances.rules import Rule

STATUSES = ("feasible", "approximate", "infeasible", "unknown", "no-data")
BACKBONE_KINDS = ("certain", "excluded", "open", "unknown")


@dataclass(frozen=True)
class AgentFit:
    """One agent of a learned network.

    Attributes
    ----------
    status
        `feasible`: the set explains every example. `approximate`: all but `errors`, when learning
        with noise. `infeasible`: no set does. `unknown`: not decided. `no-data`: no example.
    influencers
        The set, or None. An empty one is a finding; None is the lack of one.
    examples
        The updates in which the agent's own opinion is recorded, before and after.
    identified
        Whether the examples single the set out. A proof if the backbone is settled, and
        otherwise an estimate.
    fitting_rules, undecided_rules
        The rules with a feasible set, and those not settled.
    certain, excluded, open, unknown
        The backbone, if it was asked for.
    """

    status: str
    examples: int
    influencers: tuple[Name, ...] | None = None
    rule: Rule | None = None
    errors: int | None = None
    identified: bool = False
    fitting_rules: tuple[Rule, ...] = field(default=(), repr=False)
    undecided_rules: tuple[Rule, ...] = field(default=(), repr=False)
    certain: tuple[Name, ...] = field(default=(), repr=False)
    excluded: tuple[Name, ...] = field(default=(), repr=False)
    open: tuple[Name, ...] = field(default=(), repr=False)
    unknown: tuple[Name, ...] = field(default=(), repr=False)

    def renamed(self, names: Sequence[Name]) -> "AgentFit":
        """The same fit, with each position j among its agents replaced by `names[j]`."""
        changes: dict[str, Any] = {
            key: tuple(map(names.__getitem__, members))
            for key in ("influencers", *BACKBONE_KINDS)
            if (members := getattr(self, key))
        }
        return replace(self, **changes)
