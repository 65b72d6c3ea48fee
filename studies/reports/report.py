"""`report`: a benchmark's results, to look at or to save."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from whosways.instances.certificate import FalseNegative
from whosways.instances.formats.text import PathLike
from whosways.studies.bench.database import (
    connect,
    trusting_nothing,
    unpacked_bits,
)
from whosways.studies.reports.tables import Tables, read_tables
from whosways.studies.reports.writers import write_report

_MISSES = """
SELECT method, source, n, m, model, p, misses.seed, bits, witness
FROM misses JOIN cells ON id = cell LEFT JOIN method_versions ON name = method
WHERE witness IS NOT NULL"""


@dataclass(frozen=True, repr=False, eq=False)
class Report(Tables):
    """A benchmark's results.

    Attributes
    ----------
    rows
        A row for each run, or for each cell of a grid.
    summary
        A row for each method.
    settings, environments
        The limits that the runs had, and the machines and versions that they ran on.
    paths, sources
        All its databases, and what each named method stands for.
    """

    def save(self, path: PathLike, figure: str | None = None) -> None:
        """Write `.csv` (the rows), `.tex` (the summary), `.html`, or `.png`, `.svg` or `.pdf`.

        An image holds all the figures, unless `figure` names one.
        """
        write_report(self, path, figure)

    def false_negatives(self) -> Iterator[FalseNegative]:
        """A grid's certified misses, each of which `verify` can check and replay."""
        for path in self.paths or (self.path,):
            with connect(path) as database, trusting_nothing(path):
                misses = database.execute(_MISSES)
                misses = database.execute(_MISSES)
                for method, source, n, m, model, p, seed, bits, witness in misses:
                    instance, name = unpacked_bits(bits, n, m), f"{model}:n={n},m={m},p={p}"
                    members = tuple(json.loads(witness))
                    yield FalseNegative(instance, method, seed, members, name, source=source)

    def __repr__(self) -> str:
        return f"<Report: {len(self.rows):,} {'cells' if self.is_grid else 'runs'} in {self.path}>"


def report(path: PathLike | Iterable[PathLike]) -> Report:
    """Read the database that `bench` wrote, finished or not; or join several."""
    return Report(**vars(read_tables(path)))
