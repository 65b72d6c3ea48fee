"""A table with what its source already says of it; and DataFrames as such tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from whosways.formats.tables import Table, cell_text
from whosways.runtime.errors import InputError


@dataclass(frozen=True)
class Sourced:
    """What the user states overrides the rest.

    Attributes
    ----------
    parts, codes
        The column of each known part, and the defaults of `yes`, `no` and `missing`.
    levels
        How many of the first columns are an ordered index, whose last level is a time.
    """

    table: Table
    header: bool | None = None
    layout: str | None = None
    parts: dict[str, int] = field(default_factory=dict)
    codes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    levels: int = 0


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "index")


def frame_table(frame: Any, kind: str = "a DataFrame") -> Sourced:
    """Lines are numbered as they would be in a CSV file with a header."""
    index = frame.index
    headings = list(map(cell_text, frame.columns))
    rows = [list(map(cell_text, row)) for row in frame.to_numpy(object).tolist()]
    ordered = False
    if any(index.names) or index.dtype.kind not in "iu" or list(index) != list(range(len(index))):
        levels = [index.get_level_values(k) for k in range(index.nlevels)]
        names = [str(level.name or ("time" if _holds_times(level) else "")) for level in levels]
        headings = [*names, *headings]
        rows = [[*labels, *row] for *labels, row in zip(*map(_cells, levels), rows, strict=True)]
        ordered = _holds_times(levels[-1]) or levels[-1].dtype.kind in "iuf"
    if not headings:
        raise InputError("has no columns")
    table = Table([headings, *rows], list(range(1, len(rows) + 2)), kind)
    return Sourced(table, header=True, levels=index.nlevels if ordered else 0)


def _holds_times(level: Any) -> bool:
    is_period = level.dtype.name.startswith("period")
    return level.dtype.kind in "mM" or is_period or bool(getattr(level.dtype, "ordered", False))


def _cells(level: Any) -> list[str]:
    """Times become their ranks, since only pandas knows how each kind of them sorts."""
    if not _holds_times(level):
        return list(map(cell_text, level))
    return ["" if rank < 0 else str(rank) for rank in level.factorize(sort=True)[0].tolist()]
