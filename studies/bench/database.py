"""The SQLite file of a benchmark.

In `instances`, `matching` has a signed byte for each entry, row by row, and `changed` a byte for
each example. In `misses`, `bits` packs each row, and then its `changed`. `instance_facts` has the
`best` value and the `optimum` that `auto` found. The keys of `method_facts` are `files` with their
SHA-256, the working `folder`, and a program's `executable_sha256` and `banner`. The format's
version is SQLite's `user_version`.
"""

import contextlib
import json
import os
import platform
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from whosways.formats.output import check_writable
from whosways.formats.paths import PathLike, path_text
from whosways.formats.text import error_context
from whosways.instances.instance import Instance, Name, agent_names, unchecked_instance
from whosways.instances.rules import as_rule
from whosways.runtime.environment import differences, environment
from whosways.runtime.errors import InputError, notices

VERSION = 4
# These are the letters WSWS.
_APPLICATION_ID = 0x57535753

_OTHER_FORMATS = (
    ".csv", ".tsv", ".txt", ".json", ".toml", ".xlsx", ".parquet", ".html", ".tex", ".md",
    ".png", ".svg", ".pdf", ".py",
)  # fmt: skip
_rule = lru_cache(as_rule)
_VERSION_1 = f"""
PRAGMA application_id = {_APPLICATION_ID};
CREATE TABLE IF NOT EXISTS settings (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS environments (
    id INTEGER PRIMARY KEY, description TEXT NOT NULL UNIQUE,
    first_used TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP);
CREATE TABLE IF NOT EXISTS methods (name TEXT PRIMARY KEY, complete INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS instances (
    id INTEGER PRIMARY KEY, source TEXT NOT NULL, name TEXT NOT NULL, family TEXT NOT NULL,
    known TEXT NOT NULL, rule TEXT NOT NULL, n INTEGER NOT NULL, m INTEGER NOT NULL,
    matching BLOB NOT NULL, changed BLOB NOT NULL, UNIQUE (source, name));
CREATE TABLE IF NOT EXISTS runs (
    instance INTEGER NOT NULL, method TEXT NOT NULL, seed INTEGER NOT NULL, status TEXT NOT NULL,
    seconds REAL NOT NULL, influencers TEXT, size INTEGER, errors INTEGER, bound INTEGER,
    detail TEXT NOT NULL, environment INTEGER NOT NULL,
    PRIMARY KEY (instance, method, seed)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS cells (
    id INTEGER PRIMARY KEY, method TEXT NOT NULL, seed INTEGER NOT NULL, n INTEGER NOT NULL,
    m INTEGER NOT NULL, model TEXT NOT NULL, p REAL NOT NULL, instances INTEGER NOT NULL,
    misses INTEGER NOT NULL, certified INTEGER NOT NULL, oversized INTEGER NOT NULL,
    trials INTEGER NOT NULL, failed_trials INTEGER NOT NULL, seconds REAL NOT NULL,
    environment INTEGER NOT NULL, UNIQUE (method, seed, n, m, model, p));
CREATE TABLE IF NOT EXISTS misses (
    cell INTEGER NOT NULL, seed INTEGER NOT NULL, bits BLOB NOT NULL, witness TEXT);
"""
#: Later versions only add tables. An older file gets them when it is resumed. When it is only read,
#: it gets empty temporary ones.
_ADDED_IN_2 = """
CREATE {temp} TABLE IF NOT EXISTS method_versions (
    name TEXT PRIMARY KEY, source TEXT, fingerprint TEXT NOT NULL, trusted INTEGER NOT NULL,
    superseded TEXT);
CREATE {temp} TABLE IF NOT EXISTS instance_facts (
    instance INTEGER PRIMARY KEY, parameters TEXT, witness TEXT,
    settled INTEGER NOT NULL DEFAULT 0, best INTEGER, optimum INTEGER);
CREATE {temp} TABLE IF NOT EXISTS program_times (
    instance INTEGER NOT NULL, method TEXT NOT NULL, seed INTEGER NOT NULL, seconds REAL NOT NULL,
    PRIMARY KEY (instance, method, seed)) WITHOUT ROWID;
"""
_ADDED_IN_3 = """
CREATE {temp} TABLE IF NOT EXISTS cpu_times (
    instance INTEGER NOT NULL, method TEXT NOT NULL, seed INTEGER NOT NULL, seconds REAL NOT NULL,
    PRIMARY KEY (instance, method, seed)) WITHOUT ROWID;
"""
#: `session` is the time at which the call of `bench` began, and `started` that of the run, both in
#: seconds since 1970. `statistics` and `names` are JSON. A method's facts are open-ended.
_ADDED_IN_4 = """
CREATE {temp} TABLE IF NOT EXISTS run_details (
    instance INTEGER NOT NULL, method TEXT NOT NULL, seed INTEGER NOT NULL, session REAL NOT NULL,
    started REAL NOT NULL, statistics TEXT, PRIMARY KEY (instance, method, seed)) WITHOUT ROWID;
CREATE {temp} TABLE IF NOT EXISTS agents (instance INTEGER PRIMARY KEY, names TEXT);
CREATE {temp} TABLE IF NOT EXISTS method_facts (
    method TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (method, key));
"""
_ADDED_IN = {2: _ADDED_IN_2, 3: _ADDED_IN_3, 4: _ADDED_IN_4}
#: The tables that have a row for a run.
RUN_TABLES = ("runs", "program_times", "cpu_times", "run_details")
#: Before version 4, a temporary file that we could not write was stored as the method's failure.
_FORGET_OUR_FAULTS = "".join(
    f"""
DELETE FROM {table} WHERE (instance, method, seed) IN (SELECT instance, method, seed FROM runs
    WHERE status = 'unsupported' AND detail LIKE '%: cannot be written: %');"""
    for table in reversed(RUN_TABLES)
)


