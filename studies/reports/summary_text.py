"""The summary table as text, the same for the terminal, LaTeX and HTML."""

import math
from collections.abc import Callable
from typing import Any

from whosways.studies.reports.tables import VIRTUAL_BEST, Tables
from whosways.studies.statistics import CAUSES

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
    "program_median": ("in the program (s)", _seconds),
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


def summary_cells(report: Tables) -> list[list[str]]:
    """The heading, and then a row for each method."""
    filled = report.summary.dropna(axis="columns", how="all")
    keys = [key for key in filled.columns if key in _COLUMNS]
    rows = [[_cell(row, key) for key in keys] for row in filled.to_dict("records")]
    return [[_COLUMNS[key][0] for key in keys], *rows]


def _cell(row: dict[str, Any], key: str) -> str:
    if row[key] is None or row[key] != row[key]:
        return ""
    at_least = key == "fn_rate" and row.get("fn_undecided")
    return ("at least " if at_least else "") + _COLUMNS[key][1](row[key])


def _miss_notes(report: Tables) -> list[str]:
    notes = []
    for row in report.summary.to_dict("records"):
        counts = {cause: row[f"fn_{cause.replace('-', '_')}"] for cause in CAUSES}
        if causes := ", ".join(f"{count:,} {cause}" for cause, count in counts.items() if count):
            notes.append(f"False negatives of {row['method']}: {causes}.")
        if row["unconfirmed"] and row["method"] != VIRTUAL_BEST:
            notes.append(
                f"{row['unconfirmed']:,} answers of {row['method']} count on its own word: no "
                "method of ours could confirm them in time."
            )
        if row["fn_undecided"]:
            notes.append(
                f"{row['method']} has no set in {row['fn_undecided']:,} more runs on undecided "
                "instances, which the interval's upper end counts as misses."
            )
    return notes


def summary_notes(report: Tables) -> list[str]:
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
            "False negatives: feasible instances that a heuristic left unsolved, for any cause.",
            *_miss_notes(report),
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
