"""The logs of a tree's branches, joined into one proof with the checker's numbering."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from whosways.instances.arrays import Array
from whosways.instances.proofs.disk_backed import Chunk, SpillFile, proof_of
from whosways.instances.proofs.proof_checker import Proof, Step
from whosways.instances.task import Limits, Task
from whosways.runtime.errors import notices
from whosways.solvers.tree import tree_search
from whosways.solvers.tree.system import System


@dataclass(frozen=True)
class PresolveProof:
    """The steps that led from a task to a simpler one.

    Attributes
    ----------
    limits
        Those of the original task, which the finished proof refutes.
    rows, variables
        The checker's number for each row and column of the simpler task.
    """

    limits: Limits
    steps: list[Step]
    rows: list[int]
    variables: list[int]

    @staticmethod
    def empty(task: Task) -> "PresolveProof":
        return PresolveProof(task.limits, [], list(range(len(task.rows))), list(task.free))


class ProofLog:
    """Each branch writes a segment of the proof. A linked list keeps the segments in order."""

    def __init__(self, task: Task, system: System, presolve_proof: PresolveProof | None) -> None:
        start = presolve_proof or PresolveProof.empty(task)
        m, n = task.instance.matching.shape
        variables = [*start.variables, *range(n, n + m)]
        roots = len(system.root_rhs)
        self.decode = partial(_steps, np.array([*start.rows, *system.limit_rows]), variables)
        self.head = [*start.steps, ["parity"]] if roots > 1 else list(start.steps)
        self.limits = start.limits
        # This becomes None if the disk fills up.
        self.spill_file: SpillFile | None = SpillFile()
        self.segments: list[list[Chunk]] = [[] for _ in range(roots)]
        self.next_segment: list[int | None] = [*range(1, roots), None]

    def new_segment_after(self, segment: int) -> int:
        new = len(self.segments)
        self.segments.append([])
        self.next_segment.append(self.next_segment[segment])
        self.next_segment[segment] = new
        return new

    def take(self, segment: int, logs: list[Array]) -> None:
        """Move a branch's logs to the end of its segment."""
        try:
            if self.spill_file:
                self.segments[segment] += [self.spill_file.add(log.tobytes()) for log in logs]
        except OSError as error:
            notices.warning("no proof is kept: %s; TMPDIR names the folder for it", error.strerror)
            self.spill_file = None
        logs.clear()

    def proofs(self) -> dict[Limits, Proof | None]:
        """The finished proof, as `Answer.proofs` holds it."""
        if self.spill_file is None:
            return {self.limits: None}
        chunks: list[Chunk] = []
        segment: int | None = 0
        while segment is not None:
            chunks += self.segments[segment]
            segment = self.next_segment[segment]
        return {self.limits: proof_of(self.head, self.spill_file, chunks, self.decode)}


def _steps(row_numbers: Array, variables: list[int], content: bytes) -> Iterator[Step]:
    """Decode a log, whose layout `tree_search.py` describes."""
    numbers = np.frombuffer(content, np.int32)
    log = numbers.tolist()
    # Translating every number at once is quicker than picking out those that are rows.
    as_rows = row_numbers.take(numbers, mode="clip").tolist()
    place = 0
    while place < len(log):
        if log[place] == tree_search.SPLIT:
            yield ["split", variables[log[place + 1]], log[place + 2]]
            place += 3
        else:
            start = place + 2
            place = start + 2 * log[place + 1]
            yield ["combine", as_rows[start:place:2], log[start + 1 : place : 2]]
