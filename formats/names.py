"""Agents' names, read alike from every kind of file."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from whosways.formats.paths import PathLike
from whosways.instances.instance import Name
from whosways.runtime.errors import excerpt, notices

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def as_names(texts: Sequence[str]) -> list[Name]:
    """Whole numbers if all the names are, so that every format names agents alike."""
    if all(map(_PLAIN_INTEGER.fullmatch, texts)):
        return [int(text) for text in texts]
    return list(texts)


def note_look_alikes(names: Iterable[Name], path: PathLike) -> None:
    """Warn of two names that may be one agent's, typed in two ways."""
    seen: dict[str, Name] = {}
    for name in names:
        key = " ".join(unicodedata.normalize("NFKC", str(name)).casefold().rstrip(".").split())
        if (first := seen.setdefault(key, name)) != name:
            notices.warning(
                "%s: %s and %s are read as two agents", path, excerpt(first), excerpt(name)
            )
            return
