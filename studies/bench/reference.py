"""Reference answers: `auto` solves the instances that no exact method of ours has decided.

They check competitors' claims, and show a heuristic's misses and its gap to the optimum.
"""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from whosways.instances.checker import Objective
from whosways.instances.result import Status
from whosways.runtime.processes.parallel import map_unordered
from whosways.solvers.cross_check import CROSS_CHECK_SECONDS
from whosways.solvers.solve import solve
from whosways.studies.bench.database import StoredInstance, insert
from whosways.studies.bench.runs import Run

_FACTS = """
SELECT id, known, witness, coalesce(settled, 0), best, optimum
FROM instances LEFT JOIN instance_facts ON instance = id"""
_TRUSTED = """
SELECT name FROM methods LEFT JOIN method_versions USING (name) WHERE coalesce(trusted, complete)"""
_STORE = """
UPDATE instance_facts SET settled = 1, witness = coalesce(:witness, witness), best = :best,
    optimum = :optimum WHERE instance = :instance"""


class Facts(NamedTuple):
    """What is known about an instance apart from the runs.

    Attributes
    ----------
    known
        Its status.
    has_reference
        Whether `auto` has been asked about it.
    best, optimum
        The objective's value for the set that `auto` found, and the same if that is proved optimal.
    """

    instance: int
    known: str
    witness: str | None
    has_reference: bool
    best: int | None
    optimum: int | None


def stored_facts(database: sqlite3.Connection) -> list[Facts]:
    return list(map(Facts._make, database.execute(_FACTS)))


def open_instances(database: sqlite3.Connection, runs: Iterable[Run], objective: str) -> list[int]:
    """The instances that need a reference answer to judge some run on them."""
    trusted = {name for (name,) in database.execute(_TRUSTED)}
    to_judge = set()
    claimed_infeasible = set()
    decided = set()
    for run in runs:
        if run.method not in trusted:
            to_judge.add(run.instance)
            if run.status == Status.INFEASIBLE:
                claimed_infeasible.add(run.instance)
        elif run.status in (Status.INFEASIBLE, Status.OPTIMAL):
            decided.add(run.instance)
        if run.influencers is not None and objective == Objective.ANY:
            decided.add(run.instance)
    to_judge -= decided
    return [
        facts.instance
        for facts in stored_facts(database)
        if facts.instance in to_judge
        and not _is_enough(facts, objective, facts.instance in claimed_infeasible)
    ]


def _is_enough(facts: Facts, objective: str, is_claimed_infeasible: bool) -> bool:
    """Whether these facts suffice to judge any run, or `auto` has already had its try."""
    if facts.has_reference:
        return True
    if facts.known == Status.INFEASIBLE:
        return objective != Objective.FEWEST_ERRORS
    if facts.known != Status.FEASIBLE or objective != Objective.ANY:
        return False
    # To refute a claim, it takes the set itself.
    return facts.witness is not None or not is_claimed_infeasible


@dataclass(frozen=True)
class ReferenceSolver:
    objective: str
    time_limit: float

    def solve_all(
        self,
        database: sqlite3.Connection,
        ids: list[int],
        workers: int | None,
        scheduler: str | None,
    ) -> None:
        """Solve these instances, and store the facts. What stays undecided is not tried again."""
        jobs = ((number, StoredInstance.fetch(database, number)) for number in ids)
        with closing(map_unordered(self, jobs, workers, scheduler)) as outcomes:
            for facts in outcomes:
                with database:
                    insert(database, "instance_facts", ["instance"], [[facts.instance]])
                    database.execute(_STORE, facts._asdict())
                    if facts.known != "unknown":
                        update = "UPDATE instances SET known = :known WHERE id = :instance"
                        database.execute(update, facts._asdict())

    def __call__(self, job: tuple[int, StoredInstance]) -> Facts:
        number, stored = job
        # A limit that is meant for heuristics may be far too short to decide in.
        seconds = max(self.time_limit, CROSS_CHECK_SECONDS)
        result = solve(stored.instance(), objective=self.objective, time_limit=seconds)
        if result.influencers is None:
            return Facts(number, str(result.status), None, True, None, None)
        best = None
        if self.objective != Objective.ANY:
            is_size = self.objective == Objective.SMALLEST
            best = len(result.influencers) if is_size else result.errors
        optimum = best if result.status is Status.OPTIMAL or best == result.bound else None
        if result.errors:
            return Facts(number, "unknown", None, True, best, optimum)
        return Facts(number, "feasible", str(list(result.influencers)), True, best, optimum)
