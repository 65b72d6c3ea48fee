"""The one place where input files are opened, decompressed and decoded."""

import codecs
import contextlib
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from typing import TypeAlias

from whosways.instances.errors import InputError, excerpt, notices
from whosways.instances.limits import MAX_FILE_BYTES

PathLike: TypeAlias = str | os.PathLike[str]

_MAX_EXPANSION = 200  # real tables compress about 10 to 50 times, and a bomb 1,000 times
_ALWAYS_ALLOWED = 2**26
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def path_text(path: PathLike) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {excerpt(path)}")
    return os.fspath(path)


@contextlib.contextmanager
def about(place: PathLike) -> Iterator[None]:
    """Put a file's name, or a place in it, in front of any input error raised inside."""
    prefix = path_text(place)
    try:
        yield
    except InputError as error:
        raise InputError(f"{prefix}: {error}") from None


def unpacked_limit(packed: int) -> int:
    """The most bytes that a compressed file of this size may expand to."""
    return min(MAX_FILE_BYTES, max(_ALWAYS_ALLOWED, _MAX_EXPANSION * packed))


def read_bytes(path: PathLike) -> bytes:
    """A file's content, unzipped if it is gzipped. Errors leave the file's name to `about`."""
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = b"" if too_large else _read_up_to(file, MAX_FILE_BYTES)
    except OSError as error:
        raise InputError((error.strerror or "cannot be read").lower()) from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    if data.startswith(b"\x1f\x8b"):
        limit = unpacked_limit(len(data))
        try:
            data = _read_up_to(gzip.GzipFile(fileobj=io.BytesIO(data)), limit)
        except (OSError, EOFError, zlib.error):
            raise InputError("is a damaged or cut-off gzip file") from None
        if len(data) > limit:
            raise InputError(f"unzips to over {limit:,} bytes, the limit for its size")
    return data


def _read_up_to(file: io.BufferedIOBase, limit: int) -> bytes:
    """Read in pieces until past the limit; one large read would allocate all of it at once."""
    pieces, size = [], 0
    while size <= limit and (piece := file.read(2**22)):
        pieces.append(piece)
        size += len(piece)
    return b"".join(pieces)


def read_text(path: PathLike) -> str:
    """A file's text, with `\\n` for every kind of line end."""
    return decode(read_bytes(path), path)


def decode(data: bytes, path: PathLike) -> str:
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError):
        if (encoding and not encoding.lower().startswith("utf-8")) or data.startswith(
            codecs.BOM_UTF8
        ):
            raise InputError(f"is marked as {encoding}, but cannot be decoded as that") from None
        encoding = _code_page(data)
        notices.warning("%s: not UTF-8; read as %s, so check accented names", path, encoding)
        text = data.decode(encoding)
    if "\0" in text:
        raise InputError("is not a text file")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a doubled mark, and the DOS end of file
    if not text or text.isspace():
        raise InputError("is empty")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each ASCII character.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) // 4 and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    declared = re.match(rb"<\?xml[^>]{0,80}encoding=[\"']([\w-]{1,30})[\"']", data)
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _code_page(data: bytes) -> str:
    """Guess a legacy encoding. It can only affect how names are spelled."""
    from charset_normalizer import from_bytes

    if b"\0" in data:
        raise InputError("is not a text file")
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
