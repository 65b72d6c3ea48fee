"""Streaming a certificate's refutations, which end its JSON with one step on each line.

The file is ordinary JSON. Its fixed layout lets a long proof be read in chunks, without parsing it
all at once. A file in any other layout goes to the JSON parser.
"""

import itertools
import json
import os
from collections.abc import Iterable
from typing import IO, NamedTuple

from whosways.formats.paths import PathLike, path_text
from whosways.instances.limits import MAX_FILE_BYTES
from whosways.instances.proofs.disk_backed import HELD_BYTES, Chunk, SpillFile, proof_of
from whosways.instances.proofs.proof_checker import Proof, Step
from whosways.runtime.errors import InputError

_START = ' "refutations": [\n'
_CHUNK_BYTES = 2**18
_CHUNK_STEPS = 1000


class CertificateParts(NamedTuple):
    """A certificate's JSON without its refutations, and those."""

    head: str
    proofs: list[Proof]


def write(file: IO[str], head: str, proofs: Iterable[Proof]) -> None:
    """Write a certificate, given the JSON of all but its refutations."""
    file.write(head.removesuffix("\n}") + ",\n" + _START)
    for number, proof in enumerate(proofs):
        file.write(",\n  [" if number else "  [")
        steps = iter(proof)
        lead = "\n"
        while block := list(itertools.islice(steps, _CHUNK_STEPS)):
            text = json.dumps(block, separators=(",", ":"))[1:-1]
            file.write(f"{lead}   " + text.replace('],["', '],\n   ["'))
            lead = ",\n"
        file.write("\n  ]")
    file.write("\n ]\n}\n")


def read(path: PathLike) -> CertificateParts | None:
    """Read a long certificate. Return None for a short file, and for any other layout."""
    path = path_text(path)
    try:
        if not os.path.isfile(path) or os.path.getsize(path) <= HELD_BYTES:
            return None
        file = open(path, "rb")  # noqa: SIM115
    except OSError:
        return None
    with file:
        try:
            head = _head(file)
            proofs = _proofs(file) if head else None
        except (ValueError, RecursionError):
            return None
        except OSError as error:
            raise InputError(f"its proof cannot be held: {error.strerror}; see TMPDIR") from None
    return None if proofs is None else CertificateParts(head, proofs)


def _head(file: IO[bytes]) -> str:
    """The JSON before the refutations, closed; or "" if the layout is not ours."""
    head = bytearray(file.read(36))
    if head != b'{\n "format": "whosways-certificate",':
        return ""
    while line := file.readline(MAX_FILE_BYTES - len(head)):
        if line == _START.encode() and head.endswith(b",\n"):
            text = head.decode() + ' "refutations": []}'
            # If this fails, the line only looked like the start of the refutations.
            json.loads(text)
            return text
        head += line
    return ""


def _proofs(file: IO[bytes]) -> list[Proof] | None:
    proofs = []
    spill_file = SpillFile()
    while file.readline(8) == b"  [\n":
        chunks: list[Chunk] = []
        content = bytearray()
        while (line := file.readline(MAX_FILE_BYTES)).startswith(b"   ["):
            if len(content) > _CHUNK_BYTES and content.endswith(b",\n"):
                chunks.append(_checked_chunk(spill_file, content[:-2]))
                content.clear()
            content += line
        proofs.append(
            proof_of([], spill_file, [*chunks, _checked_chunk(spill_file, content)], _steps)
        )
        if line != b"  ],\n":
            return proofs if line + file.read(64) == b"  ]\n ]\n}\n" else None
    return None


def _checked_chunk(spill_file: SpillFile, content: bytearray) -> Chunk:
    # Damage must show now, and not when the proof is used.
    _steps(bytes(content))
    return spill_file.add(bytes(content))


def _steps(content: bytes) -> Iterable[Step]:
    steps: list[Step] = json.loads(b"[" + content + b"]")
    return steps
