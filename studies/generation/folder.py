"""The folder that `generate` writes: instances, their certificates, and the manifest.

Invariants, by which a job that is killed at any moment can be resumed:

- The manifest is written first, and again as the work goes on. Until it is `complete`, the folder
  may hold files that it does not list, and those are made again.
- A file is written before the manifest lists it, and removed only after the manifest drops it.
- No file that the manifest lists is overwritten by another instance.
"""

import contextlib
import os
import time
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from whosways.formats.documents import MANIFEST, Document, digest, header, load, save, write_json
from whosways.formats.output import exclusive_use, is_temporary, make_folder, writing
from whosways.formats.paths import PathLike, path_text
from whosways.instances.instance import Instance
from whosways.instances.proofs.certificate import Certificate
from whosways.runtime.environment import differences, environment
from whosways.runtime.errors import InputError, excerpt, notices
from whosways.runtime.version import VERSION
from whosways.studies.generation.generated import Generated
from whosways.studies.generation.grading import GradingState, ProbeRecord, TimeRange
from whosways.studies.generation.manifest import (
    Manifest,
    ManifestEntry,
    entry_of,
    read_whole_manifest,
)
from whosways.studies.generation.rebuild import Rebuilder
from whosways.studies.generation.recipe import is_draft_name
from whosways.studies.verify.indexes import reading_index

#: The manifest is written again only after this many times what that took, since it may be long.
_PAUSE_FACTOR = 10


class Timing(NamedTuple):
    """The method that a set is graded for, and the range of its times."""

    method: str
    wanted: TimeRange


class SetDefinition(NamedTuple):
    """What a folder is made for. Only the same can be resumed in it.

    Attributes
    ----------
    arguments
        Those of `generate` that decide which instances are kept, as JSON.
    networks
        For each network that is no part of whosways, the positions of each agent's influencers.
    """

    arguments: Document
    networks: dict[str, list[list[int]]]
    timing: Timing | None


