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
class SolverOutput:
    """What the solver printed.

    Attributes
    ----------
    claim
        Its status. It may claim a solution and yet print no set.
    sets
        The sets that it printed in full, the best last.
    cut_short
        Whether it began one more.
    only_closed
        Whether it printed the closing 0 of a list of literals, and nothing before it.
    """

    claim: Status
    sets: tuple[Columns, ...] = ()
    cut_short: bool = False
    only_closed: bool = False


def chosen_columns(values: Mapping[int, bool], candidates: int) -> Columns:
    """Variable j + 1 is column j. Those that are not listed are 0."""
    return tuple(sorted(v - 1 for v, true in values.items() if true and 0 < v <= candidates))
