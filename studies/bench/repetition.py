"""A database as a suite: the same instances, methods, seeds and limits again."""

import os
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from whosways.formats.paths import path_text
from whosways.instances.specs import is_same_version
from whosways.runtime.errors import InputError, notices, whole_number
from whosways.solvers.methods import MethodLike, Named, is_known, resolve_for_many
from whosways.studies.bench import database as db
from whosways.studies.bench.fingerprints.fingerprint import fingerprint
from whosways.studies.bench.grid import Cell
from whosways.studies.bench.stored_methods import StoredMethod, stored_methods
from whosways.studies.bench.suite import StoredInstances, Suite, checked_grid, checked_settings

_RUNS = "SELECT source, name, method, seed FROM runs JOIN instances ON id = instance"
_SUPERSEDED = "SELECT name FROM method_versions WHERE superseded IS NOT NULL"


@dataclass(frozen=True)
class Repetition:
    """`runs` and `cells` are those that were made, under their methods' present names.

    They need not be all of the suite, since a database may be unfinished, or hold several suites.
    """

    path: Path
    suite: Suite
    methods: dict[str, StoredMethod]
    runs: set[tuple[str, str, str, int]]
    cells: set[Cell]
    superseded: list[str]

    @staticmethod
    def read(path: Path) -> "Repetition":
        with db.connect(path) as database, db.wrap_corruption_errors(path):
            methods = {method.name: method for method in stored_methods(database, path)}
            if not methods:
                raise InputError("holds no results yet")
            names = {name: _present_name(method) for name, method in methods.items()}
            runs = {
                (source, instance, names[method], seed)
                for source, instance, method, seed in database.execute(_RUNS)
                if method in names
            }
            stored = map(
                Cell._make, database.execute(f"SELECT {', '.join(Cell._fields)} FROM cells")
            )
            cells = {c._replace(method=names[c.method]) for c in stored if c.method in names}
            seeds = {run[-1] for run in runs} | {cell.seed for cell in cells}
            suite = Suite(seeds=tuple(sorted(whole_number(seed, "a seed") for seed in seeds)))
            settings = db.stored_settings(database)
            if settings["kind"] == "grid":
                axes = {key: sorted({getattr(c, key) for c in cells}) for key in ("n", "m", "p")}
                axes["models"] = sorted({cell.model for cell in cells})
                sizes = {key: settings[key] for key in ("networks", "samples")}
                suite = replace(suite, grid=checked_grid(axes | sizes))
            else:
                limits = {key: settings[key] for key in ("objective", "time_limit", "memory_limit")}
                suite = replace(
                    suite, instances=[StoredInstances(path)], **checked_settings(limits)
                )
            superseded = [name for (name,) in database.execute(_SUPERSEDED)]
        return Repetition(path, suite, methods, runs, cells, superseded)

    def chosen_methods(self, given: Sequence[MethodLike] | None, trust: bool) -> list[MethodLike]:
        """All stored methods; or those that are given, among which a stored name means that one.

        No stored command or function is imported or run without `trust`.
        """
        if given is None and self.superseded:
            earlier = ", ".join(self.superseded)
            notices.warning("%s: earlier versions are not run again: %s", self.path, earlier)
        chosen = [
            self.methods.get(method, method) if isinstance(method, str) else method
            for method in (self.methods if given is None else given)
        ]
        stored = [method for method in chosen if isinstance(method, StoredMethod)]
        self._check(stored, trust)
        return [_resolved(each) if isinstance(each, StoredMethod) else each for each in chosen]

    def _check(self, methods: list[StoredMethod], trust: bool) -> None:
        for method in methods:
            for file in method.changed_files():
                notices.warning("%s: %s has changed since the benchmark", method.name, file)
            for file in method.missing_files() if method.is_runnable() else ():
                notices.warning("%s: %s, which it imported, is missing", method.name, file)
        obstacles = [obstacle for method in methods if (obstacle := _obstacle(method))]
        if obstacles:
            obstacles[-1] += " (--method chooses stored methods by name, and takes NAME=METHOD)"
        untrusted = [] if trust else [m for m in methods if m.needs_trust and not m.is_object]
        if untrusted:
            listed = "; ".join(map(_described, untrusted))
            obstacles.append(f"with --trust, and only then, this would be run: {listed}")
        if obstacles:
            raise InputError(f"{self.path}: {'; '.join(obstacles)}")

    def run_keys(self, database: sqlite3.Connection) -> set[tuple[int, str, int]]:
        """The runs, by the ids that their instances have in this other database."""
        stored = database.execute("SELECT source, name, id FROM instances")
        ids = {(source, name): number for source, name, number in stored}
        return {(ids[source, name], method, seed) for source, name, method, seed in self.runs}


def database_among(suite: object) -> Path | None:
    """The run database that stands in place of a suite, if any."""
    listed = suite if isinstance(suite, list | tuple) else [suite]
    paths = [Path(path_text(each)) for each in listed if isinstance(each, str | os.PathLike)]
    databases = list(filter(db.is_database, paths))
    if databases and len(listed) > 1:
        raise InputError(f"{databases[0]}: a database is repeated alone")
    return databases[0] if databases else None


def _present_name(method: StoredMethod) -> str:
    return (
        method.located_spec()
        if method.name == method.spec and is_known(method.spec)
        else method.name
    )


def _described(method: StoredMethod) -> str:
    spec = method.located_spec()
    return spec if method.name == method.spec else f"{method.name}={spec}"


def _obstacle(method: StoredMethod) -> str | None:
    if method.is_object:
        return f"{method.name} was a Python object, which is not stored"
    if not method.is_runnable():
        return f"missing for {method.name}: {', '.join(method.missing_files())}"
    return None


def _resolved(method: StoredMethod) -> MethodLike:
    """It keeps its name, so that the two databases can be compared."""
    spec = method.located_spec()
    name = _present_name(method)
    if is_known(spec) and spec != method.spec:
        notices.warning("%s is now called %s, and runs as that", method.spec, spec)
    resolved = resolve_for_many(spec if name == spec else Named(name, spec))
    if resolved.method.foreign and not method.facts.folder:
        # A command's fingerprint covers the paths in it.
        is_moved = spec != method.spec and "{input" in spec
        if method.fingerprint is None or is_moved:
            notices.warning("%s: its release recorded too little to show any change", name)
        elif not is_same_version(method.fingerprint, fingerprint(resolved).text):
            notices.warning("%s: %s, or a file that it uses, has changed", name, spec)
    return resolved
