"""Checking files and folders of evidence. A folder is held against its index."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from whosways.formats.documents import load
from whosways.formats.text import error_context
from whosways.instances.checker import UNCONSTRAINED
from whosways.instances.instance import Instance
from whosways.instances.proofs.certificate import Certificate
from whosways.runtime.errors import InputError
from whosways.studies.bench.database import connect, is_database, stored_settings
from whosways.studies.cases import INDEX_FILES, documents_in
from whosways.studies.generation.manifest import read_manifest_index
from whosways.studies.verify.audit_index import compared_audits, read_audit_index
from whosways.studies.verify.indexes import ListedFile
from whosways.studies.verify.verification import AllowedMethods, Verification, examine

if TYPE_CHECKING:
    from whosways.runtime.processes.parallel import Progress

_AUDIT_FILE = re.compile(r"(false-negative|true-negative|false-claim)-[0-9]{5,}-")


class FileCheck(NamedTuple):
    """The outcome for one file. For an index there may be no `check`, and only a `note`."""

    path: Path
    check: Verification | None
    note: str = ""


class Verifier(NamedTuple):
    """Checks paths. All but `allowed` applies to databases."""

    allowed: AllowedMethods
    workers: int | None = None
    progress: "Progress | None" = None
    time_limit: float | None = None

    def check_all(self, paths: Iterable[Path]) -> Iterator[FileCheck]:
        """Check each file once. An index stands for its folder, as in `folder/*.json`."""
        paths = list(paths)
        seen = set()
        for path in paths:
            if not os.path.exists(path):
                raise InputError(f"{path}: no such file or folder")
        for path in sorted(paths, key=lambda path: path.name not in INDEX_FILES):
            if os.path.realpath(path) in seen:
                continue
            for checked in self._file_or_folder(path):
                if (real := os.path.realpath(checked.path)) not in seen:
                    seen.add(real)
                    yield checked

    def _file_or_folder(self, path: Path) -> Iterator[FileCheck]:
        if not os.path.isdir(path):
            is_index = path.name in INDEX_FILES
            return self._indexed(path) if is_index else iter([FileCheck(path, self._file(path))])
        for name in INDEX_FILES:
            if os.path.exists(path / name):
                return self._indexed(path / name)
        return self._unindexed(path)

    def _comparison(self, path: Path) -> Iterator[FileCheck]:
        """Check each audit of a comparison. No heuristic may replay the evidence of another."""
        exact = self._replace(allowed=replace(self.allowed, exact=True))
        for index, objection in compared_audits(path).items():
            if objection:
                yield FileCheck(index, Verification(False, objection))
            if os.path.isfile(index):
                yield from exact._indexed(index)

    def _file(self, path: Path) -> Verification:
        if is_database(path):
            from whosways.studies.verify.grid_check import check_grid
            from whosways.studies.verify.runs_check import check_runs

            with connect(path) as database:
                is_grid = stored_settings(database).get("kind") == "grid"
            if not is_grid:
                return check_runs(path, self.time_limit, self.workers, self.progress)
            return check_grid(path, self.allowed, self.workers, self.progress)
        evidence = load(path)
        with error_context(path):
            return examine(evidence, self.allowed)

    def _unindexed(self, folder: Path) -> Iterator[FileCheck]:
        files = _files_below(folder)
        if not files:
            raise InputError(f"{folder}: holds no evidence")
        if any(_AUDIT_FILE.match(path.name) for path in files):
            cause = "it is missing, so nothing shows that the audit's files are all here"
            yield FileCheck(folder / "audit.json", Verification(None, cause))
        for path in files:
            yield FileCheck(path, self._file(path))

    def _indexed(self, path: Path) -> Iterator[FileCheck]:
        if path.name == "comparison.json":
            yield from self._comparison(path)
            return
        index = read_audit_index(path) if path.name == "audit.json" else read_manifest_index(path)
        if index.objection:
            yield FileCheck(path, Verification(False, index.objection))
        elif index.note:
            yield FileCheck(path, None, index.note)
        for listed_file in index.files:
            yield FileCheck(listed_file.path, self._listed(listed_file, path.name))
        listed = {listed_file.path for listed_file in index.files}
        for stray in _files_below(path.parent):
            if stray in listed:
                continue
            if index.complete:
                yield FileCheck(stray, Verification(False, f"{path.name} does not list it"))
            else:
                # The file was written just before the job was interrupted. A mere instance claims
                # nothing.
                if not isinstance(load(stray), Instance):
                    yield FileCheck(stray, self._file(stray))

    def _listed(self, listed_file: ListedFile, index: str) -> Verification | None:
        """Check a file against its entry in the index. None means that there is nothing to say."""
        if not os.path.isfile(listed_file.path):
            return Verification(False, f"it is missing, but {index} lists it")
        item = load(listed_file.path)
        if objection := listed_file.objection(item):
            return Verification(False, objection)
        with error_context(listed_file.path):
            if not isinstance(item, Instance):
                return examine(item, self.allowed)
            check = None
            if listed_file.witness is not None:
                witnessed = Certificate(item, UNCONSTRAINED, "feasible", listed_file.witness)
                check = examine(witnessed, self.allowed)
            elif listed_file.status not in (None, "unknown"):
                check = Verification(
                    None, f"{index} says {listed_file.status}, without a certificate"
                )
            # An instance whose certificate is a file of its own is not counted twice.
            return None if check and check.valid and listed_file.status is None else check


def _files_below(folder: Path) -> list[Path]:
    places = [folder, folder / "unshrunk", folder / "certificates"]
    return [path for place in places if os.path.isdir(place) for path in documents_in(place)]
