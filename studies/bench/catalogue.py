"""Putting a suite's instances into the database, where a resumed benchmark finds them again."""

import hashlib
import json
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from whosways.formats.documents import digest, load_instance
from whosways.formats.networks.sources import is_built_in
from whosways.formats.paths import BUILT_IN_PREFIX
from whosways.formats.text import error_context
from whosways.instances.checker import is_feasible
from whosways.instances.instance import Instance
from whosways.runtime.errors import InputError, notices
from whosways.runtime.processes.parallel import map_unordered
from whosways.studies.bench.database import StoredInstance, connect, insert, wrap_corruption_errors
from whosways.studies.bench.suite import Draws, GivenInstances, StoredInstances, Suite
from whosways.studies.cases import as_case, json_files
from whosways.studies.generation.generated import Generated
from whosways.studies.generation.manifest import ManifestEntry, entries_in
from whosways.studies.generation.recipe import Recipe
from whosways.studies.generation.redraw import attempts


class InstanceRow(NamedTuple):
    """An instance as the database holds it.

    Attributes
    ----------
    source
        The key by which a resumed benchmark knows the instance again.
    known
        Its status, as far as its generator or its manifest knows it.
    """

    source: str
    name: str
    family: str
    known: str
    stored: StoredInstance
    parameters: dict[str, Any] | None = None
    witness: tuple[int, ...] | None = None


_ADD_FACTS = """
INSERT OR IGNORE INTO instance_facts (instance, parameters, witness)
SELECT id, ?, ? FROM instances WHERE source = ? AND name = ?"""

_ADD_NAMES = """
INSERT OR IGNORE INTO agents (instance, names)
SELECT id, ? FROM instances WHERE source = ? AND name = ? AND matching = ?"""
_STORED_NAMES = """
SELECT source, names, instance IS NOT NULL FROM instances LEFT JOIN agents ON instance = id"""
_ALL = """
SELECT id, source, name, family, known, parameters, witness, settled
FROM instances LEFT JOIN instance_facts ON instance = id ORDER BY id"""


def _insert(database: sqlite3.Connection, rows: list[InstanceRow]) -> None:
    columns = ("source", "name", "family", "known", *StoredInstance._fields[:-1])
    flat = ((row.source, row.name, row.family, row.known, *row.stored[:-1]) for row in rows)
    insert(database, "instances", columns, flat)
    for row in rows:
        database.execute(_ADD_NAMES, [row.stored.names, row.source, row.name, row.stored.matching])
        witness = None if row.witness is None else str(list(row.witness))
        if row.parameters is not None or witness is not None:
            parameters = json.dumps(row.parameters or {})
            database.execute(_ADD_FACTS, [parameters, witness, row.source, row.name])


def store_instances(
    database: sqlite3.Connection, suite: Suite, workers: int | None, needs_names: bool
) -> list[int]:
    """Store what is missing, and return the ids of the suite's instances in its order.

    Before version 4, agents' names were dropped. With `needs_names`, such draws are made again.
    """
    sources = []
    missing = []
    described = database.execute(_STORED_NAMES).fetchall()
    stored = {source: names for source, names, is_whole in described if is_whole}
    nameless = {source for source, _, is_whole in described if not is_whole}
    folders = [entry for entry in suite.instances if isinstance(entry, Path) and entry.is_dir()]
    for entry in suite.instances:
        if isinstance(entry, Draws):
            for index in range(entry.count):
                sources.append(_source(entry, index))
                if sources[-1] not in stored and (needs_names or sources[-1] not in nameless):
                    missing.append((entry, index))
            continue
        with database:
            if isinstance(entry, StoredInstances):
                # The two instances of a reduction share a source.
                copied = _copied_rows(entry.path)
                sources += (row.source for row in copied)
                _insert(database, copied)
                continue
            if isinstance(entry, Path):
                needs_prefix = len(folders) > 1 and entry in folders
                given = _file_rows(entry, entry.resolve().name if needs_prefix else None)
            else:
                given = _listed_rows(entry)
            for row in given:
                if stored.get(row.source, row.stored.names) != row.stored.names:
                    row = _with_names_in_source(row)
                sources.append(row.source)
                if row.source not in stored:
                    stored[row.source] = row.stored.names
                    _insert(database, [row])
    runs_user_code = any(entry.defeat for entry, _ in missing)
    # Generators have their own time limit, so that the suite's limit never changes the instances.
    with closing(
        map_unordered(_drawn_rows, missing, workers, runs_user_code=runs_user_code)
    ) as draws:
        try:
            for rows in draws:
                _insert(database, rows)
        finally:
            database.commit()
    ids: dict[str, list[int]] = {source: [] for source in sources}
    for source, number in database.execute(
        "SELECT source, id FROM instances ORDER BY source, name"
    ):
        if source in ids:
            ids[source].append(number)
    if needs_names and nameless:
        _warn_of_runs_without_names(database, nameless)
    return [number for numbers in ids.values() for number in numbers]


