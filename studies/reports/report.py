"""`report`: a benchmark's results, to look at or to save."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from whosways.formats.paths import PathLike
from whosways.instances.proofs.certificate import FalseNegative
from whosways.runtime.deferred import mpl_figure
from whosways.studies.bench.database import (
    connect,
    unpacked_bits,
    wrap_corruption_errors,
)
from whosways.studies.reports.figures import selection
from whosways.studies.reports.loading.audits import AuditResult
from whosways.studies.reports.page.markup import figure_html, table_html
from whosways.studies.reports.report_data import ReportData, read_report_data
from whosways.studies.reports.tables.failures import failure_table
from whosways.studies.reports.tables.selection import MAIN_TABLES, tables_of
from whosways.studies.reports.writers import write_report

_MISSES = """
SELECT method, source, n, m, model, p, misses.seed, bits, witness
FROM misses JOIN cells ON id = cell LEFT JOIN method_versions ON name = method
WHERE witness IS NOT NULL"""


@dataclass(frozen=True, repr=False, eq=False)
class Report(ReportData):
    """A benchmark's results.

    Attributes
    ----------
    rows
        A row for each run, cell of a grid, or finding of an audit.
    summary
        A row for each method.
    settings, environments
        The limits that the runs had, and the machines and versions that they ran on.
    paths, sources
        All its databases, and what each named method stands for.
    """

    @cached_property
    def failures(self) -> pd.DataFrame:
        """Each failure, wrong answer and false negative, with the command that repeats it."""
        return failure_table(self)

    def save(
        self,
        path: PathLike,
        figure: str | None = None,
        *,
        table: str | None = None,
        pair: Sequence[str] | None = None,
    ) -> None:
        """Write `.html`, `.csv` (the rows), `.tex` (the summary), or `.png`, `.svg` or `.pdf`.

        An image holds all informative figures, unless `figure` names one. `table` is
        `summary`, `families`, `pairs`, `statistics`, `scaling`, `transition`, `tuning`,
        `contribution`, `seeds` or `agreement`. `pair` names two methods to compare.
        """
        write_report(self, path, figure, table, pair)

    def figure(self, name: str, pair: Sequence[str] | None = None) -> "mpl_figure.Figure":
        """One of the figures, for matplotlib. An unknown name gets the list of them."""
        return selection.figure_of(selection.named_drawing(self, name, pair))

    def _repr_html_(self) -> str:
        shown = list(selection.informative(selection.drawings(self)).values())[:1]
        parts = [
            table_html(sheet) for sheet in tables_of(self, [*MAIN_TABLES, "statistics"]).values()
        ]
        return "".join(parts + [figure_html(selection.figure_of(d), d.caption) for d in shown])

    def false_negatives(self) -> Iterator[FalseNegative]:
        """A grid's certified misses, each of which `verify` can check and replay."""
        for path in (self.paths or (self.path,)) if self.is_grid else ():
            with connect(path) as database, wrap_corruption_errors(path):
                misses = database.execute(_MISSES)
                for method, source, n, m, model, p, seed, bits, witness in misses:
                    instance = unpacked_bits(bits, n, m)
                    name = f"{model}:n={n},m={m},p={p}"
                    members = tuple(json.loads(witness))
                    yield FalseNegative(instance, method, seed, members, name, source=source)

    def __repr__(self) -> str:
        what = {"runs": "runs", "grid": "cells", "audit": "findings", "generated": "instances"}[
            self.kind
        ]
        return f"<Report: {len(self.rows):,} {what} in {self.path}>"


def report(
    path: PathLike | Iterable[PathLike] | AuditResult, *, clock: str = "wall", measure: str = "time"
) -> Report:
    """Read results, to look at them or to save them as tables, figures or a page.

    Parameters
    ----------
    path
        A database of `bench`, finished or not, or a list of them to be joined; an audit or a
        comparison, as its folder or the object; or a folder that `generate` wrote.
    clock
        `wall`, or `cpu` to judge runs by the CPU time of all their processes.
    measure
        A statistic, such as `conflicts`, to take the place of the time. Unsolved runs have none.

    Examples
    --------
    >>> runs = ws.bench(ws.generate("planted:n=9", 3), "runs.db", methods=["auto"])
    >>> int(ws.report(runs).summary.solved[0])
    3
    """
    return Report(**vars(read_report_data(path, clock, measure)))