def is_database(path: PathLike) -> bool:
    # Reading from a pipe would use up its content.
    if not os.path.isfile(path):
        return False
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return file.read(16) == b"SQLite format 3\0"
    return False


@contextlib.contextmanager
def connect(path: PathLike, create: bool = False) -> Iterator[sqlite3.Connection]:
    """Open a run database. Each `with connection:` block is then stored whole or not at all."""
    path = path_text(path)
    if create:
        _check_new_name(path)
        check_writable(path)
    elif not os.path.isfile(path):
        raise InputError(f"{path}: no such file")
    try:
        with contextlib.closing(sqlite3.connect(Path(path).absolute(), timeout=60)) as database:
            with wrap_corruption_errors(path):
                _prepare(database, create)
            yield database
    except sqlite3.Error as error:
        raise InputError(f"{path}: {_first_line(error)}") from None


def _check_new_name(path: str) -> None:
    """A database that already has a misleading name still resumes."""
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_FORMATS and not (os.path.isfile(path) and os.path.getsize(path)):
        raise InputError(
            f"{path}: a benchmark is stored as SQLite, not {suffix}: name it "
            f"{Path(path).with_suffix('.db')}, and make tables from that with `whosways report`"
        )


@contextlib.contextmanager
def wrap_corruption_errors(path: PathLike) -> Iterator[None]:
    """Report errors in the block as damage to the database.

    SQLite has no checksums and no strict types, so a damaged value shows only when it is used.
    """
    with error_context(path):
        try:
            yield
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
            raise InputError(f"is damaged: {_first_line(error)}") from None


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0][:200]


