"""`bench`: run whatever a database still lacks of a suite."""

import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from whosways.formats.paths import PathLike, path_text
from whosways.runtime.errors import InputError, MethodError
from whosways.runtime.processes.parallel import Progress, map_batches, no_progress
from whosways.runtime.processes.watchdog import Limits
from whosways.solvers.methods import Methods, choose, choose_all
from whosways.solvers.resolved_method import Choice
from whosways.studies.bench import database as db
from whosways.studies.bench.catalogue import store_instances
from whosways.studies.bench.consistency import Referee
from whosways.studies.bench.faults import Faults, warn_of_failures
from whosways.studies.bench.grid import Cell, CellResult, CellRunner, Counts, Miss, grid_cells
from whosways.studies.bench.reference import Settler, open_instances
from whosways.studies.bench.runs import RUN_COLUMNS, Job, Run, Runner, stored_runs
from whosways.studies.bench.suite import Draws, Grid, Suite, checked_settings, load_suite
from whosways.studies.bench.versions import enrol, under_stored_names

_BLOCK = 500  # instances that every method finishes before the next are begun


@dataclass(frozen=True)
class BenchSummary:
    """How many runs (for a grid, cells) the suite has, and how many were done just now.

    It also stands for the path of its database, so `report` takes it.
    """

    total: int
    new: int
    seconds: float
    output: str = ""

    def __fspath__(self) -> str:
        return self.output


def bench(
    suite: PathLike | Iterable[Any],
    output: PathLike,
    *,
    methods: Methods | None = None,
    seeds: int | Sequence[int] | None = None,
    objective: str | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> BenchSummary:
    """Run methods × instances × seeds into the SQLite file `output`, skipping what it holds.

    `suite` is `smoke`, `paper`, `hard`, a TOML file, a folder of instances, or a list of folders or
    instances. The arguments up to `memory_limit` (in megabytes) override its settings.
    `scheduler` is a Dask address.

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
    output = path_text(output)
    plan = replace(load_suite(suite), **checked_settings(given))
    # Every run is in a helper process, which is watched from outside.
    choices = {
        choice.spec: replace(choice, restraint="none") for choice in choose_all(plan.methods)
    }
    for entry in plan.instances:
        if isinstance(entry, Draws) and entry.defeat:
            choose(entry.defeat)  # so that a missing program is reported before any work
    if plan.grid and plan.objective != "any":
        raise InputError("a grid takes no objective")
    with db.connect(output, create=True) as database:
        db.pin_settings(database, output, _comparable(plan))
        choices = under_stored_names(database, choices.values())
        for choice in choices.values():
            enrol(database, choice)
        faults = Faults(database, Path(output), Referee(plan.objective))
        session = _Session(database, plan, choices, workers, scheduler, progress or no_progress)
        total, new = session.run_grid(plan.grid) if plan.grid else session.run_instances(faults)
    if faults.found:
        raise MethodError(
            f"{len(faults.found)} instances have a wrong answer, and are saved beside {output}. "
            f"The first: {next(iter(faults.found.values()))}"
        )
    return BenchSummary(total, new, time.monotonic() - started, str(output))


def _comparable(plan: Suite) -> dict[str, object]:
    if plan.grid:
        return {"kind": "grid", "networks": plan.grid.networks, "samples": plan.grid.samples}
    limits = {"time_limit": plan.time_limit, "memory_limit": plan.memory_limit}
    return {"kind": "runs", "objective": plan.objective, **limits}


@dataclass
class _Session:
    database: sqlite3.Connection
    plan: Suite
    choices: dict[str, Choice]
    workers: int | None
    scheduler: str | None
    progress: Progress
    environments: dict[str | None, int] = field(default_factory=dict)

    @property
    def foreign(self) -> bool:
        return any(choice.method.foreign for choice in self.choices.values())

    def environment(self, description: str | None) -> int:
        """The id of a worker's environment, or of ours if the worker could not say."""
        if description not in self.environments:
            described = description or db.describe_environment()
            self.environments[description] = db.environment_id(self.database, described)
        return self.environments[description]

    def run_instances(self, faults: Faults) -> tuple[int, int]:
        plan = self.plan
        ids = store_instances(self.database, self.plan, self.workers)
        runs = stored_runs(self.database)
        faults.review(runs)
        done = {(run.instance, run.method, run.seed) for run in runs}
        total = len(ids) * len(self.choices) * len(plan.seeds)
        wanted = set(ids)
        seeds = set(plan.seeds)
        count = old = sum(i in wanted and m in self.choices and s in seeds for i, m, s in done)

        runner = Runner(self.choices, plan.objective, plan.time_limit)
        limits = Limits(plan.time_limit, plan.memory_limit)
        jobs = self.missing_jobs(ids, done)
        batches = map_batches(runner, jobs, self.workers, self.scheduler, limits, self.foreign)
        with closing(batches):
            for outcomes in batches:
                new = list(map(Run.of, outcomes))
                self.store_runs(new)
                for run in new:
                    faults.judge(run)
                runs += new
                count += len(new)
                self.progress(count, total)

        if unsettled := open_instances(self.database, runs, plan.objective):
            settler = Settler(plan.objective, plan.time_limit)
            settler.settle(self.database, unsettled, self.workers, self.scheduler)
            faults.review(runs)
        if faults.found:
            faults.save_false_claims(sorted(runs, key=lambda run: run.seed))
        warn_of_failures([run for run in runs if run.method in self.choices])
        return total, count - old

    def store_runs(self, runs: list[Run]) -> None:
        described = RUN_COLUMNS.index("environment")
        with self.database:
            rows = [(*run[:described], self.environment(run.environment)) for run in runs]
            db.insert(self.database, "runs", RUN_COLUMNS, rows)
            times = [
                (run.instance, run.method, run.seed, run.program_seconds)
                for run in runs
                if run.program_seconds is not None
            ]
            columns = ("instance", "method", "seed", "seconds")
            db.insert(self.database, "program_times", columns, times)

    def missing_jobs(self, ids: list[int], done: set[tuple[int, str, int]]) -> Iterator[Job]:
        for start in range(0, len(ids), _BLOCK):
            for method in self.choices:
                for instance in ids[start : start + _BLOCK]:
                    if seeds := [s for s in self.plan.seeds if (instance, method, s) not in done]:
                        stored = db.StoredInstance.fetch(self.database, instance)
                        yield from (Job(instance, method, seed, stored) for seed in seeds)

    def run_grid(self, grid: Grid) -> tuple[int, int]:
        database = self.database
        cells = list(grid_cells(grid, list(self.choices), self.plan.seeds))
        done = set(database.execute("SELECT method, seed, n, m, model, p FROM cells"))
        missing = [cell for cell in cells if cell not in done]
        runner = CellRunner(self.choices, grid, self.plan.time_limit)
        count = len(cells) - len(missing)
        batches = map_batches(runner, missing, self.workers, self.scheduler, None, self.foreign)
        with closing(batches):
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
