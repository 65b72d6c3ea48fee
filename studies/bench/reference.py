"""Asking `auto` about the instances that no exact method of ours has decided.

That checks competitors' claims, and tells a heuristic's misses and its gap to the optimum.
"""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from whosways.instances.result import Status
from whosways.runtime.processes.parallel import map_unordered
from whosways.solvers.solve import CROSS_CHECK_SECONDS, solve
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
    """What is known apart from the runs. `best` is the objective's value for the set of `auto`."""

    instance: int
    known: str
    witness: str | None
    settled: bool
    best: int | None
    optimum: int | None


def stored_facts(database: sqlite3.Connection) -> list[Facts]:
    return list(map(Facts._make, database.execute(_FACTS)))


def open_instances(database: sqlite3.Connection, runs: Iterable[Run], objective: str) -> list[int]:
    """Those with a run that needs a truth which neither a run nor their source gives."""
    trusted = {name for (name,) in database.execute(_TRUSTED)}
    judged = set()
    claimed = set()
    decided = set()
    for run in runs:
        if run.method not in trusted:
            judged.add(run.instance)
            if run.status == "infeasible":
                claimed.add(run.instance)
        elif run.status in ("infeasible", "optimal"):
            decided.add(run.instance)
        if run.influencers is not None and objective == "any":
            decided.add(run.instance)
    wanted = []
    for facts in stored_facts(database):
        if facts.known == "infeasible":
            enough = objective != "fewest-errors"
        else:  # to refute a claim it takes the set itself
            shown = facts.witness is not None or facts.instance not in claimed
            enough = objective == "any" and facts.known == "feasible" and shown
        if facts.instance in judged and not (enough or facts.settled or facts.instance in decided):
            wanted.append(facts.instance)
    return wanted


@dataclass(frozen=True)
class Settler:
    objective: str
    time_limit: float

    def settle(
        self,
        database: sqlite3.Connection,
        ids: list[int],
        workers: int | None,
        scheduler: str | None,
    ) -> None:
        """What `auto` cannot decide is not tried again."""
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
        best = {"smallest": len(result.influencers), "fewest-errors": result.errors}.get(
            self.objective
        )
        optimum = best if result.status is Status.OPTIMAL or best == result.bound else None
        if result.errors:
            return Facts(number, "unknown", None, True, best, optimum)
        return Facts(number, "feasible", str(list(result.influencers)), True, best, optimum)
