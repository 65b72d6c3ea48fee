"""The logs of a tree's branches, joined into one proof in the checker's terms."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from whosways.instances.arrays import Array
from whosways.instances.proofs.disk_backed import Piece, Spool, proof_of
from whosways.instances.proofs.proof_checker import Proof
from whosways.instances.task import Limits, Task
from whosways.runtime.errors import notices
from whosways.solvers.tree import tree_search
from whosways.solvers.tree.system import System


@dataclass(frozen=True)
class Preface:
    """The steps that led from a task to a simpler one, and the proof's names for what is left."""

    limits: Limits  # of the first task
    steps: list[list[Any]]
    rows: list[int]
    variables: list[int]

    @staticmethod
    def empty(task: Task) -> "Preface":
        return Preface(task.limits, [], list(range(len(task.rows))), list(task.free))


class ProofLog:
    """Each branch writes a stretch of the proof, and the stretches are kept in its order."""

    def __init__(self, task: Task, system: System, preface: Preface | None) -> None:
        preface = preface or Preface.empty(task)
        m, n = task.instance.matching.shape
        variables = [*preface.variables, *range(n, n + m)]
        self.decode = partial(_steps, np.array([*preface.rows, *system.limit_rows]), variables)
        self.head = preface.steps + [["parity"]] * (len(system.cases) - 1)
        self.limits = preface.limits
        self.spool: Spool | None = Spool()
        self.stretches: list[list[Piece]] = [[] for _ in system.cases]
        self.following: list[int | None] = [*range(1, len(system.cases)), None]

    def stretch_after(self, number: int) -> int:
        self.stretches.append([])
        self.following.append(self.following[number])
        self.following[number] = len(self.stretches) - 1
        return len(self.stretches) - 1

    def take(self, number: int, logs: list[Array]) -> None:
        try:
            if self.spool:
                self.stretches[number] += [self.spool.add(log.tobytes()) for log in logs]
        except OSError as error:
            notices.warning("no proof is kept: %s; TMPDIR names the folder for it", error.strerror)
            self.spool = None
        logs.clear()

    def proofs(self) -> dict[Limits, Proof | None]:
        if self.spool is None:
            return {self.limits: None}
        pieces: list[Piece] = []
        number: int | None = 0
        while number is not None:
            pieces += self.stretches[number]
            number = self.following[number]
        return {self.limits: proof_of(self.head, self.spool, pieces, self.decode)}


def _steps(row_names: Array, variables: list[int], content: bytes) -> Iterator[list[Any]]:
    numbers = np.frombuffer(content, np.int32)
    log = numbers.tolist()
    as_rows = row_names.take(numbers, mode="clip").tolist()
    place = 0
    while place < len(log):
        if log[place] == tree_search.SPLIT:
            yield ["split", variables[log[place + 1]], log[place + 2]]
            place += 3
        else:
            start = place + 2
            place = place + 2 + 2 * log[place + 1]
            yield ["combine", as_rows[start:place:2], log[start + 1 : place : 2]]
