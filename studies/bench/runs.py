"""One run of a method on an instance, inside a worker process."""

import json
import sqlite3
import time
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from whosways.instances.instance import Instance
from whosways.instances.result import timed_out
from whosways.runtime.enums import Cause
from whosways.runtime.errors import CrashError, InputError, MachineError, WrongAnswerError
from whosways.runtime.processes.cpu_time import CpuMeter
from whosways.runtime.processes.parallel import Failure
from whosways.runtime.processes.worker_main import off_the_clock
from whosways.solvers.checked_run import run_for_study
from whosways.solvers.external.programs import Program
from whosways.solvers.resolved_method import ResolvedMethod
from whosways.solvers.warm_up import WarmMethods
from whosways.studies.bench.database import StoredInstance, describe_environment
from whosways.studies.bench.fingerprints.source_files import file_digest
from whosways.studies.bench.method_facts import ProgramVersion


class RunRequest(NamedTuple):
    """A run to be made. `instance` is the id of the `stored` one."""

    instance: int
    method: str
    seed: int
    stored: StoredInstance


class Run(NamedTuple):
    """A row of the table `runs`, with the time of any outside program and the CPU time.

    Attributes
    ----------
    status
        A `Status`, or the `Cause` of a failure.
    influencers
        The set, as JSON.
    environment
        The description of the machine, which the table holds by its number.
    started
        The time at which it began, in seconds since 1970.
    statistics
        The method's own counts, as JSON.
    program
        The version of the outside program that made it.
    """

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
    cpu_seconds: float | None = None
    started: float | None = None
    statistics: str | None = None
    program: ProgramVersion | None = None

    @staticmethod
    def failed(job: RunRequest, status: str, seconds: float, detail: str) -> "Run":
        return Run(job.instance, job.method, job.seed, status, seconds, detail=detail)

    @staticmethod
    def of(outcome: "Run | Failure[RunRequest]") -> "Run":
        if isinstance(outcome, Failure):
            run = Run.failed(outcome.job, outcome.cause, outcome.seconds, outcome.detail)
            started = time.time() - outcome.seconds
            return run._replace(cpu_seconds=outcome.cpu_seconds, started=started)
        return outcome


RUN_COLUMNS = Run._fields[: Run._fields.index("program_seconds")]


def stored_runs(database: sqlite3.Connection) -> list[Run]:
    """The runs in the database, except those of a competitor's earlier versions."""
    query = f"""
        SELECT {", ".join(RUN_COLUMNS)} FROM runs
        WHERE method NOT IN (SELECT name FROM method_versions WHERE superseded IS NOT NULL)"""
    return [Run(*row) for row in database.execute(query)]


@dataclass
class Runner:
    """Makes runs. It remembers which methods are warmed up, and the last instance that it built."""

    resolved_methods: dict[str, ResolvedMethod]
    objective: str
    time_limit: float
    warm: WarmMethods = field(default_factory=WarmMethods)
    last: tuple[StoredInstance, Instance] | None = None
    meter: CpuMeter = field(default_factory=CpuMeter)
    executables: dict[str, str] = field(default_factory=dict)

    @cached_property
    def environment(self) -> str:
        return describe_environment()

    def __call__(self, job: RunRequest) -> Run:
        resolved = self.resolved_methods[job.method]
        program = resolved.method.run
        if not self.warm.is_warm(resolved):
            with off_the_clock(restart=True):
                self.warm.warm_up(resolved)
                _ = self.environment
                if isinstance(program, Program):
                    executable = Path(program.command.local_executable)
                    self.executables[job.method] = file_digest(executable).hex()
        # The runs of one instance come in a row, so it is built only once for them.
        if self.last is None or self.last[0] is not job.stored:
            self.last = job.stored, job.stored.instance()
        started = time.time()
        self.meter.start()
        run = self._run(job, self.last[1])
        run = run._replace(cpu_seconds=self.meter.stop().total, started=started)
        if isinstance(program, Program):
            run = run._replace(program=ProgramVersion(self.executables[job.method], program.banner))
        if run.seconds >= self.time_limit and resolved.method.parts:
            # The process of one of its parts may have been killed.
            self.warm.forget(resolved)
        return run

    def _run(self, job: RunRequest, instance: Instance) -> Run:
        started = time.monotonic()
        limit = self.time_limit
        try:
            result = run_for_study(
                instance, self.resolved_methods[job.method], self.objective, limit, job.seed
            )
        except MachineError:
            raise
        except Exception as error:
            run = Run.failed(job, _cause_of(error), time.monotonic() - started, str(error))
            return run._replace(environment=self.environment)
        members = result.influencers
        return Run(
            instance=job.instance,
            method=job.method,
            seed=job.seed,
            status=Cause.TIMEOUT if timed_out(result, limit) else str(result.status),
            seconds=result.seconds,
            influencers=None if members is None else str(list(members)),
            size=None if members is None else len(members),
            errors=result.errors,
            bound=result.bound,
            detail=result.method,
            environment=self.environment,
            program_seconds=result.program_seconds,
            statistics=json.dumps(result.statistics) if result.statistics else None,
        )


def _cause_of(error: Exception) -> Cause:
    if isinstance(error, MemoryError) or (isinstance(error, CrashError) and error.out_of_memory):
        return Cause.MEMOUT
    if isinstance(error, InputError):
        return Cause.UNSUPPORTED
    return Cause.WRONG if isinstance(error, WrongAnswerError) else Cause.CRASH
