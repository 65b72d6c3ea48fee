"""Reading the `manifest.json` of generated instances."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from whosways.formats.documents import MANIFEST, Document
from whosways.instances.checker import is_feasible
from whosways.instances.instance import Instance
from whosways.instances.origin import Origin
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.result import Status
from whosways.runtime.deferred import nx
from whosways.runtime.errors import (
    InputError,
    notices,
    one_of,
    real_number,
    truth_value,
    whole_number,
)
from whosways.studies.generation.generated import Generated
from whosways.studies.verify.indexes import FolderIndex, ListedFile, listed_path, reading_index


class ManifestEntry(NamedTuple):
    """One instance, as `Generated` describes it. `listed` is its JSON.

    Version 1 has no `digest`, so nothing ties its `status` to the file. `spec` came with version 3.
    """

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
    rule: str
    spec: str | None
    columns: list[str | int] | None
    defeats: str | None
    listed: Document

    def witness_objection(self, instance: Instance) -> str | None:
        """Why its witness does not show that this instance is feasible, if it has one."""
        if self.witness is None:
            return None
        if max(self.witness, default=-1) >= instance.num_candidates:
            return "its witness has a column that the instance lacks"
        if self.status != Status.FEASIBLE:
            return f"it has a witness, but is said to be {self.status}"
        return None if is_feasible(instance, self.witness) else "its witness is no answer"

    def generated(self, instance: Instance) -> Generated:
        """The item that this entry was written for, without its certificate."""
        return Generated(
            instance=instance,
            name=self.path.name.removesuffix(".json"),
            family=self.family,
            parameters=self.parameters,
            seed=self.origin.seed,
            index=self.origin.draw,
            status=Status(self.status),
            reason=self.reason,
            witness=self.witness,
            columns=self.columns,
            defeats=self.defeats,
            spec=self.spec,
            defeat_rate=self.defeat_rate,
            defeat_trials=self.listed.get("defeat_trials"),
            timed=self.listed.get("timed"),
            seconds=self.seconds,
        )


class Manifest(NamedTuple):
    """A manifest, whose JSON is `document`.

    Attributes
    ----------
    timed, machine
        The method whose seconds the entries have, and where it ran.
    is_complete
        Whether `generate` finished. Before version 4, a manifest was written only at its end.
    """

    entries: list[ManifestEntry]
    timed: str | None
    machine: dict[str, Any] | None
    is_complete: bool
    influencers: dict[str, list[list[int]]]
    document: Document

    @property
    def networks(self) -> "dict[str, nx.Graph]":
        """The user's networks that instances were made from, by name. Agents are positions."""
        return {name: _graph(sources) for name, sources in self.influencers.items()}


def _graph(influencers: list[list[int]]) -> "nx.Graph":
    graph = nx.empty_graph(len(influencers), nx.DiGraph)
    graph.add_edges_from((u, v) for v, sources in enumerate(influencers) for u in sources)
    return graph


def read_whole_manifest(path: Path) -> Manifest:
    with reading_index(path, MANIFEST) as document:
        version = document.get("whosways")
        timing = document.get("timing")
        influencers = {
            name: [[whole_number(u, "an agent", most=len(rows) - 1) for u in row] for row in rows]
            for name, rows in document.get("networks", {}).items()
        }
        return Manifest(
            entries=[entry_of(listed, path.parent, version) for listed in document["instances"]],
            timed=str(timing["method"]) if timing else None,
            machine=dict(timing["machine"]) if timing else None,
            is_complete=truth_value(document.get("complete", True), "complete"),
            influencers=influencers,
            document=document,
        )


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


def _optional_text(listed: Document, key: str) -> str | None:
    return None if listed.get(key) is None else str(listed[key])


def entry_of(listed: Document, folder: Path, version: str | None) -> ManifestEntry:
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
        rule=str(listed.get("rule", "majority")),
        spec=_optional_text(listed, "spec"),
        columns=None if listed.get("columns") is None else list(listed["columns"]),
        defeats=_optional_text(listed, "defeats"),
        listed=listed,
    )


def read_manifest_index(path: Path) -> FolderIndex:
    manifest = read_whole_manifest(path)
    entries = manifest.entries
    files = []
    for entry in entries:
        instance = ListedFile(entry.path, Instance, entry.digest, witness=entry.witness)
        if entry.certificate:
            proof = ListedFile(entry.certificate, Certificate, entry.digest, status=entry.status)
            files += [instance, proof]
        else:
            files.append(replace(instance, status=entry.status))
    undecided = sum(entry.status == Status.UNKNOWN for entry in entries)
    notes = [f"{undecided:,} instances have no known status"] if undecided else []
    if not manifest.is_complete:
        notes.append("the set is unfinished, and the command that began it goes on from there")
    objection = None if entries or not manifest.is_complete else "it lists no instances"
    return FolderIndex(files, manifest.is_complete, objection, "; ".join(notes))
