"""Evidence that can be stored, and checked without trusting a solver."""

from dataclasses import dataclass, field, replace

from whosways.instances.checker import Constraints, unexplained
from whosways.instances.instance import Instance
from whosways.instances.proof import Proof, flaw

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

    def obligations(self) -> list[Constraints]:
        """The questions that must have no answer for the claim to hold."""
        if self.witness is None:
            return [self.constraints]
        better, limits = [], self.constraints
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
        if self.witness is not None:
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
    """An instance on which `method` with `seed` finds nothing, although `witness` is feasible."""

    instance: Instance
    method: str
    seed: int
    witness: tuple[int, ...]
    name: str = ""
    ties: str | None = None  # for the Waterfall, what `waterfall_ties` said
