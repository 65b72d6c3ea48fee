"""What turns a folder of exports into a submission: answers, checksums and a description."""

import hashlib
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from whosways.formats.documents import load_instance, write_json
from whosways.formats.output import atomic_write, write_table
from whosways.formats.paths import uncompressed_name
from whosways.runtime.errors import notices, real_number
from whosways.runtime.processes.parallel import map_unordered
from whosways.studies.exporting.answers import known_answer
from whosways.studies.exporting.description import PackagedFile, description
from whosways.studies.exporting.files import FileExport
from whosways.studies.generation.manifest import read_whole_manifest

_COLUMNS = (
    "file", "answer", "status", "optimum", "known_by", "true_variables", "family", "parameters",
    "seed", "draw", "cpu_seconds", "timed",
)  # fmt: skip


@dataclass(frozen=True)
class _Describer:
    job: FileExport
    time_limit: float | None

    def __call__(self, file: Path) -> list[PackagedFile]:
        instance = load_instance(file)
        entry = self.job.entry(file, instance)
        question = self.job.question_of(instance)
        answers = {}
        described = []
        for ending in self.job.options:
            asked = question.checked(instance, uncompressed_name(ending))
            if asked not in answers:
                answers[asked] = known_answer(instance, entry, *asked, self.time_limit)
            objective, constraints = asked
            packaged = PackagedFile(
                name=self.job.target(file, ending).name,
                ending=ending,
                examples=instance.num_examples,
                candidates=instance.num_candidates,
                objective=objective,
                constraints=constraints,
                known=answers[asked],
                entry=entry,
                agents=instance.agents,
            )
            described.append(packaged)
        return described


def write_package(job: FileExport, time_limit: float | None, workers: int | None) -> None:
    """Add the package's own files to the folder, once all its exports are written."""
    limit = None if time_limit is None else real_number(time_limit, "time_limit")
    with closing(map_unordered(_Describer(job, limit), job.files, workers)) as described:
        files = sorted((each for own in described for each in own), key=lambda each: each.name)
    manifest = None
    listed = {each.entry.path for each in files if each.entry}
    if listed:
        manifest = read_whole_manifest(job.source / "manifest.json")
        entries = [entry.listed for entry in manifest.entries if entry.path in listed]
        write_json(job.output / "manifest.json", manifest.document | {"instances": entries})
        if not manifest.is_complete:
            notices.warning("%s: the set is unfinished, and is packaged as it is", job.source)
    if unlisted := len(job.files) - len(listed):
        notices.warning("%d instances are in no manifest, so no command rebuilds them", unlisted)
    digests = [entry.digest for entry in (job.entries[path] for path in listed) if entry.digest]
    if repeats := len(digests) - len(set(digests)):
        notices.warning("%d instances repeat another: generate them with --shuffle", repeats)
    write_table(job.output / "answers.csv", _COLUMNS, map(_row, files))
    with atomic_write(job.output / "README.md") as readme:
        readme.write(description(files, job.options, manifest))
    _write_checksums(job.output)


def _row(file: PackagedFile) -> list[object]:
    known = file.known
    variables = None if known.witness is None else " ".join(str(j + 1) for j in known.witness)
    row: list[object] = [file.name, known.answer, known.status, known.optimum, known.known_by]
    row.append("none" if variables == "" else variables)
    if entry := file.entry:
        origin = entry.origin
        row += [origin.family, origin.stated_parameters(), origin.seed, origin.draw]
        row += [entry.seconds, entry.listed.get("timed")]
    return row + [None] * (len(_COLUMNS) - len(row))


def _write_checksums(folder: Path) -> None:
    """In the format of `sha256sum`, which marks a line whose name has escapes."""
    lines = []
    for path in sorted(folder.iterdir()):
        with open(path, "rb") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()
        name = path.name.replace("\\", "\\\\").replace("\n", "\\n").replace("\r", "\\r")
        mark = "" if name == path.name else "\\"
        lines.append(f"{mark}{checksum}  {name}\n".encode(errors="surrogateescape"))
    with atomic_write(folder / "SHA256SUMS", binary=True) as sums:
        sums.writelines(lines)
