"""One run of a method on an instance, inside a helper process."""

import sqlite3
import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from whosways.instances.instance import Instance
from whosways.instances.result import timed_out
from whosways.runtime.errors import InputError, WrongAnswerError
from whosways.runtime.processes.parallel import Failure
from whosways.runtime.processes.watchdog import off_the_clock
from whosways.solvers.resolved_method import Choice
from whosways.solvers.solve import attempt
from whosways.solvers.warm_up import warm_up
from whosways.studies.bench.database import StoredInstance, describe_environment


class Job(NamedTuple):
    instance: int  # its id
    method: str
    seed: int
    stored: StoredInstance


class Run(NamedTuple):
    """A row of `runs`, with the environment described, not numbered; and its program's time."""

    instance: int
    method: str
    seed: int
    status: str
    seconds: float
    influencers: str | None = None
    size: int | None = None
    errors: int | None = None
    bound: int | None = None
    detail: str = ""
    environment: str | None = None
    program_seconds: float | None = None

    @staticmethod
    def failed(job: Job, status: str, seconds: float, detail: str) -> "Run":
        return Run(job.instance, job.method, job.seed, status, seconds, detail=detail)

    @staticmethod
    def of(outcome: "Run | Failure") -> "Run":
        if isinstance(outcome, Failure):
            return Run.failed(outcome.job, outcome.cause, outcome.seconds, outcome.detail)
        return outcome


RUN_COLUMNS = Run._fields[:-1]


def stored_runs(database: sqlite3.Connection) -> list[Run]:
    """All but those of competitors' earlier versions."""
    query = f"""
        SELECT {", ".join(RUN_COLUMNS)} FROM runs
        WHERE method NOT IN (SELECT name FROM method_versions WHERE superseded IS NOT NULL)"""
    return [Run(*row) for row in database.execute(query)]


@dataclass
class Runner:
    choices: dict[str, Choice]
    objective: str
    time_limit: float
    warm: set[str] = field(default_factory=set)
    last: tuple[StoredInstance, Instance] | None = None

    @cached_property
    def environment(self) -> str:
        return describe_environment()

    def __call__(self, job: Job) -> Run:
        if job.method not in self.warm:
            with off_the_clock():
                warm_up(self.choices[job.method])
                _ = self.environment
            self.warm.add(job.method)
        if self.last is None or self.last[0] is not job.stored:  # its seeds come in a row
            self.last = job.stored, job.stored.instance()
        run = self._attempt(job, self.last[1])
        if run.seconds >= self.time_limit:
            self.warm.clear()  # a solver's process may have been killed
        return run

    def _attempt(self, job: Job, instance: Instance) -> Run:
        started = time.monotonic()
        limit = self.time_limit
        try:
            result = attempt(instance, self.choices[job.method], self.objective, limit, job.seed)
        except Exception as error:
            run = Run.failed(job, _status_of(error), time.monotonic() - started, str(error))
            return run._replace(environment=self.environment)
        members = result.influencers
        return Run(
            instance=job.instance,
            method=job.method,
            seed=job.seed,
            status="timeout" if timed_out(result, limit) else str(result.status),
            seconds=result.seconds,
            influencers=None if members is None else str(list(members)),
            size=None if members is None else len(members),
            errors=result.errors,
            bound=result.bound,
            detail=result.method,
            environment=self.environment,
            program_seconds=result.program_seconds,
        )


def _status_of(error: Exception) -> str:
    if isinstance(error, MemoryError) or getattr(error, "out_of_memory", False):
        return "memout"
    if isinstance(error, InputError):
        return "unsupported"
    return "wrong" if isinstance(error, WrongAnswerError) else "crash"
