"""What a path that a user gives means, and which paths must never be the same."""

import os
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from whosways.runtime.errors import InputError, excerpt, notices

PathLike: TypeAlias = str | os.PathLike[str]

#: Put before a built-in name, this selects it even if a file or a folder has that name.
BUILT_IN_PREFIX = "builtin:"
#: The endings that say how a file is packed, and not what it holds.
COMPRESSIONS = (".gz", ".xz")


def uncompressed_name(name: str) -> str:
    return name[:-3] if name.lower().endswith(COMPRESSIONS) else name


def plain_stem(path: Path) -> str:
    """A file's name without its extension, and without that of any compression."""
    return Path(uncompressed_name(path.name)).stem


def is_json_name(name: str) -> bool:
    return uncompressed_name(name).lower().endswith(".json")


def path_text(path: PathLike) -> str:
    """The path as text, with a leading `~` expanded: no shell does that in `--output=~/x`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {excerpt(path)}")
    return os.path.expanduser(path)


def means_built_in(name: str, kind: str, path_is_usable: bool) -> bool:
    """Decide between a built-in name and a file or folder of that name, and say which was taken.

    Parameters
    ----------
    name
        What the user wrote, which is known to be a built-in name.
    kind
        What it names, such as `network` or `suite`.
    path_is_usable
        Whether the path could serve instead. It is then preferred.
    """
    if not os.path.exists(name):
        return True
    what = "folder" if os.path.isdir(name) else "file"
    if path_is_usable:
        message = f"took the {what}; for the built-in {kind}, write {BUILT_IN_PREFIX}{name}"
    else:
        message = f"took the built-in {kind}; for the {what}, write ./{name}"
    notices.warning("%s: %s", name, message)
    return not path_is_usable


def check_distinct(inputs: Iterable[PathLike], outputs: Iterable[PathLike]) -> None:
    """Refuse an output that is also an input, another output, or inside another output.

    Paths are compared by what they lead to, so links and other spellings do not get past. Pipes
    and devices may be used twice, since nothing in them is replaced.
    """
    written: dict[object, PathLike] = {}
    for output in outputs:
        if os.path.exists(text := path_text(output)) and not _is_stored(text):
            continue
        if (identity := _identity(output)) in written:
            raise InputError(f"{output}: is named for two outputs, and one would be lost")
        written[identity] = output
    for output in written.values():
        folder = os.path.dirname(os.path.realpath(path_text(output)))
        if (outer := written.get(_identity(folder))) is not None and outer != output:
            raise InputError(f"{output}: lies in {outer}, which is an output too: name another")
    for path in inputs if written else ():
        if os.path.isfile(path_text(path)) and (clash := written.get(_identity(path))) is not None:
            raise InputError(f"{clash}: is also the input, and would be lost: name another file")


def _is_stored(path: str) -> bool:
    return os.path.isfile(path) or os.path.isdir(path)


def _identity(path: PathLike) -> object:
    """A value that is equal for two paths of one file, whether it exists yet or not."""
    text = path_text(path)
    try:
        status = os.stat(text)
    except (OSError, ValueError):
        return os.path.normcase(os.path.realpath(text))
    return status.st_dev, status.st_ino


def shell_command(*words: object) -> str:
    """A command of ours that a user can paste into a shell, whatever its paths and names hold."""
    return shlex.join(["whosways", *map(_as_argument, words)])


def _as_argument(word: object) -> str:
    # A relative path must be taken neither for a flag nor for the home folder.
    if isinstance(word, Path) and str(word).startswith(("-", "~")):
        return os.path.join(".", word)
    return str(word)
