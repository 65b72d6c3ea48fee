"""Keeping the results of different versions of one competitor apart."""

import inspect
import os
import sqlite3
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from whosways.instances.specs import code_digest, is_same_version, with_sorted_options
from whosways.runtime.errors import notices
from whosways.solvers.external.functions import UserFunction
from whosways.solvers.external.imports import ImportedFunction
from whosways.solvers.resolved_method import ResolvedMethod
from whosways.studies.bench.database import RUN_TABLES, insert
from whosways.studies.bench.fingerprints.fingerprint import fingerprint
from whosways.studies.bench.fingerprints.source_files import file_digest
from whosways.studies.bench.method_facts import MethodFacts, store_method_facts, stored_method_facts

# The column that holds a method's name, in each table that has one.
_NAMED_IN = {
    "methods": "name",
    "method_versions": "name",
    **dict.fromkeys((*RUN_TABLES, "cells", "method_facts"), "method"),
}
#: Stands for the fingerprint of results from a database of version 1, which stored none.
_UNRECORDED = "0.1.0"
_HAS_RESULTS = (
    "SELECT 1 FROM runs WHERE method = :name UNION ALL SELECT 1 FROM cells WHERE method = :name"
)


def under_stored_names(
    database: sqlite3.Connection, resolved_methods: Iterable[ResolvedMethod]
) -> dict[str, ResolvedMethod]:
    """The methods by name. Those that differ only in the order of their options are one."""
    stored = [name for (name,) in database.execute("SELECT name FROM methods ORDER BY rowid")]
    first_names: dict[str, str] = {}
    for name in stored:
        first_names.setdefault(with_sorted_options(name), name)
    named: dict[str, ResolvedMethod] = {}
    for resolved in resolved_methods:
        name = resolved.spec
        if resolved.source is None and name not in stored:
            name = first_names.setdefault(with_sorted_options(name), name)
        named.setdefault(name, replace(resolved, spec=name))
    return named


def register_method(database: sqlite3.Connection, path: Path, resolved: ResolvedMethod) -> None:
    """Record a method. If it has changed, its old results move to `NAME@FINGERPRINT`."""
    name = resolved.spec
    current, uncovered, files = fingerprint(resolved)
    stored = _stored_fingerprint(database, name)
    has_results = database.execute(_HAS_RESULTS, {"name": name}).fetchone()
    with database:
        if not is_same_version(stored, current):
            _replace(database, name, stored or _UNRECORDED, current, bool(has_results))
        elif stored is None:
            if has_results and resolved.method.foreign:
                notices.warning("%s: its stored results have no fingerprint, and are kept", name)
        elif has_results:
            if stored != current:
                uncovered += ("its data, which the stored fingerprint does not cover,",)
            if uncovered:
                doubt = "%s: its stored results are kept, but we cannot tell whether %s changed"
                notices.warning(doubt, name, " or ".join(uncovered))
        insert(database, "methods", ("name", "complete"), [(name, resolved.method.complete)])
        columns = ("name", "source", "fingerprint", "trusted")
        row = (name, resolved.source, current, resolved.trusted)
        insert(database, "method_versions", columns, [row])
        _store_fingerprint(database, name, current)
        # A suite's method may have been found from another folder before.
        query = "UPDATE method_versions SET source = ? WHERE name = ?"
        database.execute(query, [resolved.source, name])
        if resolved.method.foreign:
            _record_files(database, path, resolved, files)


def _record_files(
    database: sqlite3.Connection,
    path: Path,
    resolved: ResolvedMethod,
    files: Iterable[tuple[str, Path]],
) -> None:
    """A file that is new or changed since the method was first recorded is its output."""
    facts = stored_method_facts(database).get(resolved.spec, MethodFacts())
    digests = {key: file_digest(file).hex() for key, file in files}
    run = resolved.method.run
    facts = facts._replace(
        folder=os.getcwd(),
        database_folder=os.path.abspath(path.parent),
        files={k: v for k, v in digests.items() if not facts.folder or v in facts.files.values()},
        is_object=isinstance(run, UserFunction) and not _can_be_named(run.function),
    )
    store_method_facts(database, resolved.spec, facts)


def _can_be_named(function: object) -> bool:
    """Whether `module:function` gives this very function in another process."""
    if not inspect.isfunction(function):
        return isinstance(function, ImportedFunction)
    named = getattr(sys.modules.get(function.__module__), function.__name__, None)
    return named is function and function.__module__ != "__main__"


def accept_own_outputs(database: sqlite3.Connection, path: Path, resolved: ResolvedMethod) -> None:
    """After a benchmark, take the data files that changed during it for the method's outputs.

    Otherwise a program that writes `--statistics s.json` would run again at every resumption.
    """
    stored = _stored_fingerprint(database, resolved.spec)
    current, _, files = fingerprint(resolved)
    if stored and stored != current and code_digest(stored) == code_digest(current):
        notices.warning(
            "%s: a file that it names changed while it ran, and is taken for its output",
            resolved.spec,
        )
        with database:
            _store_fingerprint(database, resolved.spec, current)
            _record_files(database, path, resolved, files)


def _stored_fingerprint(database: sqlite3.Connection, name: str) -> str | None:
    query = "SELECT fingerprint FROM method_versions WHERE name = ?"
    found = database.execute(query, [name]).fetchone()
    return str(found[0]) if found else None


def _store_fingerprint(database: sqlite3.Connection, name: str, text: str) -> None:
    query = "UPDATE method_versions SET fingerprint = ? WHERE name = ?"
    database.execute(query, [text, name])


def _replace(
    database: sqlite3.Connection, name: str, stored: str, current: str, has_results: bool
) -> None:
    """Set a changed method's results aside, and take back any that its current version once had."""
    if has_results:
        old = f"{name}@{stored[:8]}"
        # A database of version 1 has no row in which the old name could be recorded.
        columns = ("name", "fingerprint", "trusted")
        insert(database, "method_versions", columns, [(name, stored, True)])
        _rename(database, name, old, superseded=name)
        notices.warning("%s has changed: it runs again, and its old results stay as %s", name, old)
    else:
        database.execute("DELETE FROM methods WHERE name = ?", [name])
        database.execute("DELETE FROM method_versions WHERE name = ?", [name])
        database.execute("DELETE FROM method_facts WHERE method = ?", [name])
    query = "SELECT name, fingerprint FROM method_versions WHERE superseded = ?"
    for earlier, text in database.execute(query, [name]).fetchall():
        if is_same_version(text, current):
            _rename(database, earlier, name, superseded=None)
            notices.warning("%s is as it was in %s, and takes those results back", name, earlier)
            return


def _rename(database: sqlite3.Connection, old: str, new: str, superseded: str | None) -> None:
    for table, column in _NAMED_IN.items():
        database.execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", [new, old])
    database.execute("UPDATE method_versions SET superseded = ? WHERE name = ?", [superseded, new])
