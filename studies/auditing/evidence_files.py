"""Checking files and folders of evidence. A folder is held against its index."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from whosways.instances.errors import InputError
from whosways.instances.formats.documents import load
from whosways.instances.formats.text import about
from whosways.instances.instance import Instance
from whosways.studies.auditing.audit_index import Promise, read_audit_index
from whosways.studies.auditing.verification import Verification, examine
from whosways.studies.bench.database import is_database
from whosways.studies.cases import INDEX_FILES, documents_in

if TYPE_CHECKING:
    from whosways.runtime.parallel import Progress
    from whosways.solvers.methods import MethodLike

_AUDIT_FILE = re.compile(r"(false|true)-negative-[0-9]{5,}-")


class FileCheck(NamedTuple):
    """Without a `check`, it is only a `remark` on an index."""

    path: Path
    check: Verification | None
    remark: str = ""


class Verifier(NamedTuple):
    heuristic: "MethodLike | None" = None
    workers: int | None = None
    progress: "Progress | None" = None

    def check_all(self, paths: Iterable[Path]) -> Iterator[FileCheck]:
        """Each file once. An index stands for its folder, as when `folder/*.json` is given."""
        paths, seen = list(paths), set()
        for path in paths:
            if not os.path.exists(path):
                raise InputError(f"{path}: no such file or folder")
        for path in sorted(paths, key=lambda path: path.name not in INDEX_FILES):
            if os.path.realpath(path) in seen:
                continue
            for checked in self._place(path):
                if (real := os.path.realpath(checked.path)) not in seen:
                    seen.add(real)
                    yield checked

    def _place(self, path: Path) -> Iterator[FileCheck]:
        if path.name == "audit.json" and os.path.isfile(path):
            return self._indexed(path)
        if not os.path.isdir(path):
            return iter([FileCheck(path, self._file(path))])
        if os.path.exists(path / "audit.json"):
            return self._indexed(path / "audit.json")
        return self._unindexed(path)

    def _file(self, path: Path) -> Verification:
        if is_database(path):
            from whosways.studies.bench.grid_check import check_grid

            return check_grid(path, self.heuristic, self.workers, self.progress)
        evidence = load(path)
        with about(path):
            return examine(evidence, self.heuristic)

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
        index = read_audit_index(path)
        if index.objection:
            yield FileCheck(path, Verification(False, index.objection))
        elif index.remark:
            yield FileCheck(path, None, index.remark)
        for promise in index.promises:
            yield FileCheck(promise.path, self._promised(promise, path.name))
        listed = {promise.path for promise in index.promises}
        for stray in _files_below(path.parent):
            if stray in listed:
                continue
            if index.complete:
                yield FileCheck(stray, Verification(False, f"{path.name} does not list it"))
            else:  # it was written just before the interruption
                yield FileCheck(stray, self._file(stray))

    def _promised(self, promise: Promise, index: str) -> Verification | None:
        if not os.path.isfile(promise.path):
            return Verification(False, f"it is missing, but {index} lists it")
        item = load(promise.path)
        if objection := promise.objection(item):
            return Verification(False, objection)
        with about(promise.path):
            return None if isinstance(item, Instance) else examine(item, self.heuristic)


def _files_below(folder: Path) -> list[Path]:
    originals = folder / "unshrunk"
    return documents_in(folder) + (documents_in(originals) if os.path.isdir(originals) else [])
