"""Evidence that can be stored, and checked without trusting a solver."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from whosways.instances.checker import Constraints, unexplained
from whosways.instances.instance import Instance, column_set, positions
from whosways.instances.proofs.proof_checker import Proof, flaw
from whosways.runtime.errors import expect

CLAIMS = ("feasible", "infeasible", "smallest", "fewest-errors")


@dataclass(frozen=True)
class Certificate:
    """A claim about an instance under some constraints, with all that is needed to check it.

    Attributes
    ----------
    claim
        `feasible`, `infeasible`, or that the witness is the `smallest` or has the `fewest-errors`.
    witness
        The set, unless the claim is `infeasible`.
    refutations
        A proof for each of `obligations()`.
    """

    instance: Instance
    constraints: Constraints
    claim: str
    witness: tuple[int, ...] | None
    refutations: tuple[Proof, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        # An array or an iterator could pass for empty where it is not, and waive an obligation.
        expect(limits := self.constraints, Constraints)
        self.__dict__.update(
            constraints=replace(
                limits,
                required=_as_tuple(limits.required, self.instance),
                forbidden=_as_tuple(limits.forbidden, self.instance),
            ),
            witness=_as_tuple(self.witness, self.instance),
            refutations=tuple(self.refutations),
        )

    def obligations(self) -> list[Constraints]:
        """The questions that must have no answer for the claim to hold."""
        if self.witness is None:
            return [self.constraints]
        better = []
        limits = self.constraints
        if self.claim == "fewest-errors":
            limits = replace(limits, max_errors=len(unexplained(self.instance, self.witness)))
            if limits.max_errors:
                better.append(replace(limits, max_errors=limits.max_errors - 1))
        if self.claim != "feasible" and self.witness:
            better.append(replace(limits, max_size=len(self.witness) - 1))
        return better

    def objection(self) -> str | None:
        """Why the certificate does not prove its claim, or None if it does."""
        if self.claim not in CLAIMS or (self.witness is None) != (self.claim == "infeasible"):
            return "every claim but infeasible needs a witness, and that one takes none"
        Constraints.checked(self.instance, **asdict(self.constraints))
        if self.witness is not None:
            if len(column_set(self.instance, self.witness, "the witness")) < len(self.witness):
                return "the witness names a column twice"
            wrong = unexplained(self.instance, self.witness)
            if problem := self.constraints.objection(self.witness, wrong):
                return f"the witness is no answer: {problem}"
        obligations = self.obligations()
        if len(obligations) != len(self.refutations):
            return f"it needs {len(obligations)} refutations, but has {len(self.refutations)}"
        for limits, proof in zip(obligations, self.refutations, strict=True):
            if problem := flaw(self.instance, limits, proof):
                return f"the refutation fails: {problem}"
        return None


@dataclass(frozen=True)
class FalseNegative:
    """An instance on which `method` with `seed` finds nothing, although `witness` is feasible.

    Attributes
    ----------
    source
        What `method` is the name of, if it was given one.
    claimed
        Whether it did not just give up, but said that no set exists.
    objective, max_errors
        What it was asked for.
    """

    instance: Instance
    method: str
    seed: int
    witness: tuple[int, ...]
    name: str = ""
    ties: str | None = None  # for the Waterfall, what `waterfall_ties` said
    source: str | None = None
    claimed: bool = False
    objective: str = "any"
    max_errors: int = 0

    def __post_init__(self) -> None:
        self.__dict__.update(witness=_as_tuple(self.witness, self.instance))


def _as_tuple(columns: Any, instance: Instance) -> Any:
    """Any collection as a tuple of Python's own numbers. The rest is left for a check to refuse."""
    if isinstance(columns, str) or not isinstance(columns, Iterable):
        return columns
    plain = [j.item() if isinstance(j, np.generic) else j for j in columns]
    if any(isinstance(j, str) for j in plain):
        plain = positions(plain, instance.agents, "a set")
    return tuple(plain)
