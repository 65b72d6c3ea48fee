"""The tables that go beyond the summary: analyses, and the agreement of two databases."""

import math
from collections.abc import Callable
from functools import partial

from whosways.runtime.environment import differences
from whosways.studies.reports.report_data import ReportData
from whosways.studies.reports.statistics.agreement import Agreement
from whosways.studies.reports.tables.cells import (
    INTERVAL,
    Record,
    ReportTable,
    amount,
    column,
    interval_column,
    percent,
    ratio_text,
    table_of,
)
from whosways.studies.reports.tables.text_tables import version_notes

_FACTOR = "{:.3f}".format


def _costs(report: ReportData) -> str:
    """How an instance's cost is taken, as the end of a sentence."""
    if statistic := report.measure.statistic:
        return f"the {statistic} of the solved runs"
    return "PAR-2 times, or for a heuristic the times of its solved runs"


def _nonzero(key: str) -> Callable[[Record], str]:
    return column(key, lambda count: f"{count:,.0f}" if count else "")


def scaling_table(report: ReportData) -> ReportTable | None:
    fits = report.scaling
    if fits.empty:
        return None
    rows = fits.to_dict("records")
    if fits.family.nunique() > 1:
        rows = [row | {"method": f"{row['method']} on {row['family']}"} for row in rows]

    def sizes(row: Record) -> str:
        return "" if math.isnan(row["smallest"]) else f"{row['smallest']:g}–{row['largest']:g}"

    columns = {
        "growth": lambda row: column("growth", _FACTOR)(row) or "none",
        INTERVAL: interval_column("growth", _FACTOR),
        "sizes\nsolved": sizes,
        "runs": column("runs"),
        "censored": _nonzero("censored"),
        "left\nout": _nonzero("left_out"),
        "fit": lambda row: "bad" if row["fits_badly"] else "",
        "fitted\nagain from": column("upper_from"),
        "growth\nthere": column("upper_growth", _FACTOR),
        "interval\nof that": interval_column("upper_growth", _FACTOR),
    }
    notes = [
        f"The factor by which the geometric mean of the {report.measure.name} grows when "
        f"{' or '.join(fits.parameter.unique())} grows by 1, with its bootstrap interval."
    ]
    if fits.censored.any():
        notes.append("Censored: stopped at a limit. The fit takes each as a lower bound.")
    if fits.left_out.any():
        notes.append(
            "Left out: failures, a heuristic's runs without a set, and every run at a size where a "
            "stopped run has no value."
        )
    if fits.growth.isna().any():
        notes.append("A fit needs solved runs at two sizes.")
    if bad := "; ".join(row["method"] for row in rows if row["fits_badly"]):
        notes.append(f"WARNING: an exponential fits badly, so do not extrapolate, for: {bad}.")
    return table_of("Scaling", rows, columns, notes)


def transition_table(report: ReportData) -> ReportTable | None:
    crossings = report.transition
    if crossings.empty:
        return None
    columns = {
        "candidates": column("n"),
        "half feasible\nat m/n": lambda row: column("ratio", _FACTOR)(row) or "none",
        INTERVAL: interval_column("ratio", _FACTOR),
        "instances": column("instances"),
        "undecided": _nonzero("undecided"),
    }
    notes = ["The middle of a logistic curve, with the interval of its profile likelihood."]
    if crossings.undecided.any():
        notes.append("The interval allows all undecided instances to be feasible, or none.")
    if crossings.ratio.isna().any():
        notes.append("None: the share does not fall through a half within the measured ratios.")
    return table_of("Transition", crossings.to_dict("records"), columns, notes, key="family")


