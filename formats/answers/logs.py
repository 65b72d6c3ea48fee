"""Reading a solver's output, which may hold a log of any length, in bounded time and memory."""

import re
from collections import deque
from pathlib import Path

from whosways.formats.answers.literals import is_competition
from whosways.instances.limits import MAX_FILE_BYTES

_BLOCK_BYTES = 2**20
#: Of a log without `s` and `v` lines, this much of the start and of the end is kept.
_HEAD_BLOCKS = 1
_TAIL_BYTES = 2**25
#: Of the `s` and `v` lines, this much of the end is kept. An optimiser may print many solutions.
_ANSWER_BYTES = MAX_FILE_BYTES // 4
_BANNER_BYTES = 2000
_BANNER_LINES = 12
#: With `--timestamp`, runsolver puts the CPU and the wall time before each line.
TIMESTAMP = r"(?m)^[0-9]+\.[0-9]+/[0-9]+\.[0-9]+[ \t]"
_TIMESTAMP = re.compile(TIMESTAMP.encode())
_COMMENT = re.compile(rb"\nc(?:[ \t][^\n]*)?(?=\n)")
_ANSWER_LINE = re.compile(rb"\n[ \t]*[sov](?:[ \t][^\n]*)?(?=\n|\Z)")


class _LastBlocks:
    """The last blocks that fit into so many bytes, and at least one."""

    def __init__(self, most_bytes: int) -> None:
        self.blocks: deque[bytes] = deque()
        self.spare_bytes = most_bytes

    def add(self, block: bytes) -> None:
        self.blocks.append(block)
        self.spare_bytes -= len(block)
        while self.spare_bytes < 0 and len(self.blocks) > 1:
            self.spare_bytes += len(self.blocks.popleft())


def read_log(path: Path) -> str:
    """A short output whole. Of a long one, only what can hold the answer.

    That is its `s`, `o` and `v` lines if it is in the competitions' format, and otherwise its start
    and its end without the comments.
    """
    head: list[bytes] = []
    tail = _LastBlocks(_TAIL_BYTES)
    answer = _LastBlocks(_ANSWER_BYTES)
    with open(path, "rb") as file:
        if path.stat().st_size <= _BLOCK_BYTES:
            return _text(file.read())
        while block := file.read(_BLOCK_BYTES):
            # Each block starts with a line end, and the next has the one that it ends with.
            block = (b"\n" + block + file.readline(_ANSWER_BYTES)).replace(b"\r\n", b"\n")
            block = _TIMESTAMP.sub(b"", block)
            ending = b"\n" if block.endswith(b"\n") and not file.peek(1) else b""
            if lines := _ANSWER_LINE.findall(block):
                answer.add(b"".join(lines))
            if ending or not (file.peek(1) or _ANSWER_LINE.fullmatch(block, block.rfind(b"\n"))):
                answer.add(b"\n")
            kept = _COMMENT.sub(b"", block).removesuffix(b"\n") + ending
            if len(head) < _HEAD_BLOCKS:
                head.append(kept)
            else:
                tail.add(kept)
    answer_text = _text(b"".join(answer.blocks))
    if is_competition(answer_text):
        return answer_text
    return _text(b"".join([*head, *tail.blocks])).removeprefix("\n")


def banner(path: Path) -> str:
    """The first lines of a log, up to any answer. That is where a solver states its version."""
    with open(path, "rb") as file:
        start = b"\n" + _TIMESTAMP.sub(b"", file.read(_BANNER_BYTES)).replace(b"\r\n", b"\n")
    lines = _text(_ANSWER_LINE.split(start, 1)[0]).splitlines()
    return "\n".join([line.rstrip() for line in lines if line.strip("c ")][:_BANNER_LINES])


def last_characters(path: Path, count: int) -> str:
    with open(path, "rb") as file:
        file.seek(max(0, path.stat().st_size - 4 * count))
        return _text(file.read())[-count:]


def _text(content: bytes) -> str:
    return content.decode(errors="replace").replace("\r\n", "\n")
