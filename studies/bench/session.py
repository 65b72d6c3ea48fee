"""`bench`: run whatever a database still lacks of a suite."""

import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import product
from operator import attrgetter
from pathlib import Path

from whosways.formats.paths import PathLike, check_distinct, path_text
from whosways.instances.checker import Objective
from whosways.runtime.errors import InputError, MethodError, truth_value
from whosways.runtime.processes.parallel import (
    Failure,
    Progress,
    map_batches,
    no_progress,
    raise_failure,
)
from whosways.runtime.processes.watchdog import ResourceLimits
from whosways.solvers.methods import Methods, resolve, resolve_all
from whosways.solvers.resolved_method import Isolation, ResolvedMethod
from whosways.studies.bench import database as db
from whosways.studies.bench.catalogue import store_instances
from whosways.studies.bench.consistency import ConsistencyChecker
from whosways.studies.bench.faults import WrongAnswers, warn_of_failures
from whosways.studies.bench.grid import Cell, CellResult, CellRunner, Counts, Miss, grid_cells
from whosways.studies.bench.method_facts import ProgramVersion, store_program_version
from whosways.studies.bench.order import interleaved
from whosways.studies.bench.reference import ReferenceSolver, open_instances
from whosways.studies.bench.repetition import Repetition, database_among
from whosways.studies.bench.runs import RUN_COLUMNS, Run, Runner, RunRequest, stored_runs
from whosways.studies.bench.suite import Draws, Grid, Suite, checked_settings, load_suite
from whosways.studies.bench.versions import accept_own_outputs, register_method, under_stored_names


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
    suite: PathLike | Iterable[object],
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
    trust: bool = False,
) -> BenchSummary:
    """Run methods × instances × seeds into a database, skipping what it holds.

    The arguments up to `memory_limit` override the suite's settings. Raises `MethodError` at the
    end if answers contradict each other or a set fails the checker.

    Parameters
    ----------
    suite
        `smoke`, `paper`, `hard`, a TOML file, a folder, or a list of folders or instances. Or
        another database, whose runs are then repeated.
    output
        The SQLite file, new or to be continued.
    methods
        A list of methods as for `solve`, or a mapping from names to them. A name from a
        repeated database means that method.
    seeds
        How many, from 0; or a list.
    time_limit, memory_limit
        Seconds and megabytes for each run.
    trust
        Whether to run the commands and functions that a repeated database names.

    Examples
    --------
    >>> ws.bench(ws.generate("planted:n=9", 3), "runs.db", methods=["auto", "waterfall"]).new
    6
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
    trust = truth_value(trust, "trust")
    overrides = checked_settings(given)
    repetition = None
    if repeated := database_among(suite):
        check_distinct([repeated], [output])
        repetition = Repetition.read(repeated)
        overrides["methods"] = repetition.chosen_methods(overrides.get("methods"), trust)
    settings = replace(repetition.suite if repetition else load_suite(suite), **overrides)
    # Other methods or seeds have no earlier runs to follow, and get every instance.
    followed = repetition if methods is None and seeds is None else None
    # Every run is in a worker process already, which a watchdog holds to the limits.
    resolved_methods = {
        resolved.spec: replace(resolved, isolation=Isolation.NONE)
        for resolved in resolve_all(settings.methods)
    }
    for entry in settings.instances:
        if isinstance(entry, Draws) and entry.opponent:
            # A missing program is then reported before any work.
            resolve(entry.opponent)
    if settings.grid and settings.objective != Objective.ANY:
        raise InputError("a grid takes no objective")
    with db.connect(output, create=True) as database:
        db.pin_settings(database, output, _comparable(settings))
        resolved_methods = under_stored_names(database, resolved_methods.values())
        for resolved in resolved_methods.values():
            register_method(database, Path(output), resolved)
        wrong_answers = WrongAnswers(database, Path(output), ConsistencyChecker(settings.objective))
        session = _Session(
            database,
            settings,
            resolved_methods,
            workers,
            scheduler,
            progress or no_progress,
            followed,
        )
        try:
            if settings.grid:
                total, new = session.run_grid(settings.grid)
            else:
                total, new = session.run_instances(wrong_answers)
        finally:
            for resolved in resolved_methods.values():
                accept_own_outputs(database, Path(output), resolved)
    if wrong_answers.found:
        raise MethodError(
            f"{len(wrong_answers.found)} instances have a wrong answer, and are saved beside "
            f"{output}. The first: {next(iter(wrong_answers.found.values()))}"
        )
    return BenchSummary(total, new, time.monotonic() - started, str(output))


def _comparable(settings: Suite) -> dict[str, object]:
    """The settings that must be equal for the results in one database to compare."""
    if settings.grid:
        return {
            "kind": "grid",
            "networks": settings.grid.networks,
            "samples": settings.grid.samples,
        }
    limits = {"time_limit": settings.time_limit, "memory_limit": settings.memory_limit}
    return {"kind": "runs", "objective": settings.objective, **limits}


@dataclass
class _Session:
    """With a `repetition`, only the runs that it has are made."""

    database: sqlite3.Connection
    settings: Suite
    resolved_methods: dict[str, ResolvedMethod]
    workers: int | None
    scheduler: str | None
    progress: Progress
    repetition: Repetition | None
    programs: set[tuple[str, ProgramVersion]] = field(default_factory=set)
    environments: dict[str | None, int] = field(default_factory=dict)
    started: float = field(default_factory=time.time)

    @property
    def runs_user_code(self) -> bool:
        return any(resolved.method.foreign for resolved in self.resolved_methods.values())

    def environment(self, description: str | None) -> int:
        """The id of a worker's environment, or of ours if the worker could not say."""
        if description not in self.environments:
            described = description or db.describe_environment()
            self.environments[description] = db.environment_id(self.database, described)
        return self.environments[description]

    def run_instances(self, wrong_answers: WrongAnswers) -> tuple[int, int]:
        """Make the missing runs. Return how many the suite has, and how many are new."""
        settings = self.settings
        ids = store_instances(self.database, settings, self.workers, self.runs_user_code)
        runs = stored_runs(self.database)
        wrong_answers.review(runs)
        done = {(run.instance, run.method, run.seed) for run in runs}
        if self.repetition:
            repeated = self.repetition.run_keys(self.database)
            total = len(repeated)
            old = len(done & repeated)
            done |= set(product(ids, self.resolved_methods, settings.seeds)) - repeated
        else:
            total = len(ids) * len(self.resolved_methods) * len(settings.seeds)
            wanted = set(ids)
            seeds = set(settings.seeds)
            old = sum(
                instance in wanted and method in self.resolved_methods and seed in seeds
                for instance, method, seed in done
            )
        count = old

        runner = Runner(self.resolved_methods, settings.objective, settings.time_limit)
        limits = ResourceLimits(settings.time_limit, settings.memory_limit)
        jobs = self.missing_jobs(ids, done)
        method_of = attrgetter("method")
        batches = map_batches(
            runner, jobs, self.workers, self.scheduler, limits, self.runs_user_code, method_of
        )
        with closing(batches):
            for outcomes in batches:
                new = list(map(Run.of, outcomes))
                self.store_runs(new)
                for run in new:
                    wrong_answers.check(run)
                runs += new
                count += len(new)
                self.progress(count, total)

        if undecided := open_instances(self.database, runs, settings.objective):
            reference = ReferenceSolver(settings.objective, settings.time_limit)
            reference.solve_all(self.database, undecided, self.workers, self.scheduler)
            wrong_answers.review(runs)
        if wrong_answers.found:
            wrong_answers.save_false_claims(sorted(runs, key=lambda run: run.seed))
        warn_of_failures([run for run in runs if run.method in self.resolved_methods])
        return total, count - old

    def store_runs(self, runs: list[Run]) -> None:
        described = RUN_COLUMNS.index("environment")
        key = RUN_COLUMNS[:3]
        with self.database:
            rows = [(*run[:described], self.environment(run.environment)) for run in runs]
            db.insert(self.database, "runs", RUN_COLUMNS, rows)
            details = [(*run[:3], self.started, run.started, run.statistics) for run in runs]
            db.insert(
                self.database, "run_details", (*key, "session", "started", "statistics"), details
            )
            program_times = [(*run[:3], run.program_seconds) for run in runs]
            cpu_times = [(*run[:3], run.cpu_seconds) for run in runs]
            for table, times in (("program_times", program_times), ("cpu_times", cpu_times)):
                known = [row for row in times if row[-1] is not None]
                db.insert(self.database, table, (*key, "seconds"), known)
            versions = {(run.method, run.program) for run in runs if run.program}
            for method, version in versions - self.programs:
                store_program_version(self.database, method, version)
            self.programs |= versions

    def missing_jobs(self, ids: list[int], done: set[tuple[int, str, int]]) -> Iterator[RunRequest]:
        fetch = lru_cache(1)(partial(db.StoredInstance.fetch, self.database))
        blocks = product(ids, self.settings.seeds)
        for (instance, seed), method in interleaved(blocks, list(self.resolved_methods)):
            if (instance, method, seed) not in done:
                yield RunRequest(instance, method, seed, fetch(instance))

    def run_grid(self, grid: Grid) -> tuple[int, int]:
        """Run the missing cells. Return how many the grid has, and how many are new."""
        database = self.database
        cells = list(grid_cells(grid, list(self.resolved_methods), self.settings.seeds))
        if self.repetition:
            cells = [cell for cell in cells if cell in self.repetition.cells]
        done = set(database.execute("SELECT method, seed, n, m, model, p FROM cells"))
        missing = [cell for cell in cells if cell not in done]
        runner = CellRunner(self.resolved_methods, grid, self.settings.time_limit)
        count = len(cells) - len(missing)
        batches = map_batches(
            runner, missing, self.workers, self.scheduler, None, self.runs_user_code
        )
        with closing(batches):
            for batch in batches:
                for result in batch:
                    if isinstance(result, Failure):
                        raise_failure(result)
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
            # Another process on the same file may have been quicker.
            if added:
                misses = ((number, *miss) for miss in result.misses)
                db.insert(database, "misses", ("cell", *Miss._fields), misses)
