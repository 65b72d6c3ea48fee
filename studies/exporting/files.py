"""Exporting stored instances: one file, or each of a folder in one format or several."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from whosways.formats.documents import digest, load
from whosways.formats.output import check_writable, make_folder
from whosways.formats.paths import COMPRESSIONS, PathLike, path_text, plain_stem, uncompressed_name
from whosways.formats.text import error_context
from whosways.instances.instance import Instance, instance_of
from whosways.instances.origin import InstanceWithOrigin
from whosways.instances.proofs.certificate import Certificate
from whosways.runtime.errors import InputError, excerpt, one_of
from whosways.solvers.models.export import (
    EXPORT_FORMATS,
    VIPR,
    ExportOptions,
    Question,
    export_format,
    write_export,
)
from whosways.studies.cases import distinct_json_files
from whosways.studies.generation.manifest import ManifestEntry, entries_in


@dataclass(frozen=True)
class FileExport:
    """What is to be written for each of some files.

    Attributes
    ----------
    options
        For each ending, such as `.cnf.xz`, those that apply to it.
    question_of
        It depends on the instance, since agents may be given by their names.
    """

    source: Path
    output: Path
    files: list[Path]
    options: dict[str, ExportOptions]
    question_of: Callable[[Instance], Question]
    entries: dict[Path, ManifestEntry]
    is_package: bool

    @staticmethod
    def checked(
        source: Path,
        output: PathLike,
        formats: str | Iterable[str] | None,
        question_of: Callable[[Instance], Question],
        options: ExportOptions,
        is_package: bool,
    ) -> "FileExport":
        """Refuse what cannot work before anything is written, and make any folder."""
        endings = _endings(formats)
        is_folder = os.path.isdir(source)
        target = Path(path_text(output))
        if is_folder and not endings:
            raise InputError(f"{source}: is a folder, so name the --format of its exports")
        if not is_folder:
            if len(endings) > 1 or is_package:
                needs = "a package needs" if is_package else "several formats need"
                raise InputError(f"{source}: is one file, and {needs} a folder")
            check_writable(output, inputs=[source])
            if endings and not target.name.lower().endswith(endings[0]):
                raise InputError(f"{output}: the extension sets the format: use {endings[0]}")
            endings = [export_format(output)]
        files = distinct_json_files(source) if is_folder else [source]
        own_options = {ending: _options_for(ending, endings, options) for ending in endings}
        if is_package:
            own_options = {key: _for_competition(key, each) for key, each in own_options.items()}
        if is_folder:
            make_folder(output)
        entries = entries_in(source if is_folder else source.parent)
        return FileExport(source, target, files, own_options, question_of, entries, is_package)

    def target(self, file: Path, ending: str) -> Path:
        return self.output if file == self.source else self.output / f"{plain_stem(file)}{ending}"

    def entry(self, file: Path, instance: Instance) -> ManifestEntry | None:
        """What the manifest says of a file, unless that has been changed since."""
        entry = self.entries.get(file)
        return entry if entry and entry.digest in (None, digest(instance)) else None

    def write(self, file: Path) -> Instance:
        """Write all exports of one file, and return its instance."""
        stored = load(file)
        instance = instance_of(stored)
        question = self.question_of(instance)
        entry = self.entry(file, instance)
        for ending, options in self.options.items():
            target = self.target(file, ending)
            if uncompressed_name(ending) == VIPR:
                with error_context(file):
                    proof = stored if isinstance(stored, Certificate) else instance
                    write_export(proof, target, question, options)
            else:
                described = InstanceWithOrigin(instance, entry.origin) if entry else instance
                write_export(described, target, question, options, self.is_package)
        return instance


def _endings(formats: str | Iterable[str] | None) -> list[str]:
    if formats is None:
        return []
    listed = [formats] if isinstance(formats, str) or not isinstance(formats, Iterable) else formats
    known = [extension[1:] for extension in (*EXPORT_FORMATS, VIPR)]
    endings = []
    for name in (name for text in listed for name in str(text).split(",")):
        name = name.strip().lower().lstrip(".")
        if f".{name}" in COMPRESSIONS:
            raise InputError(f"{excerpt(name)} only compresses a format, as in cnf.{name}")
        one_of(uncompressed_name(name), "format", known)
        endings.append(f".{name}")
    return list(dict.fromkeys(endings))


def _options_for(ending: str, endings: list[str], options: ExportOptions) -> ExportOptions:
    """The options for one of several formats. One that suits none stays, and so is refused."""
    given = options._asdict()

    def suits(option: str, ending: str) -> bool:
        try:
            ExportOptions(**{option: given[option]}).check(uncompressed_name(ending))
        except InputError:
            return False
        return uncompressed_name(ending) != VIPR

    kept = (key for key in given if suits(key, ending) or not any(suits(key, e) for e in endings))
    return ExportOptions(**{option: given[option] for option in kept})


def _for_competition(ending: str, options: ExportOptions) -> ExportOptions:
    kind = uncompressed_name(ending)
    if kind == VIPR:
        raise InputError("a package holds questions, and .vipr is a proof: export that apart")
    if options.encoding == "native":
        raise InputError("no competition takes native cardinality constraints in a .cnf")
    options.check(kind)
    return options._replace(competition_header=kind == ".opb")
