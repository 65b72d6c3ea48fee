"""Checking a grid's database, by deriving each cell again from its seed."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from whosways.formats.paths import PathLike
from whosways.instances.checker import is_feasible
from whosways.instances.limits import check_matrix
from whosways.runtime.errors import InputError, WrongAnswerError, whole_number
from whosways.runtime.processes.parallel import Progress, map_unordered
from whosways.solvers.methods import is_known
from whosways.solvers.resolved_method import ResolvedMethod
from whosways.studies.bench import database as db
from whosways.studies.bench.grid import Cell, CellRunner, Counts, Miss, cell_trials
from whosways.studies.bench.suite import Grid, checked_grid
from whosways.studies.verify.verification import AllowedMethods, Verification, not_replayed

_CELLS = f"SELECT id, {', '.join(Cell._fields + Counts._fields)} FROM cells ORDER BY id"
_STRAYS = "SELECT count(*) FROM misses WHERE cell NOT IN (SELECT id FROM cells)"
# So few cells are checked here before any worker process would have started.
_FEW_CELLS = 8


class _StoredCell(NamedTuple):
    cell: Cell
    counts: Counts
    misses: list[Miss]


class _CellVerdict(NamedTuple):
    cell: Cell
    misses: int
    objection: str | None


def check_grid(
    path: PathLike, allowed: AllowedMethods, workers: int | None, progress: Progress | None
) -> Verification:
    """Check a grid's database. Without its method, a cell's misses are at best unconfirmed."""
    with db.connect(path) as database, db.wrap_corruption_errors(path):
        settings = db.stored_settings(database)
        grid = checked_grid({key: settings[key] for key in ("networks", "samples")})
        cells = list(_stored_cells(database, grid))
        if not cells:
            raise InputError("holds no results yet")
        (strays,) = database.execute(_STRAYS).fetchone()
        resolved_methods = _replay_methods(
            database, {stored.cell.method for stored in cells}, allowed
        )

    counts = {"valid": 0, "unconfirmed": 0, "invalid": strays}
    objections = [f"{strays:,} misses belong to no cell"] if strays else []
    workers = 1 if len(cells) <= _FEW_CELLS else workers
    with closing(map_unordered(_CellChecker(resolved_methods, grid), cells, workers)) as checks:
        for done, (cell, misses, objection) in enumerate(checks, 1):
            if objection:
                place = f"{cell.model}:n={cell.n},m={cell.m},p={cell.p}"
                objections.append(f"{cell.method} on {place}, seed {cell.seed}: {objection}")
            verdict = "valid" if cell.method in resolved_methods else "unconfirmed"
            counts["invalid" if objection else verdict] += misses
            if progress:
                progress(done, len(cells))
    shown = f"{counts['valid']:,} of its {sum(counts.values()):,} misses are certified and replayed"
    if counts["unconfirmed"]:
        shown += f", {counts['unconfirmed']:,} unconfirmed"
    if objections:
        return Verification(False, f"{min(objections)}; {shown}", counts)
    if unknown := {stored.cell.method for stored in cells}.difference(resolved_methods):
        return Verification(None, f"{shown}; {not_replayed(min(unknown))}", counts)
    return Verification(True, shown, counts)


def _replay_methods(
    database: sqlite3.Connection, methods: set[str], allowed: AllowedMethods
) -> dict[str, ResolvedMethod]:
    """The method that replays each stored one, where there is such a method.

    A user's unnamed method stands for the grid's only method, or for the only one that is not ours.
    """
    sources = dict(database.execute("SELECT name, source FROM method_versions"))
    unknown = {method for method in methods if not is_known(sources.get(method) or method)}
    resolved_methods = {}
    for method in methods:
        alone = (unknown or methods) == {method}
        if resolved := replace(allowed, exact=not alone).method_for(method, sources.get(method)):
            resolved_methods[method] = resolved
    return resolved_methods


def _stored_cells(database: sqlite3.Connection, grid: Grid) -> Iterator[_StoredCell]:
    misses: dict[int, list[Miss]] = {}
    for number, *fields in database.execute("SELECT cell, seed, bits, witness FROM misses"):
        misses.setdefault(number, []).append(Miss(*fields))
    for number, *fields in database.execute(_CELLS):
        cell = Cell._make(fields[: len(Cell._fields)])
        checked_grid({"n": cell.n, "m": cell.m, "p": cell.p, "models": cell.model})
        whole_number(cell.seed, "a cell's seed")
        check_matrix(grid.samples * cell.m, cell.n)
        yield _StoredCell(cell, Counts._make(fields[len(cell) :]), misses.get(number, []))


@dataclass(frozen=True)
class _CellChecker:
    resolved_methods: dict[str, ResolvedMethod]
    grid: Grid

    def __call__(self, stored: _StoredCell) -> _CellVerdict:
        replayable = stored.cell.method in self.resolved_methods
        objection = (
            self._miscounted(stored)
            or (self._replayed(stored) if replayable else self._derived(stored))
            or _unwitnessed(stored)
        )
        return _CellVerdict(stored.cell, len(stored.misses), objection)

    def _miscounted(self, stored: _StoredCell) -> str | None:
        trials = self.grid.networks * self.grid.samples
        misses = stored.misses
        certified = sum(miss.witness is not None for miss in misses)
        counted = stored.counts._replace(
            instances=trials * stored.cell.n, trials=trials, misses=len(misses), certified=certified
        )
        return _difference(stored.counts, counted, "holds")

    def _replayed(self, stored: _StoredCell) -> str | None:
        """Run the whole cell again, which also shows a miss that was left out."""
        try:
            again = CellRunner(self.resolved_methods, self.grid, None)(stored.cell)
        except WrongAnswerError as error:
            return f"in the replay, {error}"
        counts = again.counts._replace(certified=stored.counts.certified)
        if difference := _difference(stored.counts, counts, "its replay gives"):
            return difference
        same = _miss_counts(stored.misses) == _miss_counts(again.misses)
        return None if same else "its misses are not those that its seed gives"

    def _derived(self, stored: _StoredCell) -> str | None:
        """Without the method, each miss must still be one of the cell's own instances."""
        unmatched = _miss_counts(stored.misses)
        seeds = [seed for seed, _ in unmatched if isinstance(seed, int)]
        failed_trials = 0
        for trials in cell_trials(stored.cell, self.grid):
            failed = set()
            for sample, target in np.argwhere(np.isin(trials.seeds, seeds)).tolist():
                bits = db.packed_bits(trials.instance(sample, target))
                if unmatched[key := (int(trials.seeds[sample, target]), bits)]:
                    unmatched[key] -= 1
                    failed.add(sample)
            failed_trials += len(failed)
        if count := unmatched.total():
            return f"{count:,} of its misses are repeats, or not instances that its seed gives"
        derived = stored.counts._replace(failed_trials=failed_trials)
        return _difference(stored.counts, derived, "its misses give")


def _miss_counts(misses: list[Miss]) -> Counter[tuple[int, bytes]]:
    return Counter((miss.seed, miss.bits) for miss in misses)


def _difference(stored: Counts, actual: Counts, source: str) -> str | None:
    for name, said, found in zip(Counts._fields, stored, actual, strict=True):
        if said != found:
            return f"it counts {said} {name.replace('_', ' ')}, but {source} {found}"
    return None


def _unwitnessed(stored: _StoredCell) -> str | None:
    for miss in stored.misses:
        if miss.witness is None:
            return f"the miss with seed {miss.seed} is not certified"
        instance = db.unpacked_bits(miss.bits, stored.cell.n, stored.cell.m)
        try:
            feasible = is_feasible(instance, json.loads(miss.witness))
        except (ValueError, TypeError, RecursionError):
            feasible = False
        if not feasible:
            return f"the witness of the miss with seed {miss.seed} is no answer"
    return None
