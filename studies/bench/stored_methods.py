"""The methods of an earlier benchmark: what each stands for today, and where its files are now.

Nothing here imports or starts what a database names.
"""

import os
import re
import shlex
import shutil
import sqlite3
from dataclasses import dataclass
from pathlib import Path

from whosways.instances.specs import option_texts, revision_in
from whosways.runtime.errors import InputError
from whosways.solvers.backends.native_parameters import may_reach_outside
from whosways.solvers.external.commands import split_command
from whosways.solvers.methods import BUILT_IN, is_known, method_named
from whosways.studies.bench.fingerprints.source_files import file_digest
from whosways.studies.bench.method_facts import MethodFacts, stored_method_facts
from whosways.studies.bench.method_paths import located

_CURRENT = """
SELECT name, source, fingerprint FROM methods LEFT JOIN method_versions USING (name)
WHERE superseded IS NULL
    AND (name IN (SELECT method FROM runs) OR name IN (SELECT method FROM cells))
ORDER BY methods.rowid"""
#: A file may be named as in `--config=a.json`, `@a.txt` or `mine.py:function`.
_NAME_IN_WORD = re.compile(r"[^=,:@]+")


def todays_spec(spec: str, fingerprint: str | None) -> str:
    """A built-in method under the name that it has now, if a release gave its old one away."""
    name, colon, options = spec.partition(":")
    if name not in BUILT_IN or not is_known(spec):
        return spec
    earlier = method_named(name).earlier_revisions
    revision = revision_in(fingerprint)
    return earlier[revision] + colon + options if revision < len(earlier) else spec


@dataclass(frozen=True)
class StoredMethod:
    """`spec` is what its `name` stood for, in the benchmark whose file is `database`."""

    name: str
    spec: str
    fingerprint: str | None
    facts: MethodFacts
    database: Path

    @property
    def is_object(self) -> bool:
        """Earlier releases did not record that, but some names show it."""
        shows_it = self.spec.startswith("__main__:") or ":<lambda>" in self.spec
        has_no_place = ":" not in self.spec and "{input" not in self.spec
        return not is_known(self.spec) and (self.facts.is_object or shows_it or has_no_place)

    @property
    def needs_trust(self) -> bool:
        if not is_known(self.spec):
            return True
        name, _, text = self.spec.partition(":")
        own = method_named(name).options
        return any(may_reach_outside(key) for key in option_texts(name, text) if key not in own)

    def located_spec(self) -> str:
        """The method, with each of its files where that lies now."""
        if is_known(self.spec):
            return todays_spec(self.spec, self.fingerprint)
        if not self.facts.folder:
            return located(self.spec, self.database.parent)
        words = self._words()
        moved = [self._located_word(word) for word in words]
        if moved == words:
            return self.spec
        return shlex.join(moved) if "{input" in self.spec else moved[0]

    def missing_files(self) -> list[str]:
        return [self._shown(key) for key in self.facts.files if self._found(key) is None]

    def is_runnable(self) -> bool:
        """Whether all that it names itself is here. What that imports may have been installed."""
        names = {name for word in self._words() for name in (word, *_NAME_IN_WORD.findall(word))}
        named = names | set(map(self._key, names))
        return all(self._found(key) for key in self.facts.files if key in named)

    def changed_files(self) -> list[str]:
        found = {key: self._found(key) for key in self.facts.files}
        return [
            os.path.relpath(path) if Path(path).is_relative_to(Path.cwd()) else path
            for key, path in found.items()
            if path and file_digest(Path(path)).hex() != self.facts.files[key]
        ]

    def _words(self) -> list[str]:
        try:
            return split_command(self.spec) if "{input" in self.spec else [self.spec]
        except InputError:
            # Resolving the method reports that.
            return [self.spec]

    def _located_word(self, word: str) -> str:
        def moved(name: str) -> str:
            key = self._key(name)
            found = self._found(key) if key in self.facts.files else None
            is_there = found is None or found == os.path.abspath(os.path.expanduser(name))
            return name if is_there or name in self.facts.files.keys() - {key} else str(found)

        whole = moved(word)
        return whole if whole != word else _NAME_IN_WORD.sub(lambda part: moved(part[0]), word)

    def _key(self, name: str) -> str:
        """The whole path that this name had."""
        return os.path.normpath(os.path.join(self.facts.folder, os.path.expanduser(name)))

    def _shown(self, key: str) -> str:
        folder = self.facts.folder
        return os.path.relpath(key, folder) if Path(key).is_relative_to(folder) else key

    def _found(self, key: str) -> str | None:
        """A file is looked for from the working folder, from the database, and where it was."""
        if not os.path.isabs(key):
            return shutil.which(key)
        folder = self.facts.folder
        from_folder = os.path.relpath(key, folder)
        from_database = os.path.relpath(key, self.facts.database_folder or folder)
        here = self.database.parent
        places = (from_folder, here / from_database, here / from_folder, key)
        return next((os.path.abspath(path) for path in places if os.path.isfile(path)), None)


def stored_methods(database: sqlite3.Connection, path: Path) -> list[StoredMethod]:
    """Those that have results, without the earlier versions of any."""
    facts = stored_method_facts(database)
    return [
        StoredMethod(name, source or name, fingerprint, facts.get(name, MethodFacts()), path)
        for name, source, fingerprint in database.execute(_CURRENT)
    ]
