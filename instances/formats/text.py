"""The one place where input files are opened, decompressed and decoded."""

import codecs
import contextlib
import gzip
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from typing import TypeAlias

from whosways.instances.errors import InputError, excerpt, notices
from whosways.instances.limits import MAX_FILE_BYTES

PathLike: TypeAlias = str | os.PathLike[str]

_MAX_EXPANSION = 200  # real tables compress about 10 to 50 times, and a bomb 1,000 times
_ALWAYS_ALLOWED = 2**24
TOO_PACKED = (
    f"unzips to over {_MAX_EXPANSION} times its size or {MAX_FILE_BYTES:,} bytes, beyond the limit"
)
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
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
            data = None if too_large else _read_within(file, lambda: MAX_FILE_BYTES)
    except OSError as error:
        raise InputError((error.strerror or "cannot be read").lower()) from None
    if data is None:
        raise InputError(f"is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    if data.startswith(b"\x1f\x8b"):
        packed = io.BytesIO(data)
        try:
            data = _read_within(
                gzip.GzipFile(fileobj=packed), lambda: unpacked_limit(packed.tell())
            )
        except (OSError, EOFError, zlib.error):
            raise InputError("is a damaged or cut-off gzip file") from None
        if data is None:
            raise InputError(TOO_PACKED)
    return data


def _read_within(file: io.BufferedIOBase, limit: Callable[[], int]) -> bytes | None:
    """Read in pieces, and give None as soon as they pass the limit."""
    content = io.BytesIO()
    while piece := file.read(2**22):
        content.write(piece)
        if content.tell() > limit():
            return None
    return content.getvalue()


def read_text(path: PathLike) -> str:
    """A file's text, with `\\n` for every kind of line end."""
    return decode(read_bytes(path), path)


def decode(data: bytes, path: PathLike) -> str:
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError):
        if encoding not in (None, "utf-8-sig"):
            raise InputError(f"is marked as {encoding}, but cannot be decoded as that") from None
        text = _legacy_text(data, path)
    if (place := text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(f"line {line}: has a zero byte, so it is not a text file")
    text = unicodedata.normalize("NFC", text)  # a Mac may spell é as e and an accent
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


def _legacy_text(data: bytes, path: PathLike) -> str:
    """Text that is not, or not all, UTF-8. A wrong guess can only misspell names."""
    if b"\0" in data:
        raise InputError("is not a text file")
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if strays > len(re.findall(r"[^\x00-\x7f\udc80-\udcff]", text)):
        encoding = _code_page(data)
        notices.warning("%s: not UTF-8; read as %s, so check accented names", path, encoding)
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
