"""Making a generated set again from its manifest. Nothing is timed, and no user's method is run."""

import os
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from whosways.formats.documents import digest, load_instance, save, write_json
from whosways.formats.output import make_folder, writing
from whosways.formats.paths import PathLike, path_text
from whosways.formats.text import error_context
from whosways.runtime.errors import InputError, MethodError, notices
from whosways.runtime.processes.parallel import Progress, map_unordered
from whosways.studies.generation.families import FAMILIES
from whosways.studies.generation.generated import Generated
from whosways.studies.generation.manifest import Manifest, ManifestEntry, read_whole_manifest
from whosways.studies.generation.recipe import certified, warn_of_uncertified
from whosways.studies.generation.redraw import redrawn

if TYPE_CHECKING:
    import networkx as nx


def manifest_named(spec: object) -> Path | None:
    """The manifest that stands in place of a family, as its file or its folder."""
    if not isinstance(spec, str | os.PathLike):
        return None
    if isinstance(spec, str) and spec.partition(":")[0] in FAMILIES:
        return None
    path = Path(path_text(spec))
    if os.path.isdir(path):
        return path / "manifest.json"
    is_path = os.path.exists(path) or ".json" in path.suffixes or not isinstance(spec, str)
    return path if is_path else None


@dataclass(frozen=True)
class Rebuilder:
    """Makes the instances of one manifest. `network` replaces those that it names."""

    path: Path
    networks: "dict[str, nx.Graph]"
    network: "nx.Graph | None"
    time_limit: float | None

    def item(self, entry: ManifestEntry) -> Generated:
        """The entry's instance, without a certificate."""
        place = f"{self.path}: {entry.path.name}"
        stored = self.networks.get(str(entry.parameters.get("network")))
        with error_context(place):
            graph = stored if self.network is None else self.network
            instance = redrawn(entry, graph, self.time_limit)
        if instance is None:
            advice = ""
            if "network" in entry.parameters and stored is None:
                advice = ": give its network with --network, and the flags that it was read with"
            raise MethodError(f"{place}: its seed does not give the instance it describes{advice}")
        if objection := entry.witness_objection(instance):
            raise MethodError(f"{place}: {objection}")
        return entry.generated(instance)

    def __call__(self, job: tuple[int, ManifestEntry]) -> tuple[int, Generated]:
        number, entry = job
        item = self.item(entry)
        return number, certified(item, self.time_limit) if entry.certificate else item


def rebuild(
    path: Path,
    output: PathLike | None,
    network: "nx.Graph | None",
    time_limit: float | None,
    workers: int,
    progress: Progress,
) -> list[Generated]:
    manifest = read_whole_manifest(path)
    if not manifest.entries:
        raise InputError(f"{path}: lists no instances")
    entries = list(map(_with_digest, manifest.entries))
    if unchecked := sum(entry.digest is None for entry in entries):
        notices.warning("%s: has no digests, so %d instances cannot be checked", path, unchecked)
    folder = None if output is None else make_folder(output)
    rebuilder = Rebuilder(path, manifest.networks, network, time_limit)
    items = {}
    with closing(map_unordered(rebuilder, enumerate(entries), workers)) as rebuilt:
        for number, item in rebuilt:
            items[number] = item
            progress(len(items), len(entries))
    made = [items[number] for number in range(len(entries))]
    if folder:
        _write(folder, path, manifest, made)
    warn_of_uncertified(lacking_certificates(manifest, made))
    return made


def lacking_certificates(manifest: Manifest, made: list[Generated]) -> int:
    pairs = zip(manifest.entries, made, strict=True)
    return sum(bool(entry.certificate) and not item.certificate for entry, item in pairs)


def _with_digest(entry: ManifestEntry) -> ManifestEntry:
    """Version 1 has no digests, but the original file may still lie beside it."""
    if entry.digest is not None or not entry.path.is_file():
        return entry
    return entry._replace(digest=digest(load_instance(entry.path)))


def _write(folder: Path, path: Path, manifest: Manifest, made: list[Generated]) -> None:
    """The manifest stays as it was, with its times and its version, so exports stay the same."""
    listed = []
    for entry, item in zip(manifest.entries, made, strict=True):
        for file, content in ((entry.path, item.instance), (entry.certificate, item.certificate)):
            if file and content:
                target = folder / file.relative_to(path.parent)
                with writing(target):
                    target.parent.mkdir(parents=True, exist_ok=True)
                save(content, target)
        is_lacking = entry.certificate and not item.certificate
        listed.append(entry.listed | {"certificate": None} if is_lacking else entry.listed)
    write_json(folder / "manifest.json", manifest.document | {"instances": listed})
