"""Putting a suite's instances into the database, where a resumed benchmark finds them again."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from whosways.instances.formats.documents import load_instance
from whosways.instances.formats.text import about
from whosways.runtime.parallel import map_unordered
from whosways.studies.bench.database import StoredInstance, insert
from whosways.studies.bench.suite import Draws, Suite
from whosways.studies.cases import json_files
from whosways.studies.generation.generate import draw_one


class Row(NamedTuple):
    """`source` is the key by which a resumed benchmark knows the instance again."""

    source: str
    name: str
    family: str
    known: str
    stored: StoredInstance


def _insert(database: sqlite3.Connection, rows: list[Row]) -> None:
    columns = ("source", "name", "family", "known", *StoredInstance._fields)
    flat = ((row.source, row.name, row.family, row.known, *row.stored) for row in rows)
    insert(database, "instances", columns, flat)


def store_instances(database: sqlite3.Connection, suite: Suite, workers: int | None) -> list[int]:
    """Store what is missing, and return the ids of the suite's instances in its order."""
    sources, missing = [], []
    stored = {source for (source,) in database.execute("SELECT source FROM instances")}
    for entry in suite.instances:
        if isinstance(entry, Draws):
            for index in range(entry.count):
                sources.append(_source(entry, index))
                if sources[-1] not in stored:
                    missing.append((entry, index))
            continue
        with database:
            for row in _file_rows(entry):
                sources.append(row.source)
                _insert(database, [row])
    # Generators have their own time limit, so that the suite's limit never changes the instances.
    with closing(map_unordered(_drawn_rows, missing, workers)) as draws:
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
    return [number for numbers in ids.values() for number in numbers]


def _source(draws: Draws, index: int) -> str:
    """The JSON by which the database knows a draw."""
    recipe = {key: value for key, value in vars(draws).items() if key != "count"}
    return json.dumps(recipe | {"index": index})


def _drawn_rows(job: tuple[Draws, int]) -> list[Row]:
    draws, index = job
    with about(draws.family):
        items = draw_one(draws.family, index, draws.rule, draws.seed, draws.shuffle, draws.defeat)
    label = draws.family + (f" {draws.rule}" if draws.rule != "majority" else "")
    return [
        Row(
            _source(draws, index),
            f"{label} #{item.name.removeprefix(f'{item.family}-')}",
            item.family,
            item.status.value,
            StoredInstance.of(item.instance),
        )
        for item in items
    ]


def _file_rows(place: Path) -> Iterator[Row]:
    """A file is known by its content, so an edited one gets runs of its own."""
    for path in json_files([place]):
        stored = StoredInstance.of(load_instance(path))
        head = repr((stored.rule, stored.n, stored.m)).encode()
        digest = hashlib.sha256(head + stored.matching + stored.changed).hexdigest()
        name = path.stem.encode(errors="backslashreplace").decode()
        yield Row(f"{name} sha256:{digest}", name, "file", "unknown", stored)
