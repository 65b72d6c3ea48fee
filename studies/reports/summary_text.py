"""The summary table as text, the same for the terminal, LaTeX and HTML."""

import math
from collections.abc import Callable
from typing import Any

from whosways.studies.reports.report import Report

_count, _percent = "{:,}".format, "{:.2%}".format


def _seconds(value: float) -> str:
    return f"{value:.{max(0, 2 - math.floor(math.log10(max(value, 1e-6))))}f}"


_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "method": ("method", str),
    "runs": ("runs", _count),
    "solved": ("solved", _count),
    "timeouts": ("time-outs", _count),
    "failed": ("failed", _count),
    "par2": ("PAR-2 (s)", _seconds),
    "median": ("median (s)", _seconds),
    "instances": ("instances", _count),
    "misses": ("misses", _count),
    "certified": ("certified", _count),
    "fn_rate": ("false negatives", _percent),
    "fn_low": ("95% from", _percent),
    "fn_high": ("to", _percent),
    "network_success": ("whole networks", _percent),
    "point_mean": ("(n, m) mean", "{:.2e}".format),
    "point_variance": ("variance", "{:.2e}".format),
    "oversized": ("oversized", _percent),
}


def summary_cells(report: Report) -> list[list[str]]:
    """The heading, and then a row for each method."""
    table = report.summary.dropna(axis="columns", how="all")
    rows = [
        [
            "" if value is None or value != value else _COLUMNS[key][1](value)
            for key, value in row.items()
        ]
        for row in table.to_dict("records")
    ]
    return [[_COLUMNS[key][0] for key in table.columns], *rows]


def summary_notes(report: Report) -> list[str]:
    """What a reader must know to interpret the table."""
    if report.is_grid:
        notes = [
            "Every instance is feasible; a miss is certified by a set that auto found.",
            "Whole networks: samples in which every agent succeeded.",
            "Oversized: sets larger than the true one.",
        ]
    else:
        notes = [
            f"Objective {report.settings['objective']}, {report.settings['time_limit']:g} s a run. "
            "PAR-2 counts an unsolved run as twice that; the median is over solved runs.",
            "False negatives: a heuristic gave up on an instance that is known to be feasible.",
        ]
        if report.summary.failed.any():
            notes.append(
                "Failed: crashed, out of memory, wrong or unsupported; the CSV says which."
            )
    if report.summary["instances" if report.is_grid else "runs"].nunique() > 1:
        notes.append("The methods have not all had the same runs, so their rows do not compare.")
    if len(report.environments) > 1:
        notes.append(f"The runs come from {len(report.environments)} different environments.")
    return notes
