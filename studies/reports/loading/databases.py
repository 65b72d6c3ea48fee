"""Reading run databases, and joining several into one table."""

import hashlib
import json
import sqlite3
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from whosways.instances.specs import is_same_version, with_sorted_options
from whosways.runtime.errors import InputError, notices
from whosways.studies.bench.database import connect, stored_settings, wrap_corruption_errors
from whosways.studies.bench.method_facts import MethodFacts, stored_method_facts
from whosways.studies.cases import changed_share

Key = TypeVar("Key")

_RUNS = """
SELECT i.name AS instance, i.id AS instance_id, family, rule, n, m, known, runs.method, complete,
    runs.seed, status, runs.seconds, size, errors, bound, influencers, detail, environment,
    program_times.seconds AS program_seconds, coalesce(trusted, complete) AS trusted,
    parameters, best, optimum, i.id AS stored_id, cpu_times.seconds AS cpu_seconds,
    i.changed AS changed_bytes, CASE WHEN NOT settled THEN witness END AS known_set,
    started, session, statistics
FROM runs JOIN instances AS i ON i.id = runs.instance JOIN methods ON methods.name = runs.method
    LEFT JOIN method_versions ON method_versions.name = runs.method
    LEFT JOIN instance_facts ON instance_facts.instance = i.id
    LEFT JOIN program_times ON (program_times.instance, program_times.method, program_times.seed)
        = (runs.instance, runs.method, runs.seed)
    LEFT JOIN cpu_times ON (cpu_times.instance, cpu_times.method, cpu_times.seed)
        = (runs.instance, runs.method, runs.seed)
    LEFT JOIN run_details ON (run_details.instance, run_details.method, run_details.seed)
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
class LoadedDatabase:
    """One run database, or several joined.

    Attributes
    ----------
    fingerprints, sources
        For each method's name: the digest of its code and options, and what it stands for.
    contents
        For each instance's id, a key by which the same instance is found in another database.
    facts
        What is known of each of a user's methods.
    """

    path: Path
    rows: pd.DataFrame
    settings: dict[str, Any]
    environments: dict[int, dict[str, Any]]
    fingerprints: dict[str, str]
    sources: dict[str, str]
    contents: dict[int, tuple[bytes, int]]
    facts: dict[str, MethodFacts]


def load(path: Path, with_contents: bool) -> LoadedDatabase:
    with connect(path) as database, wrap_corruption_errors(path):
        settings = stored_settings(database)
        cursor = database.execute(_CELLS if settings.get("kind") == "grid" else _RUNS)
        rows = pd.DataFrame(cursor.fetchall(), columns=[column[0] for column in cursor.description])
        if rows.empty:
            raise InputError("holds no results yet")
        rows["database"] = str(path)
        if "known_set" in rows:
            # A set that the benchmark itself looked for is known only where the methods failed.
            sets = rows.pop("known_set")
            sizes = {text: len(json.loads(text)) for text in sets.dropna().unique()}
            rows["known_size"] = sets.map(sizes).astype("Int64")
            rows["changed_share"] = rows.pop("changed_bytes").map(changed_share).astype(float)
        used = database.execute("SELECT id, description FROM environments ORDER BY id")
        return LoadedDatabase(
            path=path,
            rows=rows,
            settings=settings,
            environments={number: json.loads(description) for number, description in used},
            fingerprints=dict(database.execute("SELECT name, fingerprint FROM method_versions")),
            sources=dict(database.execute(_SOURCES)),
            contents=_contents(database) if with_contents else {},
            facts=stored_method_facts(database),
        )


def _contents(database: sqlite3.Connection) -> dict[int, tuple[bytes, int]]:
    """A key for each instance: its digest, and how many equal instances came before it."""
    contents = {}
    copies = Counter[bytes]()
    for number, rule, n, matching, changed in database.execute(_CONTENTS):
        digest = hashlib.sha256(f"{rule} {n} ".encode() + matching + changed).digest()
        contents[number] = digest, copies[digest]
        copies[digest] += 1
    return contents


def joined(parts: list[LoadedDatabase]) -> LoadedDatabase:
    """Join databases, matching their instances by content.

    No run is dropped, and two versions of a method are never mixed.
    """
    first = parts[0]
    is_grid = first.settings.get("kind") == "grid"
    run_keys = ["seed", "n", "m", "model", "p"] if is_grid else ["instance_id", "seed"]
    instance_ids: dict[tuple[bytes, int], int] = {}
    environment_ids: dict[str, int] = {}
    whole = LoadedDatabase(first.path, first.rows.iloc[:0], first.settings, {}, {}, {}, {}, {})
    tables: list[pd.DataFrame] = []
    for part in parts:
        _check_same_settings(first, part)
        environments = {
            number: _shared_id(environment_ids, json.dumps(description))
            for number, description in part.environments.items()
        }
        rows = part.rows.assign(environment=part.rows.environment.map(environments))
        if not is_grid:
            ids = {number: _shared_id(instance_ids, key) for number, key in part.contents.items()}
            rows["instance_id"] = rows.instance_id.map(ids)
        spellings = {with_sorted_options(name): name for name in whole.rows.method.unique()}
        respelled = {
            name: spellings.get(with_sorted_options(name), name) for name in rows.method.unique()
        }
        if len(set(respelled.values())) == len(respelled):
            rows["method"] = rows.method.map(respelled)
            part.fingerprints = {respelled.get(k, k): v for k, v in part.fingerprints.items()}
            part.facts = {respelled.get(k, k): v for k, v in part.facts.items()}
        names = _method_names(whole, part, rows, run_keys)
        for old, new in names.items():
            if old in part.fingerprints:
                whole.fingerprints[new] = part.fingerprints[old]
            if old in part.facts:
                whole.facts[new] = part.facts[old]
            if new != old or old in part.sources:
                whole.sources[new] = part.sources.get(old, old)
        tables.append(rows.assign(method=rows.method.map(names)))
        whole.rows = pd.concat(tables, ignore_index=True)
    whole.environments = {number: json.loads(text) for text, number in environment_ids.items()}
    return whole


def _shared_id(ids: dict[Key, int], key: Key) -> int:
    """The key's number, counting from 1 in the order of first sight."""
    return ids.setdefault(key, len(ids) + 1)


def _check_same_settings(first: LoadedDatabase, other: LoadedDatabase) -> None:
    for key in {**first.settings, **other.settings}:
        ours = first.settings.get(key)
        theirs = other.settings.get(key)
        if theirs != ours:
            raise InputError(
                f"{other.path}: has {key} {theirs}, but {first.path} has {ours}, so their "
                "results do not compare"
            )


def _method_names(
    whole: LoadedDatabase, part: LoadedDatabase, rows: pd.DataFrame, keys: list[str]
) -> dict[str, str]:
    """The name under which each method of `part` joins `whole`.

    A method that repeats earlier runs, or is another version, gets its database's name added.
    """
    repeated = set(rows.merge(whole.rows[["method", *keys]], on=["method", *keys]).method)
    taken = set(whole.rows.method)
    names = {}
    for method in rows.method.unique():
        ours = whole.fingerprints.get(method)
        theirs = part.fingerprints.get(method)
        names[method] = method
        if method in repeated or (method in taken and not is_same_version(ours, theirs)):
            short = f"{method} ({part.path.stem})"
            names[method] = f"{method} ({part.path})" if short in taken else short
            notices.info("%s: its %s is shown as %s", part.path, method, names[method])
    return names
