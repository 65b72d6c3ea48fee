"""Evidence that can be stored, and checked without trusting a solver."""

from dataclasses import dataclass

from whosways.instances.checker import Constraints, unexplained
from whosways.instances.instance import Instance


@dataclass(frozen=True)
class Certificate:
    """An instance, the constraints of the question, and a set that answers it."""

    instance: Instance
    constraints: Constraints
    witness: tuple[int, ...]

    def objection(self) -> str | None:
        """Why the certificate is not valid, or None if it is."""
        problem = self.constraints.objection(self.witness, unexplained(self.instance, self.witness))
        return problem and f"the witness is no answer: {problem}"


@dataclass(frozen=True)
class FalseNegative:
    """An instance on which `method` with `seed` finds nothing, although `witness` is feasible."""

    instance: Instance
    method: str
    seed: int
    witness: tuple[int, ...]
    name: str = ""
    ties: str | None = None  # for the Waterfall, what `waterfall_ties` said
