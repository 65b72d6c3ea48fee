"""What `generate` returns."""

from dataclasses import dataclass, field
from typing import Any

from whosways.formats.documents import digest
from whosways.instances.instance import Instance
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.result import Status


@dataclass(frozen=True)
class Generated:
    """An instance, and its entry in the manifest.

    Attributes
    ----------
    seed, index
        With the family and parameters, these reproduce the instance.
    status, reason
        What is known, and how.
    witness
        For a feasible instance, the set that it was made from.
    columns
        If it was shuffled, the name (or else position) that each column had.
    defeats
        The method that it was mined for, which fails on it with the seeds 0, 1 and 2.
    certificate
        The proof of its status, if one was asked for and could be made in time.
    """

    instance: Instance
    name: str
    family: str
    parameters: dict[str, Any]
    seed: int
    index: int
    status: Status
    reason: str
    witness: tuple[int, ...] | None = field(repr=False)
    columns: list[str | int] | None = field(default=None, repr=False)
    defeats: str | None = None
    certificate: Certificate | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Its entry in `manifest.json`."""
        return {
            "file": f"{self.name}.json",
            "rule": str(self.instance.rule),
            "family": self.family,
            "parameters": self.parameters,
            "seed": self.seed,
            "index": self.index,
            "status": self.status,
            "reason": self.reason,
            "witness": self.witness,
            "columns": self.columns,
            "defeats": self.defeats,
            "certificate": self.certificate and f"certificates/{self.name}.json",
            "digest": digest(self.instance),
        }
