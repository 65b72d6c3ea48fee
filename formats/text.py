"""The one place where input files are opened, decompressed and decoded."""

import codecs
import contextlib
import gzip
import io
import lzma
import os
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from whosways.formats.paths import PathLike, path_text, uncompressed_name
from whosways.instances.limits import MAX_FILE_BYTES
from whosways.runtime.errors import InputError, excerpt, notices

if TYPE_CHECKING:
    import zipfile

# Real tables compress about 10 to 50 times, and a zip bomb 1,000 times.
_MAX_EXPANSION = 200
_ALWAYS_ALLOWED = 2**24
TOO_PACKED = (
    f"unzips to over {_MAX_EXPANSION} times its size or {MAX_FILE_BYTES:,} bytes, beyond the limit"
)
ZIP = b"PK\x03\x04"
_BINARY = {
    rb"BZh[1-9]1AY&SY": "a bzip2 file",
    rb"\xfd7zXZ|\x1f\x8b\x08": "a file that was compressed twice",
    rb".{257}ustar[\0 ]": "a tar archive",
    rb"\x89HDF": "an HDF5 file",
    rb"\$FL[23]@\(#\)": "an SPSS file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": "a SAS file",
    rb"MATLAB [57]": "a MATLAB file",
    rb"RD[AX][23]\n|X\n\0\0": "an R data file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\x93NUMPY": "a NumPy array",
    rb"PAR1\x15": "a Parquet file",
    rb"SQLite format 3\0": "an SQLite database",
}
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextlib.contextmanager
def error_context(place: PathLike) -> Iterator[None]:
    """Put a file's name, or a place in it, in front of any input error raised inside."""
    prefix = path_text(place)
    try:
        yield
    except InputError as error:
        raise InputError(f"{prefix}: {error}") from None


def unpacked_limit(packed: int) -> int:
    """The most bytes that a compressed file of this size may expand to."""
    return min(MAX_FILE_BYTES, max(_ALWAYS_ALLOWED, _MAX_EXPANSION * packed))


class Source(NamedTuple):
    """A file's content, unpacked, and the extension of what it holds, in lower case."""

    data: bytes
    suffix: str


