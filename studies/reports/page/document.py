"""A report as one HTML file that needs no network. The scripts beside this make it interactive."""

import html
import json
import math
from importlib import resources
from pathlib import Path
from typing import Any

import pandas as pd

from whosways.studies.reports.figures import selection
from whosways.studies.reports.page.markup import figure_html, table_html, tags
from whosways.studies.reports.report_data import ReportData
from whosways.studies.reports.statistics.summaries import fair_times, family_names
from whosways.studies.reports.tables.failures import failure_table
from whosways.studies.reports.tables.selection import MAIN_TABLES, tables_of
from whosways.studies.reports.tables.text_tables import pair_table, reference_method

_SCRIPTS = ("tables.js", "scatter.js", "page.js")
#: How the plot's readout says that a run was not solved, by its status.
_UNSOLVED = {"timeout": "timed out", "memout": "ran out of memory", "crash": "crashed"}
_MOST_GRID_MISSES = 100_000
#: The columns that the page lists, by the kind of report.
_SHOWN = {
    "runs": "method instance family n m seed status seconds cpu_seconds program_seconds size "
    "errors optimum gap",
    "grid": "method model n m p seed instances misses certified seconds",
}
_HEADINGS = {
    "n": "candidates",
    "m": "examples",
    "cpu_seconds": "CPU seconds",
    "program_seconds": "without our export",
}


def _resource(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _packed(table: pd.DataFrame, headings: dict[str, str]) -> list[dict[str, Any]]:
    """A table as compact JSON for `page.js`: by columns, with each distinct text stored once."""
    columns = []
    for key, values in table.items():
        column: dict[str, Any] = {"name": headings.get(key, key)}
        if str(key).endswith("seconds"):
            column["inSeconds"] = True
        if values.dtype.kind == "f":
            column["values"] = [None if math.isnan(v) else _rounded(v) for v in values.tolist()]
        # JavaScript would round larger integers, such as seeds, so they go as text.
        elif values.dtype.kind in "iu" and not (values.abs() > 2**53).any():
            column["values"] = values.astype(object).where(values.notna(), None).tolist()
        else:
            codes, texts = values.astype(str).factorize()
            column |= {"values": codes.tolist(), "texts": texts.tolist()}
        columns.append(column)
    return columns


def _rounded(value: float) -> float:
    """A count stays whole."""
    return round(value) if abs(value) >= 1000 else float(f"{value:.4g}")


def _outcomes(report: ReportData) -> pd.DataFrame:
    """For each instance and method, how the runs ended. `{}` stands for the plotted value."""
    runs = report.rows
    keys = ["instance_id", "method"]
    counts = runs.groupby(keys, observed=True).size()
    texts = pd.Series("{}", counts.index, object)
    for key, unsolved in runs[~runs.solved].groupby(keys, observed=True):
        ends = " or ".join(sorted({_UNSOLVED.get(s, "did not solve it") for s in unsolved.status}))
        if len(unsolved) == counts[key]:
            texts[key] = ends
        else:
            is_penalised = not (report.measure.statistic or unsolved.gives_up.any())
            value = "PAR-2 {}" if is_penalised else "otherwise {}"
            texts[key] = f"{ends} in {len(unsolved)} of {counts[key]} runs, {value}"
    return texts.unstack()


def _points(report: ReportData) -> dict[str, Any]:
    times = fair_times(report.rows)
    instances = report.rows.assign(family=family_names(report.rows)).drop_duplicates("instance_id")
    names = instances.set_index("instance_id").loc[times.index, ["instance", "family"]]
    return {
        "limit": report.measure.limit,
        "statistic": report.measure.statistic,
        "inSeconds": report.measure.is_in_seconds,
        "times": _packed(times, {}),
        "outcomes": _packed(_outcomes(report).loc[times.index, times.columns], {}),
        "names": _packed(names, {}),
    }


def page(report: ReportData) -> str:
    found = selection.drawings(report)
    tables = tables_of(report)
    listed = failure_table(report, _MOST_GRID_MISSES)
    data: dict[str, Any] = {"faults": _packed(listed, {})}
    sections = {"Summary": table_html(tables["summary"])}
    if "families" in tables:
        sections["By family"] = table_html(tables["families"])
    if "pairs" in tables:
        sections["Pairs"] = _pairs(report)
        data["points"] = _points(report) if report.kind == "runs" else None
    sections |= {each.title: table_html(each) for k, each in tables.items() if k not in MAIN_TABLES}
    drawn = [
        figure_html(selection.figure_of(d), d.caption)
        for d in selection.informative(found).values()
    ]
    if found:
        sections["Figures"] = f'<div class="figures">{"".join(drawn)}</div>'
        sections["Figures"] += tags("p", selection.omissions(found))
    note = "Each failure, time-out, wrong answer and false negative. Its command repeats it."
    if report.is_grid and len(listed) < (total := report.summary.misses.sum()):
        note = f"The first {len(listed):,} of {total:,} misses; `.failures` in Python has them all."
    if len(listed):
        folder = f"Run the commands in the folder {Path.cwd()}"
        sections["Failures"] = f'{tags("p", [note, folder])}<div id="faults"></div>'
    elif report.kind != "generated":
        sections["Failures"] = tags("p", ["None."])
    wanted = [*_SHOWN.get(report.kind, "").split(), *report.statistic_names]
    shown = [key for key in wanted if key in report.rows and report.rows[key].notna().any()]
    if shown:
        data["runs"] = _packed(report.rows[shown], {} if report.is_grid else _HEADINGS)
        sections["Cells" if report.is_grid else "Runs"] = '<div id="runs"></div>'
    machines = [", ".join(f"{k} {v}" for k, v in each.items()) for each in report.environments]
    if machines or report.sources:
        named = [f"{name} is {source}" for name, source in report.sources.items()]
        sections["Environment"] = tags("p", [*machines, *named, *_folders(report)])
    return _document(
        f"whosways report: {', '.join(p.name for p in report.paths or [report.path])}",
        sections,
        data,
    )


def _folders(report: ReportData) -> list[str]:
    """Where the outside methods ran, since the paths in their names start there."""
    rows = report.versions.to_dict("records")
    return [f"{row['method']} ran in the folder {row['folder']}" for row in rows if row["folder"]]


def _pairs(report: ReportData) -> str:
    """One table with each method as the reference. The script shows the one that is selected."""
    best = reference_method(report)
    choices = "".join(
        f'<option value="{k}"{" selected" if name == best else ""}>{html.escape(name)}</option>'
        for k, name in enumerate(report.methods)
    )
    parts = [f'<label>Against <select id="first">{choices}</select></label>']
    for k, name in enumerate(report.methods):
        if table := pair_table(report, name):
            hidden = "" if name == best else " hidden"
            parts.append(f'<div data-first="{k}"{hidden}>{table_html(table)}</div>')
    return "".join(parts) + '<div id="scatter"></div>'


def _document(title: str, sections: dict[str, str], data: dict[str, Any]) -> str:
    links = "".join(f'<a href="#s{k}">{name}</a>' for k, name in enumerate(sections))
    body = "".join(
        f'<h2 id="s{k}">{name}</h2>\n{content}\n'
        for k, (name, content) in enumerate(sections.items())
    )
    embedded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    return f"""<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>{html.escape(title)}</title><style>{_resource("page.css")}</style>
{tags("h1", [title])}<nav>{links}</nav>
{body}<script id="data" type="application/json">{embedded}</script>
<script>"use strict";
{"".join(map(_resource, _SCRIPTS))}</script></html>
"""