def _prepare(database: sqlite3.Connection, create: bool) -> None:
    """Check that this is a run database. With `create`, also set it up or upgrade it."""
    database.execute("PRAGMA trusted_schema = OFF")
    if create and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
        database.executescript(f"BEGIN IMMEDIATE; {_VERSION_1} {_upgrade_from(1)} COMMIT;")
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InputError("is not a whosways run database")
    if (version := database.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
        raise InputError(
            f"is a run database of version {version}, but this release reads up to version "
            f"{VERSION}: upgrade whosways"
        )
    if (check := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise InputError(f"is damaged: {check.splitlines()[-1]}")
    stored_settings(database)
    if version < VERSION and create:
        database.executescript(f"BEGIN IMMEDIATE; {_upgrade_from(version)} COMMIT;")
    elif version < VERSION:
        database.execute("PRAGMA temp_store = MEMORY")
        database.executescript(_tables_after(version).format(temp="TEMP"))


def _tables_after(version: int) -> str:
    """Only those, since a temporary table would hide a stored one of the same name."""
    return "".join(tables for added_in, tables in _ADDED_IN.items() if added_in > version)


def _upgrade_from(version: int) -> str:
    tables = _tables_after(version).format(temp="")
    return f"{tables} {_FORGET_OUR_FAULTS} PRAGMA user_version = {VERSION};"


def stored_settings(database: sqlite3.Connection) -> dict[str, Any]:
    return {
        key: json.loads(value) for key, value in database.execute("SELECT key, value FROM settings")
    }


def pin_settings(database: sqlite3.Connection, path: PathLike, settings: dict[str, Any]) -> None:
    """Store the settings under which runs are comparable, or refuse others than those stored."""
    has_results = database.execute("SELECT 1 FROM runs UNION ALL SELECT 1 FROM cells").fetchone()
    stored = stored_settings(database)
    for key, value in settings.items():
        if has_results and stored.get(key) != value:
            raise InputError(
                f"{path}: holds results with {key} {stored.get(key)}, not {value}: use a new file"
            )
    with database:
        database.execute("DELETE FROM settings")
        rows = [(key, json.dumps(value)) for key, value in settings.items()]
        insert(database, "settings", ("key", "value"), rows)


def describe_environment() -> str:
    return json.dumps({"host": platform.node()} | environment())


def environment_id(database: sqlite3.Connection, description: str) -> int:
    """Record an environment, with a warning if results came from another before."""
    known = dict(database.execute("SELECT description, id FROM environments ORDER BY id"))
    if others := [other for other in known if other != description]:
        changes = differences(json.loads(others[-1]), json.loads(description))
        notices.warning("the environment differs, so times may not compare: %s", changes)
    database.execute("INSERT OR IGNORE INTO environments (description) VALUES (?)", [description])
    query = "SELECT id FROM environments WHERE description = ?"
    return int(database.execute(query, [description]).fetchone()[0])


def insert(
    database: sqlite3.Connection,
    table: str,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
) -> None:
    """Add the rows that the table does not hold yet."""
    marks = ", ".join("?" * len(columns))
    database.executemany(
        f"INSERT OR IGNORE INTO {table} ({', '.join(columns)}) VALUES ({marks})", rows
    )


class StoredInstance(NamedTuple):
    """An instance as the tables `instances` and `agents` hold it."""

    rule: str
    n: int
    m: int
    matching: bytes
    changed: bytes
    names: str | None

    @staticmethod
    def of(instance: Instance) -> "StoredInstance":
        m, n = instance.matching.shape
        matching = instance.matching.tobytes()
        changed = instance.changed.tobytes()
        names = None if instance.agents is None else json.dumps(instance.agents)
        return StoredInstance(str(instance.rule), n, m, matching, changed, names)

    @staticmethod
    def fetch(database: sqlite3.Connection, number: int) -> "StoredInstance":
        query = """
            SELECT rule, n, m, matching, changed, names
            FROM instances LEFT JOIN agents ON instance = id WHERE id = ?"""
        return StoredInstance._make(database.execute(query, [number]).fetchone())

    def instance(self) -> Instance:
        if (
            # The bytes of a matrix are 0, 1 or −1, and those of the outcomes 0 or 1.
            (len(self.matching), len(self.changed)) != (self.m * self.n, self.m)
            or self.matching.translate(None, b"\0\1\xff")
            or self.changed.strip(b"\0\1")
        ):
            raise InputError("an instance in the database is damaged")
        signs = np.frombuffer(self.matching, np.int8).reshape(self.m, self.n)
        changed = np.frombuffer(self.changed, bool)
        agents = None if self.names is None else _agents(self.names, self.n)
        return unchecked_instance(signs, changed, _rule(self.rule), agents)


@lru_cache
def _agents(names: str, count: int) -> tuple[Name, ...]:
    with contextlib.suppress(ValueError):
        if len(agents := agent_names(json.loads(names))) == count:
            return agents
    raise InputError("the agents' names in the database are damaged")


def packed_bits(instance: Instance) -> bytes:
    """A majority instance without abstentions, at one bit for each entry and each outcome."""
    return np.packbits(np.column_stack([instance.matching > 0, instance.changed])).tobytes()


def unpacked_bits(bits: bytes, agents: int, m: int) -> Instance:
    table = np.unpackbits(np.frombuffer(bits, np.uint8), count=agents * m).reshape(m, agents)
    return Instance(2 * table[:, :-1].astype(np.int8) - 1, table[:, -1] > 0)


def numbered_instance(path: PathLike, number: int) -> Instance:
    """The instance with this id; or in a grid, the miss with this number."""
    query = "SELECT bits, n, m FROM misses JOIN cells ON id = cell WHERE misses.rowid = ?"
    with connect(path) as database, wrap_corruption_errors(path):
        if miss := database.execute(query, [number]).fetchone():
            return unpacked_bits(*miss)
        if not database.execute("SELECT 1 FROM instances WHERE id = ?", [number]).fetchone():
            raise InputError(f"has no instance {number}")
        return StoredInstance.fetch(database, number).instance()
