"""Reading run databases, and joining several into one table."""

import hashlib
import json
import sqlite3
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from whosways.runtime.errors import InputError, notices
from whosways.studies.bench.database import connect, stored_settings, wrap_corruption_errors

_RUNS = """
SELECT i.name AS instance, i.id AS instance_id, family, rule, n, m, known, runs.method, complete,
    runs.seed, status, runs.seconds, size, errors, bound, influencers, detail, environment,
    program_times.seconds AS program_seconds, coalesce(trusted, complete) AS trusted,
    parameters, best, optimum, i.id AS stored_id
FROM runs JOIN instances AS i ON i.id = runs.instance JOIN methods ON methods.name = runs.method
    LEFT JOIN method_versions ON method_versions.name = runs.method
    LEFT JOIN instance_facts ON instance_facts.instance = i.id
    LEFT JOIN program_times ON (program_times.instance, program_times.method, program_times.seed)
        = (runs.instance, runs.method, runs.seed)
ORDER BY methods.rowid, i.name, i.id, runs.seed"""
_CELLS = """
SELECT cells.* FROM cells JOIN methods ON name = method
ORDER BY methods.rowid, seed, n, m, model, p"""
_SOURCES = """
SELECT name, coalesce(source, superseded) FROM method_versions
WHERE source NOT NULL OR superseded NOT NULL"""
_CONTENTS = "SELECT id, rule, n, matching, changed FROM instances ORDER BY id"


@dataclass
class Loaded:
    """One database. `contents` tells its instances from those of another."""

    path: Path
    rows: pd.DataFrame
    settings: dict[str, Any]
    environments: dict[int, dict[str, Any]]
    fingerprints: dict[str, str]
    sources: dict[str, str]
    contents: dict[int, tuple[bytes, int]]


def load(path: Path, with_contents: bool) -> Loaded:
    with connect(path) as database, wrap_corruption_errors(path):
        settings = stored_settings(database)
        cursor = database.execute(_CELLS if settings.get("kind") == "grid" else _RUNS)
        rows = pd.DataFrame(cursor.fetchall(), columns=[column[0] for column in cursor.description])
        if rows.empty:
            raise InputError("holds no results yet")
        rows["database"] = str(path)
        used = database.execute("SELECT id, description FROM environments ORDER BY id")
        return Loaded(
            path=path,
            rows=rows,
            settings=settings,
            environments={number: json.loads(description) for number, description in used},
            fingerprints=dict(database.execute("SELECT name, fingerprint FROM method_versions")),
            sources=dict(database.execute(_SOURCES)),
            contents=_contents(database) if with_contents else {},
        )


def _contents(database: sqlite3.Connection) -> dict[int, tuple[bytes, int]]:
    """A digest for each instance, with a count that keeps apart equal ones in one database."""
    contents = {}
    copies = Counter[bytes]()
    for number, rule, n, matching, changed in database.execute(_CONTENTS):
        digest = hashlib.sha256(f"{rule} {n} ".encode() + matching + changed).digest()
        contents[number] = digest, copies[digest]
        copies[digest] += 1
    return contents


def joined(parts: list[Loaded]) -> Loaded:
    """Instances are matched by content. No run is dropped, and no two versions are mixed."""
    first = parts[0]
    grid = parts[0].settings.get("kind") == "grid"
    keys = ["seed", "n", "m", "model", "p"] if grid else ["instance_id", "seed"]
    ids: dict[tuple[bytes, int], int] = {}
    environments: dict[str, int] = {}
    whole = Loaded(first.path, first.rows.iloc[:0], first.settings, {}, {}, {}, {})
    tables: list[pd.DataFrame] = []
    for part in parts:
        for key in {**first.settings, **part.settings}:
            if (theirs := part.settings.get(key)) != (ours := first.settings.get(key)):
                raise InputError(
                    f"{part.path}: has {key} {theirs}, but {first.path} has {ours}, so their "
                    "results do not compare"
                )
        numbers = {
            number: environments.setdefault(json.dumps(description), len(environments) + 1)
            for number, description in part.environments.items()
        }
        rows = part.rows.assign(environment=part.rows.environment.map(numbers))
        if not grid:
            shared = {k: ids.setdefault(key, len(ids) + 1) for k, key in part.contents.items()}
            rows["instance_id"] = rows.instance_id.map(shared)
        names = _method_names(whole, part, rows, keys)
        for old, new in names.items():
            if old in part.fingerprints:
                whole.fingerprints[new] = part.fingerprints[old]
            if new != old or old in part.sources:
                whole.sources[new] = part.sources.get(old, old)
        tables.append(rows.assign(method=rows.method.map(names)))
        whole.rows = pd.concat(tables, ignore_index=True)
    whole.environments = {number: json.loads(text) for text, number in environments.items()}
    return whole


def _method_names(
    whole: Loaded, part: Loaded, rows: pd.DataFrame, keys: list[str]
) -> dict[str, str]:
    """A method that repeats earlier runs, or is another version, gets its database's name too."""
    repeated = set(rows.merge(whole.rows[["method", *keys]], on=["method", *keys]).method)
    taken = set(whole.rows.method)
    names = {}
    for method in rows.method.unique():
        versions = {whole.fingerprints.get(method), part.fingerprints.get(method)} - {None}
        names[method] = method
        if method in repeated or len(versions) > 1:
            short = f"{method} ({part.path.stem})"
            names[method] = f"{method} ({part.path})" if short in taken else short
            notices.info("%s: its %s is shown as %s", part.path, method, names[method])
    return names
