"""Breaking a method's name into lines."""

import re
from collections.abc import Callable


def broken(text: str, room: float, width: Callable[[str], float] = len) -> list[str]:
    """The text in lines, broken after punctuation where that is possible."""
    lines = [""]
    for word in re.findall(r"[^ :,=/]+[ :,=/]*|[ :,=/]+", text):
        for piece in [word] if width(word.rstrip()) <= room else word:
            if lines[-1] and width((lines[-1] + piece).rstrip()) > room:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]
