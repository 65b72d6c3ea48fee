"""Checking files and folders of evidence. A folder is held against its index."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from whosways.formats.documents import load
from whosways.formats.text import about
from whosways.instances.checker import UNCONSTRAINED
from whosways.instances.instance import Instance
from whosways.instances.proofs.certificate import Certificate
from whosways.runtime.errors import InputError
from whosways.studies.bench.database import is_database
from whosways.studies.cases import INDEX_FILES, documents_in
from whosways.studies.generation.manifest import read_manifest_index
from whosways.studies.verify.audit_index import compared_audits, read_audit_index
from whosways.studies.verify.indexes import Promise
from whosways.studies.verify.verification import Replayers, Verification, examine

if TYPE_CHECKING:
    from whosways.runtime.processes.parallel import Progress

_AUDIT_FILE = re.compile(r"(false-negative|true-negative|false-claim)-[0-9]{5,}-")


class FileCheck(NamedTuple):
    """Without a `check`, it is only a `remark` on an index."""

    path: Path
    check: Verification | None
    remark: str = ""


class Verifier(NamedTuple):
    replayers: Replayers
    workers: int | None = None
    progress: "Progress | None" = None

    def check_all(self, paths: Iterable[Path]) -> Iterator[FileCheck]:
        """Each file once. An index stands for its folder, as when `folder/*.json` is given."""
        paths = list(paths)
        seen = set()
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
        if not os.path.isdir(path):
            is_index = path.name in INDEX_FILES
            return self._indexed(path) if is_index else iter([FileCheck(path, self._file(path))])
        for name in INDEX_FILES:
            if os.path.exists(path / name):
                return self._indexed(path / name)
        return self._unindexed(path)

    def _compared(self, path: Path) -> Iterator[FileCheck]:
        """One heuristic's evidence must never be replayed with another."""
        exact = self._replace(replayers=replace(self.replayers, exact=True))
        for index, objection in compared_audits(path).items():
            if objection:
                yield FileCheck(index, Verification(False, objection))
            if os.path.isfile(index):
                yield from exact._indexed(index)

    def _file(self, path: Path) -> Verification:
        if is_database(path):
            from whosways.studies.verify.grid_check import check_grid

            return check_grid(path, self.replayers, self.workers, self.progress)
        evidence = load(path)
        with about(path):
            return examine(evidence, self.replayers)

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
            yield from self._compared(path)
            return
        index = read_audit_index(path) if path.name == "audit.json" else read_manifest_index(path)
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
            if not isinstance(item, Instance):
                return examine(item, self.replayers)
            check = None
            if promise.witness is not None:
                witnessed = Certificate(item, UNCONSTRAINED, "feasible", promise.witness)
                check = examine(witnessed, self.replayers)
            elif promise.status not in (None, "unknown"):
                check = Verification(None, f"{index} says {promise.status}, without a certificate")
            # With a certificate of its own, it need not be counted twice.
            return None if check and check.valid and promise.status is None else check


def _files_below(folder: Path) -> list[Path]:
    places = [folder, folder / "unshrunk", folder / "certificates"]
    return [path for place in places if os.path.isdir(place) for path in documents_in(place)]
