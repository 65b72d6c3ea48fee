"""Proofs that are too long to hold in memory, and whose steps lie in a temporary file."""

import errno
import itertools
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from whosways.instances.proofs.proof_checker import Proof, Step

#: Turns the bytes of one chunk into its steps.
Decode = Callable[[bytes], Iterable[Step]]

#: A proof up to this size is a plain list.
HELD_BYTES = 2**22
#: The bytes of the disk that are left for everything else.
_SPARE_DISK = 2**28


class Chunk(NamedTuple):
    """A range of bytes in a `SpillFile`."""

    start: int
    size: int


class SpillFile:
    """Chunks of bytes, in memory at first. The file has no name, so it never outlives us."""

    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(HELD_BYTES)  # noqa: SIM115
        self.size = 0
        self.lock = threading.Lock()
        weakref.finalize(self, self.file.close)

    def add(self, content: bytes) -> Chunk:
        with self.lock:
            chunk = Chunk(self.size, len(content))
            self.size += len(content)
            must_check_disk = self.size // HELD_BYTES > chunk.start // HELD_BYTES
            if must_check_disk and shutil.disk_usage(tempfile.gettempdir()).free < _SPARE_DISK:
                raise OSError(errno.ENOSPC, "the disk is nearly full")
            self.file.seek(chunk.start)
            self.file.write(content)
        return chunk

    def read(self, chunk: Chunk) -> bytes:
        with self.lock:
            self.file.seek(chunk.start)
            return self.file.read(chunk.size)


class DiskBackedProof(Sequence[Step]):
    """The steps in `head`, then those in the chunks. It is quick to iterate, but slow to index."""

    def __init__(
        self, head: list[Step], spill_file: SpillFile, chunks: list[Chunk], decode: Decode
    ) -> None:
        self._head = head
        self._spill_file = spill_file
        self._chunks = chunks
        self._decode = decode

    def __iter__(self) -> Iterator[Step]:
        yield from self._head
        for chunk in self._chunks:
            yield from self._decode(self._spill_file.read(chunk))

    @cached_property
    def _length(self) -> int:
        return sum(1 for _ in self)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        return next(itertools.islice(self, range(len(self))[index], None))

    def __reversed__(self) -> Iterator[Step]:
        yield from reversed(list(self))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return all(a == b for a, b in itertools.zip_longest(self, other))

    __hash__ = None  # type: ignore[assignment]

    def __reduce__(self) -> tuple[object, ...]:
        return _rebuilt, (self._head, list(map(self._spill_file.read, self._chunks)), self._decode)


def _rebuilt(head: list[Step], contents: list[bytes], decode: Decode) -> DiskBackedProof:
    spill_file = SpillFile()
    return DiskBackedProof(head, spill_file, list(map(spill_file.add, contents)), decode)


def proof_of(head: list[Step], spill_file: SpillFile, chunks: list[Chunk], decode: Decode) -> Proof:
    """The steps in `head`, and then those in the chunks: as a list, if that is small enough."""
    proof = DiskBackedProof(head, spill_file, chunks, decode)
    # `list(proof)` would first decode it all for its length.
    return proof if spill_file.size > HELD_BYTES else list(iter(proof))
