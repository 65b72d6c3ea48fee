"""Deciding the instances that no run did, so that a heuristic's misses on them are counted."""

import sqlite3
from contextlib import closing
from functools import partial

from whosways.runtime.parallel import map_unordered
from whosways.solvers.solve import solve
from whosways.studies.bench.database import StoredInstance

_LEAST_SECONDS = 10.0  # a limit that is meant for heuristics may be far too short to decide in
_OPEN = """
SELECT id FROM instances WHERE known = 'unknown' AND id IN (
    SELECT instance FROM runs GROUP BY instance
    HAVING count(influencers) = 0 AND sum(status = 'infeasible') = 0)"""


def settle_open_instances(
    database: sqlite3.Connection, time_limit: float, workers: int | None, scheduler: str | None
) -> None:
    """Store what `auto` finds as `known`. What it cannot decide is not tried again."""
    ids = database.execute(_OPEN).fetchall()
    if not ids:
        return
    jobs = ((number, StoredInstance.fetch(database, number)) for (number,) in ids)
    decide = partial(_decide, max(time_limit, _LEAST_SECONDS))
    with closing(map_unordered(decide, jobs, workers, scheduler)) as verdicts:
        for verdict in verdicts:
            with database:
                database.execute("UPDATE instances SET known = ? WHERE id = ?", verdict)


def _decide(time_limit: float, job: tuple[int, StoredInstance]) -> tuple[str, int]:
    number, stored = job
    status = solve(stored.instance(), time_limit=time_limit).status
    return "undecided" if status == "unknown" else str(status), number
