"""Which figures a report has."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from whosways.instances.checker import Objective
from whosways.runtime.errors import InputError, one_of
from whosways.studies.reports import miss_figures, time_figures
from whosways.studies.reports.drawing import COLUMN, new_figure
from whosways.studies.reports.panels import Drawing, Styles
from whosways.studies.reports.report_data import ReportData

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def checked_pair(report: ReportData, pair: Sequence[str] | None) -> tuple[str, str] | None:
    if pair is None:
        return None
    if isinstance(pair, str) or len(pair) != 2:
        raise InputError("a pair is the names of two methods")
    return one_of(pair[0], "method", report.methods), one_of(pair[1], "method", report.methods)


def drawings(report: ReportData, pair: Sequence[str] | None = None) -> dict[str, Drawing]:
    """Every figure that this report has the data for, by name, even if it would show nothing."""
    if report.kind == "generated":
        has_times = report.rows.seconds.notna().any()
        return {"times": time_figures.graded_times(report)} if has_times else {}
    styles = Styles(report.methods)
    found = {}
    if report.kind == "runs":
        found["cactus"] = time_figures.cactus(report, styles)
        found["scatter"] = time_figures.scatter(report, styles, checked_pair(report, pair))
        found["hardness"] = time_figures.hardness(report, styles)
        if report.settings["objective"] != Objective.ANY:
            found["gap"] = time_figures.gap(report, styles)
        if report.rows.false_negative.notna().any():
            found["heatmap"] = miss_figures.by_family(report)
    if report.is_grid:
        for name, by in (("heatmap", None), ("by-model", "model"), ("by-density", "p")):
            found[name] = miss_figures.heat_maps(report.rows, by)
    if report.summary.fn_rate.notna().any():
        found["rates"] = miss_figures.rates(report, styles)
    if report.kind == "audit" and len(report.methods) > 1:
        found["overlap"] = miss_figures.overlap(report)
    if "sweep" in report.settings:
        found["sweep"] = miss_figures.sweep(report, styles)
    return found


def informative(found: dict[str, Drawing]) -> dict[str, Drawing]:
    return {name: drawing for name, drawing in found.items() if not drawing.skip_reason}


def omissions(found: dict[str, Drawing]) -> list[str]:
    """A sentence for each figure, or part of a figure, that is left out."""
    lines = []
    for name, drawing in found.items():
        if drawing.skip_reason:
            lines.append(f"The figure {name} is left out: {drawing.skip_reason}.")
        else:
            lines += [f"The figure {name} leaves out {part}." for part in drawing.left_out]
    return lines


def figure_of(drawing: Drawing) -> "Figure":
    with new_figure(COLUMN, drawing.height) as figure:
        drawing.draw(figure)
    return figure


def side_by_side(parts: list[Drawing]) -> "Figure":
    """One figure with the drawings in a row, each at its own size."""
    tallest = max(part.height for part in parts)
    with new_figure(COLUMN * len(parts), tallest) as figure:
        columns = figure.subfigures(1, len(parts), squeeze=False)[0]
        for column, part in zip(columns, parts, strict=True):
            # An empty subfigure below pads the column. Its height must not be zero.
            padding = tallest - part.height + 1e-3
            part.draw(column.subfigures(2, 1, height_ratios=[part.height, padding])[0])
    return figure