def _copied_rows(path: Path) -> list[InstanceRow]:
    """Another database's instances. What its own solvers found out is not taken over."""
    rows = []
    with connect(path) as database, wrap_corruption_errors(path):
        for number, *described, known, parameters, witness, settled in database.execute(_ALL):
            stored = StoredInstance.fetch(database, number)
            instance = stored.instance()
            members = None if witness is None or settled else tuple(json.loads(witness))
            if members is not None and not is_feasible(instance, members):
                raise InputError(f"is damaged: the witness of instance {number} is no answer")
            source, name, family = map(str, described)
            known = "unknown" if settled else known
            parameters = parameters and json.loads(parameters)
            rows.append(InstanceRow(source, name, family, known, stored, parameters, members))
    return rows


def is_as_catalogued(
    source: str, parameters: str | None, stored: StoredInstance, time_limit: float
) -> bool | None:
    """Whether an instance is the one that its key describes. None if that needs a user's file."""
    instance = stored.instance()
    if content := re.search(r" sha256:([0-9a-f]{64})( names:[0-9a-f]{16})?$", source):
        return content[1] == _content_digest(stored)
    key = json.loads(source)
    recipe = Recipe.checked(key["family"], key["rule"], key["seed"], key["shuffle"], None)
    name = recipe.options.get("network")
    if name is not None and not is_built_in(name.removeprefix(BUILT_IN_PREFIX)):
        return None
    budget = json.loads(parameters or "{}").get("budget")
    # Version 1 stored no parameters, so the family's solver must find the budget again.
    decides = "budget" in recipe.options and budget is None
    recipe = replace(recipe, time_limit=time_limit)
    drawn = attempts(recipe, key["index"], budget, key["defeat"] is not None, decides)
    wanted = digest(instance)
    return any(digest(item.instance) == wanted for items in drawn for item in items)


def _with_names_in_source(row: InstanceRow) -> InstanceRow:
    """The same examples under other names are another question for a function that reads them."""
    names = hashlib.sha256(repr(row.stored.names).encode()).hexdigest()[:16]
    return row._replace(source=f"{row.source} names:{names}")


def _warn_of_runs_without_names(database: sqlite3.Connection, nameless: set[str]) -> None:
    described = database.execute(_STORED_NAMES)
    if count := sum(source in nameless and names is not None for source, names, _ in described):
        notices.warning(
            "an earlier release ran %d instances without their agents' names: "
            "if a method of yours uses names, start a new file",
            count,
        )


def _source(draws: Draws, index: int) -> str:
    """The JSON by which the database knows a draw."""
    recipe = {key: value for key, value in vars(draws).items() if key not in ("count", "folder")}
    return json.dumps(recipe | {"index": index})


def _drawn_rows(job: tuple[Draws, int]) -> list[InstanceRow]:
    draws, index = job
    with error_context(draws.family):
        recipe = Recipe.checked(draws.family, draws.rule, draws.seed, draws.shuffle, draws.opponent)
        items = recipe.draw(index)
    label = draws.family + (f" {draws.rule}" if draws.rule != "majority" else "")
    return [
        InstanceRow(
            _source(draws, index),
            f"{label} #{item.name.removeprefix(f'{item.family}-')}",
            item.family,
            item.status.value,
            StoredInstance.of(item.instance),
            item.parameters,
            item.witness,
        )
        for item in items
    ]


def _content_digest(stored: StoredInstance) -> str:
    head = repr((stored.rule, stored.n, stored.m)).encode()
    return hashlib.sha256(head + stored.matching + stored.changed).hexdigest()


def _content_row(name: str, instance: Instance, family: str) -> InstanceRow:
    """A row whose key is the instance's content, so that an edited file gets runs of its own."""
    stored = StoredInstance.of(instance)
    content = _content_digest(stored)
    name, family = (text.encode(errors="backslashreplace").decode() for text in (name, family))
    return InstanceRow(f"{name} sha256:{content}", name, family, "unknown", stored)


def _listed_rows(listed: GivenInstances) -> Iterator[InstanceRow]:
    for index, item in enumerate(listed.items):
        case = as_case(item, index)
        row = _content_row(case.name, case.instance, "given")
        if isinstance(item, Generated):
            row = row._replace(family=item.family, known=item.status, parameters=item.parameters)
        if case.witness is not None:
            row = row._replace(known="feasible", witness=case.witness)
        yield row


def _file_rows(place: Path, folder: str | None) -> Iterator[InstanceRow]:
    """The rows for a file or a folder.

    If a suite has several folders, `folder` is this one's name. It is put before each instance's
    name, and is the family of those that have none.
    """
    manifest = entries_in(place)
    for path in json_files([place]):
        instance = load_instance(path)
        entry = manifest.get(path)
        row = _content_row(path.stem, instance, entry.family if entry else folder or "file")
        if folder:
            row = row._replace(name=f"{folder}/{row.name}".encode(errors="replace").decode())
        if entry and entry.digest in (None, digest(instance)):
            row = _with_manifest(row, instance, entry)
        yield row


def _with_manifest(row: InstanceRow, instance: Instance, entry: ManifestEntry) -> InstanceRow:
    """The row with what the manifest knows. A witness is checked; `infeasible` needs a digest."""
    row = row._replace(parameters=entry.parameters)
    if entry.witness is not None and not entry.witness_objection(instance):
        return row._replace(known="feasible", witness=entry.witness)
    return (
        row._replace(known="infeasible") if entry.status == "infeasible" and entry.digest else row
    )
