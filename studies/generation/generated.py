"""What `generate` returns."""

from dataclasses import dataclass, field
from typing import Any

from whosways.formats.documents import digest
from whosways.instances.instance import Instance
from whosways.instances.origin import Origin
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.result import Status
from whosways.runtime.version import VERSION


@dataclass(frozen=True)
class Generated:
    """An instance, and its entry in the manifest.

    Attributes
    ----------
    spec, seed, index
        The family as it was asked for. The instance is its draw number `index` with this seed.
    status, reason
        What is known, and how.
    witness
        For a feasible instance, the set that it was made from.
    columns
        If it was shuffled, the name (or else position) that each column had.
    defeats
        The method that it was mined for. Without a rate, that fails with the seeds 0, 1 and 2.
    defeat_rate, defeat_trials
        The share of fresh seeds with which that method failed, and their number.
    timed, seconds
        The method that it was graded for, and its CPU time.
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
    spec: str | None = None
    defeat_rate: float | None = None
    defeat_trials: int | None = None
    timed: str | None = None
    seconds: float | None = None

    @property
    def origin(self) -> Origin:
        """What an export says about where it comes from."""
        shuffled = self.columns is not None
        return Origin(VERSION, self.family, self.parameters, self.seed, self.index, shuffled)

    def to_dict(self) -> dict[str, Any]:
        """Its entry in `manifest.json`."""
        return {
            "file": f"{self.name}.json",
            "rule": str(self.instance.rule),
            "family": self.family,
            "spec": self.spec,
            "parameters": self.parameters,
            "seed": self.seed,
            "index": self.index,
            "shuffle": self.columns is not None,
            "status": self.status,
            "reason": self.reason,
            "witness": self.witness,
            "columns": self.columns,
            "defeats": self.defeats,
            "defeat_rate": self.defeat_rate,
            "defeat_trials": self.defeat_trials,
            "timed": self.timed,
            "seconds": self.seconds,
            "certificate": self.certificate and f"certificates/{self.name}.json",
            "digest": digest(self.instance),
        }
