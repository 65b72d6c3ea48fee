"""A table together with what its source says about it, and DataFrames as such tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from whosways.formats.tables import Table, cell_text
from whosways.runtime.deferred import pd
from whosways.runtime.errors import InputError


@dataclass(frozen=True)
class AnnotatedTable:
    """A table, and what its format or its object implies. The user's flags override that.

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


def frame_table(frame: "pd.DataFrame", kind: str = "a DataFrame") -> AnnotatedTable:
    """A DataFrame as a table, with its lines numbered as in a CSV file with a header."""
    index = frame.index
    headings = list(map(cell_text, frame.columns))
    rows = [list(map(cell_text, row)) for row in frame.to_numpy(object).tolist()]
    ordered = False
    only_counts_rows = index.dtype.kind in "iu" and list(index) == list(range(len(index)))
    if any(index.names) or not only_counts_rows:
        levels = [index.get_level_values(k) for k in range(index.nlevels)]
        names = [str(level.name or ("time" if _holds_times(level) else "")) for level in levels]
        headings = [*names, *headings]
        rows = [[*labels, *row] for *labels, row in zip(*map(_cells, levels), rows, strict=True)]
        ordered = _holds_times(levels[-1]) or levels[-1].dtype.kind in "iuf"
    if not headings:
        raise InputError("has no columns")
    table = Table([headings, *rows], list(range(1, len(rows) + 2)), kind)
    return AnnotatedTable(table, header=True, levels=index.nlevels if ordered else 0)


def _holds_times(level: "pd.Index") -> bool:
    is_period = level.dtype.name.startswith("period")
    is_ordered_category = isinstance(level.dtype, pd.CategoricalDtype) and level.dtype.ordered
    return bool(level.dtype.kind in "mM" or is_period or is_ordered_category)


def _cells(level: "pd.Index") -> list[str]:
    """An index level's cells. Times become ranks, since only pandas knows how each kind sorts."""
    if not _holds_times(level):
        return list(map(cell_text, level))
    return ["" if rank < 0 else str(rank) for rank in level.factorize(sort=True)[0].tolist()]
