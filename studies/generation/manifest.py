"""Reading the `manifest.json` of generated instances."""

from pathlib import Path
from typing import Any, NamedTuple

from whosways.formats.documents import MANIFEST
from whosways.instances.instance import Instance
from whosways.instances.proofs.certificate import Certificate
from whosways.runtime.errors import one_of, whole_number
from whosways.studies.verify.indexes import Index, Promise, listed_path, reading_index


class Entry(NamedTuple):
    """Version 1 has no `digest`, so nothing ties its `status` to what the file holds now."""

    path: Path
    family: str
    parameters: dict[str, Any]
    status: str
    witness: tuple[int, ...] | None
    digest: str | None
    certificate: Path | None


def read_manifest(path: Path) -> list[Entry]:
    with reading_index(path, MANIFEST) as document:
        return [_entry(listed, path.parent) for listed in document["instances"]]


def _entry(listed: dict[str, Any], folder: Path) -> Entry:
    witness = listed["witness"]
    certificate = listed.get("certificate")
    return Entry(
        path=listed_path(folder, listed["file"]),
        family=str(listed["family"]),
        parameters=dict(listed["parameters"]),
        status=one_of(listed["status"], "status", ("feasible", "infeasible", "unknown")),
        witness=None if witness is None else tuple(whole_number(j, "a column") for j in witness),
        digest=listed.get("digest"),
        certificate=None if certificate is None else listed_path(folder, certificate),
    )


def read_manifest_index(path: Path) -> Index:
    entries = read_manifest(path)
    promises = []
    for entry in entries:
        if entry.certificate:
            promises.append(Promise(entry.path, Instance, entry.digest, witness=entry.witness))
            promises.append(
                Promise(entry.certificate, Certificate, entry.digest, None, entry.status)
            )
        else:
            promises.append(
                Promise(entry.path, Instance, entry.digest, None, entry.status, entry.witness)
            )
    undecided = sum(entry.status == "unknown" for entry in entries)
    remark = f"{undecided:,} instances have no known status" if undecided else ""
    return Index(promises, True, None if entries else "it lists no instances", remark)
