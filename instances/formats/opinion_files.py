"""Tables of opinions."""

import numpy as np

from whosways.instances.dynamics import Opinions
from whosways.instances.formats.output import output_format, write_table
from whosways.instances.formats.text import PathLike

TABLE_FORMATS = (".csv", ".tsv")


def write_opinions(opinions: Opinions, path: PathLike) -> None:
    """Write a snapshot a row, after the columns `run` and `step`; a missing opinion is `NA`."""
    output_format(path, TABLE_FORMATS)
    runs = opinions.runs
    index = np.arange(len(runs))
    starts = np.maximum.accumulate(np.where(np.diff(runs, prepend=runs[:1]) != 0, index, 0))
    rows = (
        [run, step, *(value or "NA" for value in snapshot.tolist())]
        for run, step, snapshot in zip(runs, index - starts, opinions.snapshots, strict=True)
    )
    write_table(path, ["run", "step", *opinions.agents], rows)
