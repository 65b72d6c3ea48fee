"""Keeping the results of different versions of one competitor apart."""

import sqlite3
from collections.abc import Iterable
from dataclasses import replace

from whosways.instances.specs import with_sorted_options
from whosways.runtime.errors import notices
from whosways.solvers.resolved_method import ResolvedMethod
from whosways.studies.bench.database import insert

# The column that holds a method's name, in each table that has one.
_NAMED_IN = {
    "methods": "name",
    "method_versions": "name",
    "runs": "method",
    "program_times": "method",
    "cells": "method",
}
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


def register_method(database: sqlite3.Connection, resolved: ResolvedMethod) -> None:
    """Record a method. If its code has changed, its old results move to `NAME@FINGERPRINT`."""
    name = resolved.spec
    current = resolved.fingerprint
    query = "SELECT fingerprint FROM method_versions WHERE name = ?"
    (stored,) = database.execute(query, [name]).fetchone() or (None,)
    has_results = database.execute(_HAS_RESULTS, {"name": name}).fetchone()
    with database:
        if stored is None and has_results and resolved.method.foreign:
            notices.warning("%s: its stored results have no fingerprint, and are kept", name)
        elif stored not in (None, current):
            _replace(database, name, stored, current, bool(has_results))
        insert(database, "methods", ("name", "complete"), [(name, resolved.method.complete)])
        columns = ("name", "source", "fingerprint", "trusted")
        insert(
            database,
            "method_versions",
            columns,
            [(name, resolved.source, current, resolved.trusted)],
        )


def _replace(
    database: sqlite3.Connection, name: str, stored: str, current: str, has_results: bool
) -> None:
    """Set a changed method's results aside, and take back any that its current version once had."""
    if has_results:
        old = f"{name}@{stored[:8]}"
        _rename(database, name, old, superseded=name)
        notices.warning("%s has changed: it runs again, and its old results stay as %s", name, old)
    else:
        database.execute("DELETE FROM methods WHERE name = ?", [name])
        database.execute("DELETE FROM method_versions WHERE name = ?", [name])
    query = "SELECT name FROM method_versions WHERE superseded = ? AND fingerprint = ?"
    if earlier := database.execute(query, [name, current]).fetchone():
        _rename(database, earlier[0], name, superseded=None)
        notices.warning("%s is as it was in %s, and takes those results back", name, earlier[0])


def _rename(database: sqlite3.Connection, old: str, new: str, superseded: str | None) -> None:
    for table, column in _NAMED_IN.items():
        database.execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", [new, old])
    database.execute("UPDATE method_versions SET superseded = ? WHERE name = ?", [superseded, new])
