"""A report's main tables as text, the same for the terminal, LaTeX and HTML."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from whosways.instances.checker import Objective
from whosways.runtime.enums import Cause
from whosways.studies.reports.report_data import ReportData
from whosways.studies.reports.statistics.measures import is_in_seconds, least_value
from whosways.studies.reports.statistics.summaries import (
    VIRTUAL_BEST,
    cause_column,
    has_a_virtual_best,
)
from whosways.studies.reports.tables.cells import (
    INTERVAL,
    Record,
    ReportTable,
    amount,
    column,
    duration,
    interval_column,
    is_missing,
    percent,
    ratio_text,
    table_of,
)

_MOST_NAMED_PAIRS = 6
_VERSION_LINE = re.compile(r"(?im)^.*(\bversion\b|\bv?[0-9]+\.[0-9]+\.[0-9]|\bv[0-9]+\.[0-9]).*$")
_SHORT_REASONS = {
    "the planted set": "planted set",
    "the true influencers": "true set",
    "CP-SAT": "Hitting Set",
}


def _p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def _missed(row: Record) -> str:
    if is_missing(row["fn_rate"]):
        return ""
    return ("≥ " if row.get("fn_undecided") else "") + percent(row["fn_rate"])


_RATE = {"missed\n(%)": _missed, INTERVAL: interval_column("fn", percent)}
_QUALITY = {
    "at the\noptimum": column("at_optimum"),
    "mean\nsize": column("mean_size", "{:.1f}".format),
    "mean\ngap": column("mean_gap", "{:.2f}".format),
}


def _have_the_same_runs(report: ReportData) -> bool:
    if report.kind != "runs":
        return bool(report.summary.instances.nunique() <= 1)
    distinct = len(report.rows.drop_duplicates(["instance_id", "seed"]))
    return bool((report.rows.groupby("method").size() == distinct).all())


def _summary_columns(report: ReportData) -> dict[str, Callable[[Record], str]]:
    if report.is_grid:
        counts = {key: column(key) for key in ("instances", "misses", "certified")}
        return (
            counts
            | _RATE
            | {
                "whole net-\nworks (%)": column("network_success", percent),
                "(n, m)\nmean (%)": column("point_mean", percent),
                "(n, m)\nvariance": column("point_variance", "{:.1e}".format),
                "over-\nsized (%)": column("oversized", percent),
            }
        )
    if report.kind == "audit":
        return {key: column(key) for key in ("instances", "found", "misses")} | _RATE | _QUALITY
    columns = {"runs": column("runs")} if not _have_the_same_runs(report) else {}
    if report.settings["objective"] == Objective.ANY:
        columns["solved"] = column("solved")
    else:
        columns |= {"found\na set": column("found"), **_QUALITY, "proved": column("solved")}
    for heading, key in (("time-\nouts", "timeouts"), ("failed", "failed")):
        if report.summary[key].any():
            columns[heading] = column(key)
    if statistic := report.measure.statistic:
        shown = partial(amount, is_seconds=report.measure.is_in_seconds)
        columns[f"mean\n{statistic}"] = column("mean", shown)
        columns[f"median\n{statistic}"] = column("median", shown)
        return columns | _RATE
    columns["PAR-2"] = lambda row: "" if row["gives_up"] else duration(row["par2"])
    columns["median\nif solved"] = column("median", duration)
    if report.settings.get("clock") != "cpu":
        columns["without\nour export"] = column("program_median", duration)
    return columns | _RATE


def summary_table(report: ReportData) -> ReportTable:
    rows = report.summary.to_dict("records")
    if report.kind == "runs" and not has_a_virtual_best(report.rows):
        rows = [row for row in rows if row["method"] != VIRTUAL_BEST]
    return table_of("Summary", rows, _summary_columns(report), _summary_notes(report, rows))


def _summary_notes(report: ReportData, rows: list[Record]) -> list[str]:
    """What a reader must know to interpret the table."""
    summary = report.summary
    notes = []
    if report.is_grid:
        notes.append(
            "Every instance is feasible; a miss is certified by a set that auto found. Whole "
            "networks: samples in which every agent succeeded. Oversized: sets larger than the "
            "true one."
        )
    if report.kind == "runs":
        notes += _run_notes(report)
    if report.kind == "audit":
        limit = report.settings.get("time_limit")
        stated = "none is recorded" if limit is None else f"{limit:g} s an instance"
        notes.append(f"Time limit: {stated}.")
    if "mean_gap" in summary:
        unit = "agents" if report.settings["objective"] == Objective.SMALLEST else "errors"
        notes.append(
            f"The gap is in {unit} above the proved optimum. Size and gap are over each method's "
            "own sets."
        )
    if not report.is_grid and summary.fn_high.notna().any():
        counts = sorted(set(summary.fn_feasible[summary.fn_high.notna()].astype(int)))
        total = f"{counts[0]:,}" + (f" to {counts[-1]:,}" if counts[1:] else "")
        notes.append(
            f"Missed: the share of the {total} feasible instances that it left without a set, for "
            "any cause."
        )
    if "failed" in summary and summary.failed.any():
        notes.append(
            "Failed: crashed, out of memory, wrong or unsupported; -o FILE.html lists them."
        )
    for row in rows:
        notes += _method_notes(row) if row["method"] != VIRTUAL_BEST else []
    notes += report.separations + version_notes(report)
    if not _have_the_same_runs(report):
        notes.append("The methods have not all had the same runs, so their rows do not compare.")
    if len(report.environments) > 1:
        notes.append(f"The runs come from {len(report.environments)} different environments.")
    return notes


def version_notes(report: ReportData) -> list[str]:
    """Which executable each outside program was, and the line of its banner with a version."""
    notes = []
    for row in report.versions.to_dict("records"):
        if row["sha256"]:
            digests = " and ".join(digest[:12] for digest in row["sha256"].split())
            name = os.path.basename(next(iter(row["files"]), "an executable"))
            stated = _VERSION_LINE.search(row["banner"])
            banner = (
                f', which printed "{stated[0].removeprefix("c ").strip()[:100]}"' if stated else ""
            )
            notes.append(f"{row['method']} ran {name} (SHA-256 {digests}){banner}.")
    return notes


def _run_notes(report: ReportData) -> list[str]:
    own = report.summary[report.summary.method != VIRTUAL_BEST]
    settings = report.settings
    at_most = "up to " if own.runs.nunique() > 1 else ""
    instances = report.rows.instance_id.nunique()
    feasible = report.rows.instance_id[report.rows.feasible].nunique()
    clock = "CPU" if settings.get("clock") == "cpu" else "wall"
    memory = f" and {settings['memory_limit']:,g} MB" if "memory_limit" in settings else ""
    notes = [
        f"Each method has {at_most}{own.runs.max():,} runs on {instances:,} instances, of which "
        f"{feasible:,} are known to be feasible; objective {settings['objective']}, "
        f"{settings['time_limit']:g} s{memory} a run. Times are {clock} times. They and the rates "
        "aggregate an instance's seeds first."
    ]
    if statistic := report.measure.statistic:
        notes[0] = notes[0].replace(f"Times are {clock} times. They", f"The {statistic}")
        notes.append(
            "An unsolved run has no value, so each method's mean and median are over its own "
            "solved runs. The table of pairs compares them on the same instances."
        )
        if lacking := "; ".join(own.method[own["mean"].isna()]):
            notes.append(f"No solved run reports {statistic} for: {lacking}.")
        return notes + drift_warning(report.pairs.to_dict("records"))
    if not own.gives_up.all():
        notes[0] += " PAR-2 counts an unsolved run as twice the limit."
    if own.gives_up.any():
        names = "; ".join(own.method[own.gives_up])
        notes.append(f"Giving up is not slowness, so there is no PAR-2 for: {names}.")
    if starved := int(own.starved.sum()):
        advice = "the limit still ran on wall time" if clock == "CPU" else "see --clock cpu"
        notes.append(
            f"WARNING: {starved:,} runs took far more wall time than CPU time, as on a loaded "
            f"machine; {advice}."
        )
    return notes + drift_warning(report.pairs.to_dict("records"))


def _method_notes(row: Record) -> list[str]:
    counts = {cause: row.get(cause_column(cause), 0) for cause in Cause}
    parts = []
    if any(count for cause, count in counts.items() if cause != Cause.GAVE_UP):
        parts.append(f"missed by cause: {', '.join(f'{n:,} {c}' for c, n in counts.items() if n)}")
    if count := row.get("unconfirmed"):
        parts.append(f"{count:,} answers count on its own word, since we could not confirm them")
    if count := row.get("fn_undecided"):
        parts.append(
            f"no set for {count:,} undecided instances, which the interval counts as missed"
        )
    if count := row.get("gap_unknown"):
        parts.append(f"no optimum is proved for {count:,} of its sets")
    if row.get("complete") is False:
        parts.append("its audit was not finished")
    return [f"{row['method']}: {'; '.join(parts)}."] if parts else []


def family_table(report: ReportData) -> ReportTable | None:
    families = report.families
    if families.empty:
        return None
    rows = {method: {"method": method} for method in report.methods}
    for row in families.to_dict("records"):
        best = f" / {row['at_optimum']:,}" if "at_optimum" in row else ""
        time = "" if row["gives_up"] else f" ({duration(row['par2'])})"
        if report.measure.statistic:
            mean = row["mean"]
            time = "" if is_missing(mean) else f" ({amount(mean, report.measure.is_in_seconds)})"
        cell = f"{row['solved']:,}{best}{time}"
        if row["gives_up"] and not (row["fn_feasible"] or row["solved"]):
            cell = "none feasible"
        # The space keeps a family that is named "method" apart from that key.
        rows[row["method"]][row["family"] + " "] = cell
    sizes = families.groupby("family", sort=False).runs.max()
    columns = {
        f"{family}\n(of {runs:,} runs)": column(f"{family} ", str) for family, runs in sizes.items()
    }
    what = "Runs proved / at the optimum" if "at_optimum" in families else "Runs solved"
    statistic = report.measure.statistic
    bracketed = f"the mean {statistic} of the solved runs" if statistic else "any PAR-2"
    return table_of(
        "By family", list(rows.values()), columns, [f"{what}, and {bracketed} in brackets."]
    )


def statistics_table(report: ReportData) -> ReportTable | None:
    if not report.statistic_names:
        return None
    columns = {"solved": column("solved")} | {
        name.replace("_seconds", "\nseconds"): column(
            name, partial(amount, is_seconds=is_in_seconds(name))
        )
        for name in report.statistic_names
    }
    note = "Medians over the instances that each method solved, of the mean over their seeds."
    return table_of("Statistics", report.statistics.to_dict("records"), columns, [note])


def reference_method(report: ReportData) -> str:
    """The method that the others are compared with: the best complete one, or else by misses."""
    own = report.summary[report.summary.method != VIRTUAL_BEST]
    if report.measure.statistic:
        measured = own[own["mean"].notna()]
        return str(
            measured.sort_values(["solved", "median"], ascending=[False, True]).method.iloc[0]
        )
    if report.kind == "runs" and not own.gives_up.all():
        own = own[~own.gives_up]
    scores = own["par2" if report.kind == "runs" else "fn_rate"].astype(float).fillna(math.inf)
    return str(own.method[scores.idxmin()])


def _other_side(key: str) -> str:
    if "first" in key:
        return key.replace("first", "second")
    return key.replace("second", "first")


def oriented(pair: Record, first: str) -> Record:
    """The pair with this method first."""
    if pair["first"] == first:
        return pair
    swapped = {_other_side(key): value for key, value in pair.items()}
    for ratio in {"ratio", "fair_ratio"}.intersection(pair):
        swapped[ratio] = 1 / pair[ratio]
        swapped[f"{ratio}_low"] = 1 / pair[f"{ratio}_high"]
        swapped[f"{ratio}_high"] = 1 / pair[f"{ratio}_low"]
    return swapped


def _counted_as_twice_the_limit(pair: Record) -> str:
    return "" if pair.get("gives_up", True) or not pair["censored"] else f"{pair['censored']:,}"


def drift_warning(pairs: list[Record]) -> list[str]:
    """A note on those of the pairs whose runs were not interleaved, if there are any."""
    exposed = [
        f"{pair['first']} and {pair['second']}" for pair in pairs if pair["exposed_to_drift"]
    ]
    if not exposed:
        return []
    shown = "; ".join(exposed[:_MOST_NAMED_PAIRS])
    if len(exposed) > _MOST_NAMED_PAIRS:
        shown += f"; and {len(exposed) - _MOST_NAMED_PAIRS:,} more"
    return [
        f"WARNING: exposed to the machine's drift, since their runs were not interleaved: {shown}. "
        "To compare their times, run them together into a new file."
    ]


def pair_table(report: ReportData, reference: str | None = None) -> ReportTable | None:
    if report.pairs.empty:
        return None
    first = reference or reference_method(report)
    pairs = [p for p in report.pairs.to_dict("records") if first in (p["first"], p["second"])]
    rows = [pair | {"method": pair["second"]} for pair in (oriented(p, first) for p in pairs)]
    proving = report.kind == "runs" and report.settings["objective"] != Objective.ANY
    verb = "proves" if proving else "solves"
    fair = "fair_" if report.kind == "runs" else ""
    statistic = report.measure.statistic
    columns = {
        f"times the\n{statistic}" if statistic else "times\nas long": column(
            "fair_ratio", ratio_text
        ),
        INTERVAL: interval_column("fair_ratio", ratio_text),
        "p of\nratio" if statistic else "p of\ntimes": column("time_p_holm", _p_value),
        "instances\ncompared" if statistic else "instances\ntimed": column("fair_instances"),
        "of them\nunsolved": (lambda _: "") if statistic else _counted_as_twice_the_limit,
        f"it {verb}\nfewer": column(f"{fair}only_first"),
        f"it {verb}\nmore": column(f"{fair}only_second"),
        "p of\ncounts": column(f"{fair}p_holm", _p_value),
        "its set\nis worse": column("first_smaller"),
        "its set\nis better": column("second_smaller"),
        "p of\nsets": column("size_p_holm", _p_value),
    }
    count = len(report.pairs)
    notes = [
        f"Each method against {first}, on the instances that they share. The counts are of "
        "instances, with an exact sign test. Each p is two-sided"
        + (f", and adjusted by Holm's method for all {count:,} pairs." if count > 1 else ".")
    ]
    if statistic:
        least = least_value(report.rows[statistic].where(report.rows.solved))
        notes.append(
            "The ratio is the geometric mean over the instances that both solved, with Student's "
            f"interval for that pair alone, and Wilcoxon's test. 0 counts as {least:.3g}."
        )
        notes += drift_warning(rows)
    elif report.kind == "runs":
        notes.append(
            "Times as long: the geometric mean, with Student's interval for that pair alone; p of "
            "times is Wilcoxon's signed-rank test of the same log ratios."
        )
        if not all(pair["gives_up"] for pair in pairs):
            notes[-1] += " Between complete methods, an unsolved run counts as twice the limit."
        if any(pair["gives_up"] for pair in pairs):
            notes[-1] += (
                " With a method that gives up, only instances that both solved are timed, and only "
                "feasible ones are counted."
            )
        notes += drift_warning(rows)
    table = table_of(f"Against {first}", rows, columns, notes)
    return replace(table, head=[f"against\n{first}", *table.head[1:]])


def _short_reason(row: Record) -> str:
    """How an instance's status is known."""
    if row["certified"]:
        return "certificate"
    for start, short in _SHORT_REASONS.items():
        if row["reason"].startswith(start):
            return short
    return str(row["reason"]).rpartition(" by ")[2] if row["status"] != "unknown" else ""


def description_table(report: ReportData) -> ReportTable:
    rows = [row | {"method": row["instance"]} for row in report.rows.to_dict("records")]
    columns = {
        "candidates": column("candidates"),
        "examples": column("examples"),
        "status": column("status", str),
        "known by": _short_reason,
        "CPU\ntime": column("seconds", duration),
        "missed\n(%)": column("defeat_rate", percent),
    }
    counts = ", ".join(f"{n:,} {status}" for status, n in report.rows.status.value_counts().items())
    notes = [f"{len(rows):,} instances: {counts}."]
    for machine in report.environments:
        timed = report.settings["timed"]
        notes.append(f"CPU time is that of {timed}, in one run on {machine.get('processor')}.")
    if report.rows.certified.any():
        notes.append("`whosways verify` checks the certificates.")
    table = table_of("Instances", rows, columns, notes)
    return replace(table, head=["instance", *table.head[1:]])
