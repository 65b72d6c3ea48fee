"""`bench`: run whatever a database still lacks of a suite."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from whosways.instances.errors import InputError, MethodError, notices
from whosways.instances.formats.documents import save
from whosways.instances.formats.output import file_stem
from whosways.instances.formats.text import PathLike
from whosways.runtime.parallel import Progress, map_batches, no_progress
from whosways.runtime.watchdog import Limits
from whosways.solvers.methods import Choice, MethodLike, choose_for_many
from whosways.studies.bench import database as db
from whosways.studies.bench.catalogue import store_instances
from whosways.studies.bench.grid import Cell, CellResult, CellRunner, Counts, Miss, grid_cells
from whosways.studies.bench.referee import Referee
from whosways.studies.bench.runs import Job, Run, Runner
from whosways.studies.bench.settling import settle_open_instances
from whosways.studies.bench.suite import Grid, Suite, checked_settings, load_suite

_BLOCK = 500  # instances that every method finishes before the next are begun


@dataclass(frozen=True)
class BenchSummary:
    """How many runs (for a grid, cells) the suite has, and how many were done just now."""

    total: int
    new: int
    seconds: float


def bench(
    suite: PathLike,
    output: PathLike,
    *,
    methods: Sequence[MethodLike] | None = None,
    seeds: int | Sequence[int] | None = None,
    objective: str | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> BenchSummary:
    """Run methods × instances × seeds into the SQLite file `output`, skipping what it holds.

    `suite` is `smoke`, `paper`, `hard`, a folder of instances or a TOML file; the arguments up to
    `memory_limit` (in megabytes) override its settings. `scheduler` is a Dask address.

    Raises `MethodError` at the end if answers contradict each other or a set fails the checker.
    """
    started = time.monotonic()
    given = {
        "methods": methods,
        "seeds": seeds,
        "objective": objective,
        "time_limit": time_limit,
        "memory_limit": memory_limit,
    }
    plan = replace(load_suite(suite), **checked_settings(given))
    choices = {choice.spec: choice for choice in map(choose_for_many, plan.methods)}
    if len(choices) < len(plan.methods):
        raise InputError("two methods have the same name: `register` them under different ones")
    if plan.grid and plan.objective != "any":
        raise InputError("a grid takes no objective")
    with db.connect(output, create=True) as database:
        db.pin_settings(database, output, _comparable(plan))
        with database:
            rows = [(name, choice.method.complete) for name, choice in choices.items()]
            db.insert(database, "methods", ("name", "complete"), rows)
        progress = progress or no_progress
        session = _Session(database, Path(output), plan, choices, workers, scheduler, progress)
        total, new = session.run_grid(plan.grid) if plan.grid else session.run_instances()
    if session.faults:
        raise MethodError(
            f"{len(session.faults)} instances have a wrong answer, and are saved beside {output}. "
            f"The first: {next(iter(session.faults.values()))}"
        )
    return BenchSummary(total, new, time.monotonic() - started)


def _comparable(plan: Suite) -> dict[str, object]:
    if plan.grid:
        return {"kind": "grid", "networks": plan.grid.networks, "samples": plan.grid.samples}
    limits = {"time_limit": plan.time_limit, "memory_limit": plan.memory_limit}
    return {"kind": "runs", "objective": plan.objective, **limits}


@dataclass
class _Session:
    database: sqlite3.Connection
    path: Path
    plan: Suite
    choices: dict[str, Choice]
    workers: int | None
    scheduler: str | None
    progress: Progress
    environments: dict[str | None, int] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)

    def environment(self, description: str | None) -> int:
        """The id of a worker's environment, or of ours if the worker could not say."""
        if description not in self.environments:
            described = description or db.describe_environment()
            self.environments[description] = db.environment_id(self.database, described)
        return self.environments[description]

    def run_instances(self) -> tuple[int, int]:
        database, plan = self.database, self.plan
        ids = store_instances(database, plan, self.workers)
        referee, done = Referee(plan.objective), set()
        for instance, known in database.execute("SELECT id, known FROM instances"):
            referee.know(instance, known)
        for run in map(
            Run._make, database.execute(f"SELECT {', '.join(Run._fields)} FROM runs").fetchall()
        ):
            done.add((run.instance, run.method, run.seed))
            self.judge(run, referee)
        total = len(ids) * len(self.choices) * len(plan.seeds)
        wanted, seeds = set(ids), set(plan.seeds)
        count = old = sum(i in wanted and m in self.choices and s in seeds for i, m, s in done)

        runner = Runner(self.choices, plan.objective, plan.time_limit)
        limits = Limits(plan.time_limit, plan.memory_limit)
        jobs = self.missing_jobs(ids, done)
        with closing(map_batches(runner, jobs, self.workers, self.scheduler, limits)) as batches:
            for outcomes in batches:
                runs = list(map(Run.of, outcomes))
                with database:
                    rows = [(*run[:-1], self.environment(run.environment)) for run in runs]
                    db.insert(database, "runs", Run._fields, rows)
                for run in runs:
                    self.judge(run, referee)
                count += len(runs)
                self.progress(count, total)
        if not all(choice.method.complete for choice in self.choices.values()):
            settle_open_instances(database, plan.time_limit, self.workers, self.scheduler)
        return total, count - old

    def missing_jobs(self, ids: list[int], done: set[tuple[int, str, int]]) -> Iterator[Job]:
        for start in range(0, len(ids), _BLOCK):
            for method in self.choices:
                for instance in ids[start : start + _BLOCK]:
                    if seeds := [s for s in self.plan.seeds if (instance, method, s) not in done]:
                        stored = db.StoredInstance.fetch(self.database, instance)
                        yield from (Job(instance, method, seed, stored) for seed in seeds)

    def judge(self, run: Run, referee: Referee) -> None:
        objection = referee.objection(run)
        if objection is None or run.instance in self.faults:
            return
        query = "SELECT name FROM instances WHERE id = ?"
        (name,) = self.database.execute(query, [run.instance]).fetchone()
        file = self.path.with_name(
            f"{self.path.stem}-disagreement-{run.instance}-{file_stem(name)}.json"
        )
        save(db.StoredInstance.fetch(self.database, run.instance).instance(), file)
        self.faults[run.instance] = f"{file}: {objection}"
        notices.error("WRONG ANSWER on %s", self.faults[run.instance])

    def run_grid(self, grid: Grid) -> tuple[int, int]:
        database = self.database
        cells = list(grid_cells(grid, list(self.choices), self.plan.seeds))
        done = set(database.execute("SELECT method, seed, n, m, model, p FROM cells"))
        missing = [cell for cell in cells if cell not in done]
        runner = CellRunner(self.choices, grid, self.plan.time_limit)
        count = len(cells) - len(missing)
        with closing(map_batches(runner, missing, self.workers, self.scheduler, None)) as batches:
            for batch in batches:
                for result in batch:
                    self.store_cell(result)
                    count += 1
                    self.progress(count, len(cells))
        return len(cells), len(missing)

    def store_cell(self, result: CellResult) -> None:
        database = self.database
        with database:
            columns = (*Cell._fields, *Counts._fields, "seconds", "environment")
            environment = self.environment(result.environment)
            row = (*result.cell, *result.counts, result.seconds, environment)
            db.insert(database, "cells", columns, [row])
            added, number = database.execute("SELECT changes(), last_insert_rowid()").fetchone()
            if added:  # or another process on the same file was quicker
                misses = ((number, *miss) for miss in result.misses)
                db.insert(database, "misses", ("cell", *Miss._fields), misses)