def read_source(path: PathLike) -> Source:
    """Read a file, and unpack it if it is gzip, xz, or alone in a zip.

    An error does not name the file, since the caller does that with `error_context`.
    """
    try:
        with open(path_text(path), "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = None if too_large else _read_within(file, lambda: MAX_FILE_BYTES)
    except OSError as error:
        raise InputError((error.strerror or "cannot be read").lower()) from None
    if data is None:
        raise InputError(f"is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    name = uncompressed_name(path_text(path)).lower()
    if kind := compression_of(data):
        data = _decompressed(data, kind)
    if data.startswith(ZIP) and len(members := zip_members(data)) == 1:
        name = members[0].lower()
        data = zip_member(data, members[0])
    return Source(data, os.path.splitext(name)[1])


def read_bytes(path: PathLike) -> bytes:
    return read_source(path).data


def compression_of(start: bytes) -> str | None:
    if start.startswith(b"\x1f\x8b"):
        return "gzip"
    return "xz" if start.startswith(b"\xfd7zXZ") else None


def _decompressed(data: bytes, kind: str) -> bytes:
    packed = io.BytesIO(data)
    try:
        with gzip.open(packed) if kind == "gzip" else lzma.open(packed) as file:
            whole = _read_within(file, lambda: unpacked_limit(packed.tell()))
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise InputError(f"is a damaged or cut-off {kind} file") from None
    if whole is None:
        raise InputError(TOO_PACKED)
    return whole


@contextlib.contextmanager
def _archive(data: bytes) -> Iterator["zipfile.ZipFile"]:
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > unpacked_limit(len(data)):
                raise InputError(TOO_PACKED)
            yield archive
    except (InputError, MemoryError):
        raise
    except Exception:
        # `zipfile` passes on whatever its decompressors raise.
        raise InputError(
            "is a damaged, cut-off or encrypted zip file (or .xlsx, or .npz)"
        ) from None


def zip_members(data: bytes) -> list[str]:
    """The files in a zip, without folders and what macOS adds."""
    with _archive(data) as archive:
        names = archive.namelist()
    return [name for name in names if not re.search(r"/$|^__MACOSX/|(^|/)\.DS_Store$", name)]


def zip_member(data: bytes, name: str) -> bytes:
    with _archive(data) as archive, archive.open(name) as member:
        # No more than the stated size is read, whatever the stream goes on to hold.
        return member.read(archive.getinfo(name).file_size)


def _read_within(file: io.BufferedIOBase, limit: Callable[[], int]) -> bytes | None:
    """Read in pieces, and give None as soon as they pass the limit."""
    content = io.BytesIO()
    while piece := file.read(2**22):
        content.write(piece)
        if content.tell() > limit():
            return None
    return content.getvalue()


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """A file's text, with `\\n` for every kind of line end."""
    return decode(read_bytes(path), path, encoding)


def decode(data: bytes, path: PathLike, encoding: str | None = None) -> str:
    """Decode a file in the stated `encoding`, or else in the one that it marks or suggests."""
    if data.startswith(ZIP):
        members = zip_members(data)
        shown = ", ".join(excerpt(name) for name in members[:4])
        raise InputError(f"is a zip of {len(members)} files ({shown}): unpack the one to read")
    for magic, kind in _BINARY.items():
        if re.match(magic, data, re.DOTALL):
            way = "unpack it" if re.search("bzip2|twice|tar", kind) else "save it as CSV"
            raise InputError(f"is {kind}, which cannot be read here: {way}")
    text = _guessed_text(data, path) if encoding is None else _stated_text(data, encoding)
    if (place := text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(f"line {line}: has a zero byte, so it is not a text file")
    # A Mac may spell é as an e and an accent.
    text = unicodedata.normalize("NFC", text)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # A byte-order mark may be doubled, and DOS ends a file with a character of its own.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if not text or text.isspace():
        raise InputError("is empty")
    return text


def _stated_text(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        place = error.start if isinstance(error, UnicodeDecodeError) else 0
        line = data.count(b"\n", 0, place) + 1
        raise InputError(f"line {line}: is not {encoding}: check --text-encoding") from None
    except (LookupError, TypeError, ValueError):
        raise InputError(f"--text-encoding: unknown encoding {excerpt(encoding)}") from None


def _guessed_text(data: bytes, path: PathLike) -> str:
    encoding = _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError):
        if encoding not in (None, "utf-8-sig"):
            raise InputError(f"is marked as {encoding}, but cannot be decoded as that") from None
        return _legacy_text(data, path)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each ASCII character.
    even = data[0:400:2].count(0)
    odd = data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) // 4 and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    declared = re.match(rb"<\?xml[^>]{0,80}encoding=[\"']([\w-]{1,30})[\"']", data)
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _legacy_text(data: bytes, path: PathLike) -> str:
    """Decode text that is not, or not all, UTF-8. A wrong guess can only misspell names."""
    if b"\0" in data:
        raise InputError("is not a text file")
    text = data.decode("utf-8", "surrogateescape")
    stray_bytes = len(_STRAY_BYTE.findall(text))
    if stray_bytes > len(re.findall(r"[^\x00-\x7f\udc80-\udcff]", text)):
        encoding = _code_page(data)
        notices.warning(
            "%s: not UTF-8; read as %s, so check accented names, or say --text-encoding",
            path,
            encoding,
        )
        return data.decode(encoding)
    line = _STRAY_BYTE.split(text, 1)[0].count("\n") + 1
    notices.warning("%s: line %d: not UTF-8 like the rest; read as cp1252", path, line)
    return _STRAY_BYTE.sub(
        lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Detection is unreliable on a few accents among ASCII, which is nearly always Western text.
    candidates = ["cp1252", "mac_roman"]
    if re.search(rb"[\x80-\xff]{4}", data) and (guess := from_bytes(data).best()):
        candidates.insert(0, guess.encoding)
    for encoding in candidates:
        with contextlib.suppress(UnicodeError):
            data.decode(encoding)
            break
    return encoding


def content_lines(text: str, comments: tuple[str, ...]) -> Iterator[tuple[int, str]]:
    """Each line that is neither blank nor a comment, stripped, with its number."""
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if line and not line.startswith(comments):
            yield number, line


def integer(token: str, line: int, what: str) -> int:
    if not (token.isascii() and token.isdigit() and len(token) <= 18):
        raise InputError(f"line {line}: {what} must be a whole number, not {excerpt(token)}")
    return int(token)
