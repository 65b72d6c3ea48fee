"""An outside solver's answer as it was printed, before anything is checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from whosways.instances.result import Status
from whosways.runtime.errors import InputError

Columns: TypeAlias = tuple[int, ...]


class NoAnswerError(InputError):
    """The text is in no format that we know."""


@dataclass(frozen=True)
class Printed:
    """What the solver claims, and the sets that it printed whole, the best last.

    A claim of a solution may come without any set. `cut_short` says that it began one more, and
    `only_closed` that it printed the closing 0 of a list of literals, and nothing before.
    """

    claim: Status
    sets: tuple[Columns, ...] = ()
    cut_short: bool = False
    only_closed: bool = False


def chosen_columns(values: Mapping[int, bool], candidates: int) -> Columns:
    """Variable j + 1 is column j. Those that are not listed are 0."""
    return tuple(sorted(v - 1 for v, true in values.items() if true and 0 < v <= candidates))
