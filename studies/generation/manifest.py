"""Reading the `manifest.json` of generated instances."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from whosways.formats.documents import MANIFEST, Document
from whosways.instances.instance import Instance
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.result import Status
from whosways.runtime.errors import one_of, whole_number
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


def read_manifest(path: Path) -> list[ManifestEntry]:
    with reading_index(path, MANIFEST) as document:
        return [_entry(listed, path.parent) for listed in document["instances"]]


def _entry(listed: Document, folder: Path) -> ManifestEntry:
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