def tuning_table(report: ReportData) -> ReportTable | None:
    tuned = report.tuning.dropna(subset="best") if len(report.tuning) else report.tuning
    if tuned.empty:
        return None
    cost = partial(amount, is_seconds=report.measure.is_in_seconds)
    columns = {
        "solved\n(%)": column("solved", percent),
        "its\ninterval": interval_column("solved", percent),
        report.measure.name: column("cost", cost),
        INTERVAL: interval_column("cost", cost),
        "over the\nbaseline": column("ratio", ratio_text),
        "interval\nof that": interval_column("ratio", ratio_text),
    }
    rows = tuned.to_dict("records")
    notes = [
        "The best setting solves the most of a random half of the instances, and then costs the "
        "least. All figures are from the other half. Costs are geometric means of "
        f"{_costs(report)}. A heuristic has only the feasible instances.",
        *(
            f"{row['method']}: {row['settings']:,} settings, chosen on {row['chosen_on']:,.0f} "
            f"instances and tested on {row['tested_on']:,.0f}; the baseline is {row['baseline']}."
            for row in rows
        ),
    ]
    return table_of("Tuning", rows, columns, notes, key="best")


def contribution_table(report: ReportData) -> ReportTable | None:
    if report.contribution.empty:
        return None
    columns = {
        "alone the\nbest on": column("best_on"),
        "solved\nfewer": column("solved_lost", partial(amount, is_seconds=False)),
        f"times the\n{report.measure.name}": column("ratio", ratio_text),
        INTERVAL: interval_column("ratio", ratio_text),
        f"times the\n{'mean' if report.measure.statistic else 'PAR-2'}": column(
            "mean_ratio", ratio_text
        ),
    }
    note = (
        f"The virtual best without each method, on the {report.contribution.instances.max():,} "
        "instances that all have run. The first ratio is a geometric mean. Noise alone gives each "
        "of two equal methods a ratio above 1, and hides what both share."
    )
    if report.measure.statistic:
        note += " The ratios are over the instances that another method solved."
    return table_of("Contribution", report.contribution.to_dict("records"), columns, [note])


def seeds_table(report: ReportData) -> ReportTable | None:
    if report.seeds.empty:
        return None
    columns = {
        "between\nseeds": column("between_seeds", ratio_text),
        INTERVAL: interval_column("between_seeds", ratio_text),
        "between\ninstances": column("between_instances", ratio_text),
        "interval\nof that": interval_column("between_instances", ratio_text),
        "instances": column("instances"),
        "left\nout": _nonzero("left_out"),
    }
    note = (
        f"Geometric standard deviations of the {report.measure.name}: 1 is no variation. An "
        "instance is left out unless every seed solved it."
    )
    if report.measure.is_in_seconds:
        note += " The machine's noise counts as variation between seeds."
    return table_of("Seeds", report.seeds.to_dict("records"), columns, [note])


def agreement_table(report: ReportData) -> ReportTable | None:
    if report.agreement.empty:
        return None
    rows = [
        row | {"comparison": f"{row['check']} of {row['subject']}"}
        for row in report.agreement.to_dict("records")
    ]

    columns = {
        "result": lambda row: row["result"].upper() if row["result"] != "agree" else "agree",
        "out of": column("compared"),
        "differ": column("differing"),
        "ratio": column("first", ratio_text),
        INTERVAL: interval_column("first", ratio_text),
        "ratio\nagain": column("second", ratio_text),
    }
    results = set(report.agreement.result)
    verdict = "agree"
    if Agreement.CONTRADICT in results:
        verdict = "CONTRADICT each other"
    elif Agreement.DIFFER in results:
        verdict = "differ, but no verdict contradicts another"
    notes = [f"{' and '.join(map(str, report.paths))} {verdict}."]
    notes += [f"The {row['comparison']}, {row['example']}." for row in rows if row["example"]]
    if report.kind == "runs":
        notes.append(
            "Verdicts and optima are of the instances that both decided, and outcomes of the runs "
            "that both hold. Statistics are the counts of runs that no limit cut short. Two ratios "
            "of times agree if they differ by no more than their 95% intervals allow, so chance "
            "alone parts up to 1 pair in 20."
        )
    if len(report.environments) > 1:
        changes = differences(report.environments[0], report.environments[-1])
        notes.append(f"Another processor or version can change counts and ratios: {changes}.")
    return table_of("Agreement", rows, columns, notes + version_notes(report), key="comparison")
