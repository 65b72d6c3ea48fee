"""The unit in which a search hands over all sets of a task."""

from collections.abc import Iterator
from typing import NamedTuple

from whosways.instances.arrays import Flags


class Batch(NamedTuple):
    """Sets that no other batch of the same search has. There may be none.

    Attributes
    ----------
    holding
        For each of the task's columns, the number of these sets that hold it.
    sets
        If they are listed: blocks with a row of flags for each set.
    """

    total: int
    holding: list[int]
    sets: Iterator[Flags]
