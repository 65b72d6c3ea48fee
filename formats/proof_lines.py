"""A certificate's refutations as the end of its JSON, a step a line, so that they can stream."""

import itertools
import json
import os
from collections.abc import Iterable
from typing import IO, Any, NamedTuple

from whosways.formats.paths import PathLike, path_text
from whosways.instances.limits import MAX_FILE_BYTES
from whosways.instances.proofs.disk_backed import HELD_BYTES, Piece, Spool, proof_of
from whosways.instances.proofs.proof_checker import Proof
from whosways.runtime.errors import InputError

_START = ' "refutations": [\n'
_PIECE_BYTES = 2**18
_PIECE_STEPS = 1000


class Parts(NamedTuple):
    head: str  # the JSON of all else
    proofs: list[Proof]


def write(file: IO[str], head: str, proofs: Iterable[Proof]) -> None:
    file.write(head.removesuffix("\n}") + ",\n" + _START)
    for number, proof in enumerate(proofs):
        file.write(",\n  [" if number else "  [")
        steps = iter(proof)
        lead = "\n"
        while block := list(itertools.islice(steps, _PIECE_STEPS)):
            text = json.dumps(block, separators=(",", ":"))[1:-1]
            file.write(f"{lead}   " + text.replace('],["', '],\n   ["'))
            lead = ",\n"
        file.write("\n  ]")
    file.write("\n ]\n}\n")


def read(path: PathLike) -> Parts | None:
    """None for a short file, and for any other layout, which the JSON parser must then judge."""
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
    return None if proofs is None else Parts(head, proofs)


def _head(file: IO[bytes]) -> str:
    head = bytearray(file.read(36))
    if head != b'{\n "format": "whosways-certificate",':
        return ""
    while line := file.readline(MAX_FILE_BYTES - len(head)):
        if line == _START.encode() and head.endswith(b",\n"):
            text = head.decode() + ' "refutations": []}'
            json.loads(text)  # else the line is not where it seems to be
            return text
        head += line
    return ""


def _proofs(file: IO[bytes]) -> list[Proof] | None:
    proofs = []
    spool = Spool()
    while file.readline(8) == b"  [\n":
        pieces: list[Piece] = []
        content = bytearray()
        while (line := file.readline(MAX_FILE_BYTES)).startswith(b"   ["):
            if len(content) > _PIECE_BYTES and content.endswith(b",\n"):
                pieces.append(_piece(spool, content[:-2]))
                content.clear()
            content += line
        proofs.append(proof_of([], spool, [*pieces, _piece(spool, content)], _steps))
        if line != b"  ],\n":
            return proofs if line + file.read(64) == b"  ]\n ]\n}\n" else None
    return None


def _piece(spool: Spool, content: bytearray) -> Piece:
    _steps(bytes(content))  # damage must show now, and not when the proof is used
    return spool.add(bytes(content))


def _steps(content: bytes) -> Iterable[Any]:
    steps: list[Any] = json.loads(b"[" + content + b"]")
    return steps
