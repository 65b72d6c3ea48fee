"""Evidence that can be stored, and checked without trusting a solver."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from whosways.instances.checker import Constraints, Objective, unexplained
from whosways.instances.instance import Instance, column_set, positions
from whosways.instances.proofs.proof_checker import Proof, find_proof_error
from whosways.runtime.errors import expect

CLAIMS = ("feasible", "infeasible", Objective.SMALLEST, Objective.FEWEST_ERRORS)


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
        # Collections become tuples. An array or an iterator could pass for empty where it is not,
        # and so waive a refutation.
        expect(self.constraints, Constraints)
        constraints = replace(
            self.constraints,
            required=_as_tuple(self.constraints.required, self.instance),
            forbidden=_as_tuple(self.constraints.forbidden, self.instance),
        )
        self.__dict__.update(
            constraints=constraints,
            witness=_as_tuple(self.witness, self.instance),
            refutations=tuple(self.refutations),
        )

    def obligations(self) -> list[Constraints]:
        """The questions that must have no answer for the claim to hold."""
        if self.witness is None:
            return [self.constraints]
        to_refute = []
        limits = self.constraints
        if self.claim == Objective.FEWEST_ERRORS:
            limits = replace(limits, max_errors=len(unexplained(self.instance, self.witness)))
            if limits.max_errors:
                to_refute.append(replace(limits, max_errors=limits.max_errors - 1))
        # Both objectives also claim that no smaller set does as well.
        if self.claim != "feasible" and self.witness:
            to_refute.append(replace(limits, max_size=len(self.witness) - 1))
        return to_refute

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
            if problem := find_proof_error(self.instance, limits, proof):
                return f"the refutation fails: {problem}"
        return None


@dataclass(frozen=True)
class FalseNegative:
    """An instance on which `method` with `seed` finds nothing, although `witness` is feasible.

    Attributes
    ----------
    ties
        For the Waterfall, what `waterfall_ties` said.
    source
        The function or command behind `method`, if that is a name that the user gave it.
    claimed
        Whether it did not just give up, but said that no set exists.
    objective, max_errors
        What it was asked for.
    miss_rates
        If `shrink` found the method to be randomised: the share of fresh seeds with which it
        missed, before and after. They are estimates, and are not saved with the evidence.
    """

    instance: Instance
    method: str
    seed: int
    witness: tuple[int, ...]
    name: str = ""
    ties: str | None = None
    source: str | None = None
    claimed: bool = False
    objective: str = Objective.ANY
    max_errors: int = 0
    miss_rates: tuple[float, float] | None = field(default=None, compare=False, repr=False)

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
