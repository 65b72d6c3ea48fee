"""Each failure, wrong answer and false negative, with its cause and a command that repeats it."""

import shlex
from typing import Any

import pandas as pd

from whosways.studies.bench.database import connect, wrap_corruption_errors
from whosways.studies.reports.summaries import FAILED
from whosways.studies.reports.tables import Tables

COLUMNS = ["method", "instance", "seed", "cause", "detail", "command"]

_MISSES = """
SELECT method, model || ':n=' || n || ',m=' || m || ',p=' || p, misses.seed, misses.rowid
FROM misses JOIN cells ON id = cell ORDER BY misses.rowid LIMIT ?"""


def faults(report: Tables, most: int | None = None) -> pd.DataFrame:
    """Of a grid, which may have millions, at `most` so many."""
    if report.kind == "audit":
        rows = _audit_faults(report)
    elif report.is_grid:
        rows = _grid_faults(report, -1 if most is None else most)
    else:
        rows = _run_faults(report)
    return pd.DataFrame(rows, columns=COLUMNS)


def _command(place: list[Any], source: str, seed: int, report: Tables) -> str:
    words = ["whosways", "solve", *place, "--method", source, "--seed", seed]
    if report.settings.get("objective", "any") != "any":
        words += ["--objective", report.settings["objective"]]
    if "time_limit" in report.settings:
        words += ["--time-limit", f"{report.settings['time_limit']:g}"]
    is_object = source.startswith("__main__:") or ":<lambda>" in source
    remark = "  # a Python object: put it in a file, and name it as file.py:function"
    return shlex.join(map(str, words)) + (remark if is_object else "")


def _run_faults(report: Tables) -> list[list[Any]]:
    runs = report.rows
    missed = runs.false_negative.fillna(False).astype(bool)
    rows = []
    for run in runs[missed | runs.status.isin([*FAILED, "timeout"])].itertuples():
        cause = run.miss_cause if isinstance(run.miss_cause, str) else run.status
        source = report.sources.get(run.method, run.method)
        command = _command([run.database, "--instance", run.stored_id], source, run.seed, report)
        detail = "" if run.detail in (run.method, source) else run.detail
        rows.append([run.method, run.instance, run.seed, cause, detail, command])
    return rows


def _grid_faults(report: Tables, most: int) -> list[list[Any]]:
    rows: list[list[Any]] = []
    for path in report.paths or (report.path,):
        with connect(path) as database, wrap_corruption_errors(path):
            for method, cell, seed, number in database.execute(_MISSES, [most]):
                source = report.sources.get(method, method)
                command = _command([path, "--instance", number], source, seed, report)
                rows.append([method, cell, seed, "gave-up", "", command])
    return rows if most < 0 else rows[:most]


def _audit_faults(report: Tables) -> list[list[Any]]:
    sources = dict(zip(report.summary.method, report.summary.source, strict=True))
    rows = []
    for row in report.rows[report.rows.verdict != "true-negative"].itertuples():
        saved = isinstance(row.file, str)
        errors = report.settings.get("max_errors", {}).get(row.method)
        place = [row.file, "--max-errors", errors] if errors else [row.file]
        command = _command(place, sources[row.method], row.seed, report) if saved else ""
        cause = "undecided" if (row.verdict, row.cause) == ("undecided", "gave-up") else row.cause
        rows.append([row.method, row.instance, row.seed, cause, row.detail, command])
    return rows
