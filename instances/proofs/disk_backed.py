"""Proofs that are too long to hold: their steps wait in a temporary file."""

import errno
import itertools
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from whosways.instances.proofs.proof_checker import Proof

Decode = Callable[[bytes], Iterable[Any]]

HELD_BYTES = 2**22  # a proof up to this size is a plain list
_SPARE_DISK = 2**28  # bytes that are left for everything else


class Piece(NamedTuple):
    start: int
    size: int


class Spool:
    """Pieces of bytes, in memory at first. The file has no name, so it never outlives us."""

    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(HELD_BYTES)  # noqa: SIM115
        self.size = 0
        self.lock = threading.Lock()
        weakref.finalize(self, self.file.close)

    def add(self, content: bytes) -> Piece:
        with self.lock:
            piece = Piece(self.size, len(content))
            self.size = self.size + len(content)
            due = self.size // HELD_BYTES > piece.start // HELD_BYTES
            if due and shutil.disk_usage(tempfile.gettempdir()).free < _SPARE_DISK:
                raise OSError(errno.ENOSPC, "the disk is nearly full")
            self.file.seek(piece.start)
            self.file.write(content)
        return piece

    def read(self, piece: Piece) -> bytes:
        with self.lock:
            self.file.seek(piece.start)
            return self.file.read(piece.size)


class LongProof(Sequence[Any]):
    """Quick to go through in order, and slow to index."""

    def __init__(self, head: list[Any], spool: Spool, pieces: list[Piece], decode: Decode) -> None:
        self._head = head
        self._spool = spool
        self._pieces = pieces
        self._decode = decode

    def __iter__(self) -> Iterator[Any]:
        yield from self._head
        for piece in self._pieces:
            yield from self._decode(self._spool.read(piece))

    @cached_property
    def _length(self) -> int:
        return sum(1 for _ in self)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        return next(itertools.islice(self, range(len(self))[index], None))

    def __reversed__(self) -> Iterator[Any]:
        yield from reversed(list(self))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return all(a == b for a, b in itertools.zip_longest(self, other))

    __hash__ = None  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self._head, list(map(self._spool.read, self._pieces)), self._decode)


def _rebuilt(head: list[Any], contents: list[bytes], decode: Decode) -> LongProof:
    spool = Spool()
    return LongProof(head, spool, list(map(spool.add, contents)), decode)


def proof_of(head: list[Any], spool: Spool, pieces: list[Piece], decode: Decode) -> Proof:
    """`head`, and then the steps in the pieces."""
    proof = LongProof(head, spool, pieces, decode)
    return proof if spool.size > HELD_BYTES else [step for step in proof]  # noqa: C416