class GeneratedFolder:
    """Collects items, and saves each at once if there is a path.

    Attributes
    ----------
    items
        By name, in the order of the manifest.
    gradings
        The state of each family's search, while a graded set is unfinished.
    is_complete
        To be set once nothing more will be written.
    """

    def __init__(self, path: Path | None, definition: SetDefinition) -> None:
        self._path = path
        self._definition = definition
        self._machine = environment() if definition.timing else None
        self._next_write = 0.0
        self.items: dict[str, Generated] = {}
        self.gradings: list[GradingState] = []
        self.is_complete = False

    def add(self, items: Iterable[Generated], gradings: list[GradingState] | None = None) -> None:
        """Add items, all or none, or replace some by those with a certificate."""
        named = {item.name: item for item in items}
        for item in named.values():
            self._save(item)
        # The state comes first, since a resumed search knows its instances by its seeds.
        self.gradings = self.gradings if gradings is None else gradings
        self.items |= named
        if time.monotonic() >= self._next_write:
            self._write_manifest()

    def replace_all(self, items: list[Generated], gradings: list[GradingState]) -> None:
        """Hold just these, in this order. A name that is in use must mean the same instance."""
        for item in items:
            self._save(item)
        before = set(self.items)
        self.items = {item.name: item for item in items}
        self.gradings = gradings
        self._flush(before)

    def _flush(self, dropped: Collection[str] = ()) -> None:
        self._write_manifest()
        self._remove_left_overs(dropped)

    def _save(self, item: Generated) -> None:
        if self._path is None:
            return
        held = self.items.get(item.name)
        if held is None:
            save(item.instance, self._path / f"{item.name}.json")
        if item.certificate and not (held and held.certificate):
            with writing(self._path / "certificates"):
                (self._path / "certificates").mkdir(exist_ok=True)
            save(item.certificate, self._path / "certificates" / f"{item.name}.json")

    def _write_manifest(self) -> None:
        if self._path is None:
            return
        started = time.monotonic()
        arguments, networks, timing = self._definition
        timed = timing and {
            "method": timing.method,
            "seconds": list(timing.wanted),
            "machine": self._machine,
        }
        content = {
            "whosways": VERSION,
            "complete": self.is_complete,
            "arguments": arguments,
            "timing": timed,
            "instances": [item.to_dict() for item in self.items.values()],
            "networks": networks,
            "gradings": [
                state._asdict() | {"spares": [item.to_dict() for item in state.spares]}
                for state in self.gradings
            ],
        }
        write_json(self._path / "manifest.json", header(MANIFEST) | content)
        self._next_write = started + _PAUSE_FACTOR * (time.monotonic() - started)

    def _remove_left_overs(self, dropped: Collection[str] = ()) -> None:
        """Remove unfinished files, and unlisted drafts or `dropped` ones. A user's own stay."""
        if self._path is None:
            return
        for file in [*self._path.glob("*"), *self._path.glob("certificates/*")]:
            name = file.name.removesuffix(".json")
            is_ours = name in dropped or is_draft_name(name)
            if is_temporary(file) or (is_ours and name not in self.items):
                with writing(file):
                    file.unlink()

    def _resume(self, path: Path, time_limit: float | None) -> None:
        manifest = read_whole_manifest(path)
        if difference := _difference(manifest, self._definition):
            if manifest.entries or "arguments" not in manifest.document:
                raise InputError(f"{path.parent}: is not empty, {difference}: name a new folder")
            return
        if manifest.machine and self._machine:
            changes = differences(manifest.machine, self._machine)
            if changes and not manifest.is_complete:
                notices.warning("the environment differs, so times may not compare: %s", changes)
            self._machine = manifest.machine
        rebuilder = Rebuilder(path, manifest.networks, None, time_limit)
        for entry in manifest.entries:
            item = _stored_item(entry, rebuilder)
            self.items[item.name] = item
        with reading_index(path, MANIFEST) as document:
            states = [
                (
                    int(state["seeds_used"]),
                    list(map(ProbeRecord.checked, state["records"])),
                    [entry_of(spare, path.parent, None) for spare in state["spares"]],
                )
                for state in document["gradings"]
            ]
        self.gradings = [
            GradingState(seeds_used, records, list(map(rebuilder.item, spares)))
            for seeds_used, records, spares in states
        ]
        notices.info("%s: holds %d instances already, which are kept", path.parent, len(self.items))

    @staticmethod
    @contextlib.contextmanager
    def opened(
        output: PathLike | None, definition: SetDefinition, time_limit: float | None
    ) -> "Iterator[GeneratedFolder]":
        """A new folder, or one to resume. The manifest is written however the block ends."""
        if output is None:
            yield GeneratedFolder(None, definition)
            return
        path = Path(path_text(output))
        manifest = path / "manifest.json"
        if not os.path.isfile(manifest):
            make_folder(output)
        folder = GeneratedFolder(path, definition)
        with exclusive_use(path):
            if manifest.is_file():
                folder._resume(manifest, time_limit)
            folder._flush()
            try:
                yield folder
            finally:
                if folder.items or any(state.records for state in folder.gradings):
                    folder._flush()
                else:
                    folder._remove_left_overs()
                    manifest.unlink(missing_ok=True)


def _difference(manifest: Manifest, definition: SetDefinition) -> str | None:
    """How the folder's set differs from the wanted one, as the end of a sentence."""
    stored = manifest.document.get("arguments")
    if not isinstance(stored, dict):
        return "and its set is from a release that could not resume"
    for key, value in definition.arguments.items():
        if stored.get(key) != value:
            then = excerpt(stored.get(key), 100)
            return f"and its set has {key.replace('_', ' ')} {then}, not {excerpt(value, 100)}"
    if manifest.document.get("networks") != definition.networks:
        return "and its set is of another network"
    return None


def _stored_item(entry: ManifestEntry, rebuilder: Rebuilder) -> Generated:
    """An item from its files. A lost instance is drawn again, and a lost certificate is dropped."""
    if not entry.path.exists():
        save(rebuilder.item(entry).instance, entry.path)
    instance = load(entry.path)
    if not isinstance(instance, Instance) or digest(instance) != entry.digest:
        raise InputError(f"{entry.path}: has been changed: remove it, and it is made again")
    item = entry.generated(instance)
    if not (entry.certificate and entry.certificate.exists()):
        return item
    certificate = load(entry.certificate)
    if not isinstance(certificate, Certificate) or certificate.instance != instance:
        raise InputError(f"{entry.certificate}: has been changed: remove it, and it is made again")
    return replace(item, certificate=certificate)
