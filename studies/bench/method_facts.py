"""What a database knows of a user's method besides its fingerprint: its files and its version."""

import json
import sqlite3
from collections.abc import Mapping
from typing import Any, NamedTuple

from whosways.runtime.errors import notices


class MethodFacts(NamedTuple):
    """Each field is a key of the table `method_facts`, as JSON. Earlier releases stored none.

    Attributes
    ----------
    folder, database_folder
        The working folder of `bench`, and the folder in which the database then lay.
    files
        The SHA-256 of each file that the method is made of: by its whole path, or for a program on
        the PATH by its name.
    is_object
        Whether it was a Python object, which no text brings back.
    executable_sha256
        That of the program's executable, where it ran. A cluster's workers may have several.
    banner
        What the program printed first.
    """

    folder: str = ""
    database_folder: str = ""
    files: Mapping[str, str] = {}
    is_object: bool = False
    executable_sha256: tuple[str, ...] = ()
    banner: str = ""


class ProgramVersion(NamedTuple):
    """What a worker saw of the program that it ran."""

    sha256: str
    banner: str


def stored_method_facts(database: sqlite3.Connection) -> dict[str, MethodFacts]:
    values: dict[str, dict[str, Any]] = {}
    for method, key, value in database.execute("SELECT method, key, value FROM method_facts"):
        values.setdefault(method, {})[key] = json.loads(value)
    return {
        method: MethodFacts(
            folder=str(own.get("folder", "")),
            database_folder=str(own.get("database_folder", "")),
            files={path: str(digest) for path, digest in own.get("files", {}).items()},
            is_object=bool(own.get("is_object")),
            executable_sha256=tuple(map(str, own.get("executable_sha256", ()))),
            banner=str(own.get("banner", "")),
        )
        for method, own in values.items()
    }


def store_method_facts(database: sqlite3.Connection, method: str, facts: MethodFacts) -> None:
    rows = [(method, key, json.dumps(value)) for key, value in facts._asdict().items() if value]
    database.execute("DELETE FROM method_facts WHERE method = ?", [method])
    database.executemany("INSERT INTO method_facts (method, key, value) VALUES (?, ?, ?)", rows)


def store_program_version(
    database: sqlite3.Connection, method: str, version: ProgramVersion
) -> None:
    facts = stored_method_facts(database).get(method, MethodFacts())
    digests = tuple(dict.fromkeys([*facts.executable_sha256, version.sha256]))
    if len(digests) > max(1, len(facts.executable_sha256)):
        notices.warning("%s: its runs were made by %d different executables", method, len(digests))
    facts = facts._replace(executable_sha256=digests, banner=facts.banner or version.banner)
    store_method_facts(database, method, facts)
