"""The one place where output files are written: whole, or not at all."""

import contextlib
import csv
import gzip
import io
import itertools
import lzma
import os
import re
import sys
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

from whosways.formats.paths import COMPRESSIONS, PathLike, check_distinct, path_text
from whosways.runtime.errors import InputError, MachineError

COMMENT_MARKS = ("#", "%")
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r", "'")
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")
_TEXT: dict[str, Any] = {"encoding": "utf-8", "newline": "", "errors": "backslashreplace"}

_temporary_files: set[Path] = set()
# The files that were written last, which an interrupted command reports.
last_written: deque[str] = deque(maxlen=8)


@contextlib.contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turn the system's refusals into one line that names the file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise MachineError(f"{path}: cannot be written: {cause}") from None


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".whosways-{os.urandom(6).hex()}.part")


def is_temporary(path: Path) -> bool:
    """Whether it is an unfinished file of ours, such as `kill -9` leaves behind."""
    return bool(re.fullmatch(r"\.whosways-[0-9a-f]{12}\.part", path.name))


def _probe(target: Path) -> None:
    temporary = _temporary_beside(target)
    temporary.touch()
    temporary.unlink()


@contextlib.contextmanager
def atomic_write(path: PathLike, binary: bool = False) -> Iterator[IO[Any]]:
    """Open a temporary file that takes the place of `path` only once it is complete."""
    check_not_a_folder(path)
    target = Path(path_text(path))
    mode = "wb" if binary else "w"
    settings = {} if binary else _TEXT
    with writing(path):
        # A pipe or a device must not be replaced.
        if target.exists() and not target.is_file():
            with open(target, mode, **settings) as stream:
                yield stream
            return
        target = Path(os.path.realpath(target))
        temporary = _temporary_beside(target)
        _temporary_files.add(temporary)
        try:
            with open(temporary, mode, **settings) as file:
                yield file
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            os.replace(temporary, target)
            last_written.append(str(path))
        finally:
            with contextlib.suppress(OSError):
                temporary.unlink()
            _temporary_files.discard(temporary)


@contextlib.contextmanager
def compressed_write(path: PathLike) -> Iterator[IO[str]]:
    """`atomic_write` of text, as gzip or xz if the name says so. No time or name is stored."""
    suffix = Path(path_text(path)).suffix.lower()
    if suffix not in COMPRESSIONS:
        with atomic_write(path) as file:
            yield file
        return
    with (
        atomic_write(path, binary=True) as file,
        gzip.GzipFile("", "wb", fileobj=file, mtime=0)
        if suffix == ".gz"
        else lzma.LZMAFile(file, "wb") as packed,
        io.TextIOWrapper(packed, **_TEXT) as text,
    ):
        yield text


def discard_temporary_files() -> None:
    """Remove the unfinished files, for a process that is about to leave by force."""
    for temporary in list(_temporary_files):
        with contextlib.suppress(OSError):
            temporary.unlink()


def output_format(path: PathLike, known: Collection[str]) -> str:
    """The path's extension, which must be a known one."""
    extension = Path(path_text(path)).suffix.lower()
    if extension not in known:
        raise InputError(f"{path}: the extension sets the format: use {', '.join(known)}")
    return extension


def check_not_a_folder(path: PathLike) -> None:
    """A name that ends in a slash is meant as a folder, although `Path` would drop the slash."""
    if path_text(path).endswith(("/", os.sep)):
        raise InputError(f"{path}: names a folder, but one file is written: name that file")


def check_writable(
    path: PathLike, known: Collection[str] | None = None, inputs: Iterable[PathLike] = ()
) -> None:
    """Fail now, before any long work, if the file could not be written later, or must not be."""
    check_not_a_folder(path)
    if known is not None:
        output_format(path, known)
    check_distinct(inputs, [path])
    target = Path(path_text(path))
    with writing(path):
        if target.is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder")
        if target.is_file() or not target.exists():
            _probe(Path(os.path.realpath(target)))


def make_folder(path: PathLike) -> Path:
    """Create a folder for results. It must be new or empty, so that two jobs never mix."""
    folder = Path(path_text(path))
    if folder.suffix.lower() in (".json", ".csv") and not os.path.isdir(folder):
        raise InputError(f"{path}: looks like a file, but several are written: name a folder")
    with writing(path):
        folder.mkdir(parents=True, exist_ok=True)
        if not all(map(is_temporary, folder.iterdir())):
            raise InputError(f"{path}: is not empty: name a new folder, or remove its files")
        _probe(folder / "probe")
    return folder


@contextlib.contextmanager
def exclusive_use(folder: Path) -> Iterator[None]:
    """Keep a second job out of a folder, where the system can. The lock ends with the process."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another command is writing to it") from None
        except OSError:
            # Some network file systems have no locks.
            pass
        yield
    finally:
        os.close(descriptor)


def file_stem(name: str) -> str:
    """A name as a safe part of a file name."""
    return re.sub(r"[^A-Za-z0-9_=.]+", "-", name).strip("-.")[:100] or "unnamed"


def distinct_stems(names: list[str]) -> list[str]:
    """Short file names without dots; numbered, if two would be the same."""
    stems = [file_stem(name).replace(".", "-")[:60] for name in names]
    if len({stem.lower() for stem in stems}) == len(stems):
        return stems
    return [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]


def guard_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.startswith(_FORMULA_START) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value


def unguard_cell(cell: str) -> str:
    """Undo `guard_cell`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_START) else cell


def write_table(path: PathLike, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Write CSV, or TSV if the extension says so."""
    with atomic_write(path) as file:
        delimiter = "\t" if Path(path).suffix.lower() == ".tsv" else ","
        plain = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        quoted = csv.writer(file, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_ALL)
        for row in itertools.chain([header], rows):
            looks_like_comment = str(row[0]).startswith(COMMENT_MARKS)
            (quoted if looks_like_comment else plain).writerow(map(guard_cell, row))
