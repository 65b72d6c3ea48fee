"""Reading the `manifest.json` of generated instances."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from whosways.formats.documents import MANIFEST, Document
from whosways.instances.instance import Instance
from whosways.instances.origin import Origin
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.result import Status
from whosways.runtime.errors import InputError, notices, one_of, real_number, whole_number
from whosways.studies.verify.indexes import FolderIndex, ListedFile, listed_path, reading_index


class ManifestEntry(NamedTuple):
    """One instance. Version 1 has no `digest`, so nothing ties its `status` to the file."""

    path: Path
    family: str
    parameters: dict[str, Any]
    status: str
    witness: tuple[int, ...] | None
    digest: str | None
    certificate: Path | None
    reason: str
    origin: Origin
    seconds: float | None
    defeat_rate: float | None


class Manifest(NamedTuple):
    """`timed` is the method whose seconds the entries have, on this `machine`."""

    entries: list[ManifestEntry]
    timed: str | None
    machine: dict[str, Any] | None


def read_whole_manifest(path: Path) -> Manifest:
    with reading_index(path, MANIFEST) as document:
        version = document.get("whosways")
        entries = [_entry(listed, path.parent, version) for listed in document["instances"]]
        if timing := document.get("timing"):
            return Manifest(entries, str(timing["method"]), dict(timing["machine"]))
        return Manifest(entries, None, None)


def read_manifest(path: Path) -> list[ManifestEntry]:
    return read_whole_manifest(path).entries


def entries_in(folder: Path) -> dict[Path, ManifestEntry]:
    """The entries of a folder's manifest, by file. A damaged manifest only gets a warning."""
    if not (folder / "manifest.json").is_file():
        return {}
    try:
        return {entry.path: entry for entry in read_manifest(folder / "manifest.json")}
    except InputError as error:
        notices.warning("%s; so it is not used", error)
        return {}


def _optional_number(listed: Document, key: str) -> float | None:
    return None if listed.get(key) is None else real_number(listed[key], key)


def _entry(listed: Document, folder: Path, version: str | None) -> ManifestEntry:
    witness = listed["witness"]
    certificate = listed.get("certificate")
    return ManifestEntry(
        path=listed_path(folder, listed["file"]),
        family=str(listed["family"]),
        parameters=dict(listed["parameters"]),
        status=one_of(listed["status"], "status", ("feasible", "infeasible", "unknown")),
        witness=None if witness is None else tuple(whole_number(j, "a column") for j in witness),
        digest=listed.get("digest"),
        certificate=None if certificate is None else listed_path(folder, certificate),
        reason=str(listed.get("reason", "")),
        origin=Origin(
            version,
            str(listed["family"]),
            dict(listed["parameters"]),
            whole_number(listed["seed"], "seed"),
            whole_number(listed["index"], "index"),
            listed.get("columns") is not None,
        ),
        seconds=_optional_number(listed, "seconds"),
        defeat_rate=_optional_number(listed, "defeat_rate"),
    )


def read_manifest_index(path: Path) -> FolderIndex:
    entries = read_manifest(path)
    files = []
    for entry in entries:
        instance = ListedFile(entry.path, Instance, entry.digest, witness=entry.witness)
        if entry.certificate:
            proof = ListedFile(entry.certificate, Certificate, entry.digest, status=entry.status)
            files += [instance, proof]
        else:
            files.append(replace(instance, status=entry.status))
    undecided = sum(entry.status == Status.UNKNOWN for entry in entries)
    note = f"{undecided:,} instances have no known status" if undecided else ""
    return FolderIndex(files, True, None if entries else "it lists no instances", note)
