"""The figures of a benchmark's times. Each point is an instance, with its seeds aggregated."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from whosways.instances.checker import Objective
from whosways.studies.reports.figures.drawing import TEXT_HEIGHT, Style, label
from whosways.studies.reports.figures.panels import (
    GAVE_UP,
    GUIDE_LINE,
    HOLLOW,
    SOME_UNSOLVED,
    Drawing,
    Styles,
    legend_height,
    listed,
    panels,
    plot_points,
    time_axis,
    whole_ticks,
    without_room,
)
from whosways.studies.reports.report_data import ReportData
from whosways.studies.reports.statistics.measures import SHORTEST_SECONDS, Measure
from whosways.studies.reports.statistics.parameters import ParameterSeries, series_of
from whosways.studies.reports.statistics.scoring import charged_seconds
from whosways.studies.reports.statistics.summaries import (
    VIRTUAL_BEST,
    best_runs,
    fair_times,
    has_a_virtual_best,
    incomplete_methods,
    instance_times,
)
from whosways.studies.reports.tables.cells import Record
from whosways.studies.reports.tables.text_tables import drift_warning, reference_method

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

_PANEL_HEIGHT = 1.35
_MOST_PAIRS = 21
_NEAR_THE_LIMIT = 3
#: A scatter panel's height in inches and its number of ticks, by the number of columns.
_SCATTER_HEIGHTS = {1: 2.9, 2: 1.6, 3: 1.15}
_SCATTER_TICKS = {1: 8, 2: 4, 3: 3}


def _methods_with_times(report: ReportData) -> tuple[list[str], list[str]]:
    """The methods that have a time to show, and a line on the others."""
    runs = report.rows
    solvers = set(runs.method[runs.solved & runs.cost.notna()]) or set(report.methods)
    idle = [method for method in report.methods if method not in solvers]
    done = "solved" if report.settings["objective"] == Objective.ANY else "proved"
    nothing = f"nothing with {report.measure.statistic}" if report.measure.statistic else "nothing"
    left_out = [f"{'; '.join(idle)}, which {done} {nothing}"] if idle else []
    return [method for method in report.methods if method in solvers], left_out


def _mark_limit(axes: "Axes", measure: Measure, both_axes: bool = False) -> None:
    """A line at the limit, unless the data stay so far below it that it would flatten them."""
    if not measure.limit or axes.dataLim.y1 < measure.limit / _NEAR_THE_LIMIT:
        return
    axes.axhline(measure.limit, **GUIDE_LINE)
    if both_axes:
        axes.axvline(measure.limit, **GUIDE_LINE)


def cactus(report: ReportData, styles: Styles) -> Drawing:
    runs = report.rows
    measure = report.measure
    methods, left_out = _methods_with_times(report)
    if len(methods) > 1 and has_a_virtual_best(runs):
        methods.append(VIRTUAL_BEST)
    done = "solved" if report.settings["objective"] == Objective.ANY else "proved"

    def draw(figure: "FigureBase") -> None:
        axes = figure.subplots()
        for index, method in enumerate(methods):
            own = best_runs(runs) if method == VIRTUAL_BEST else runs[runs.method == method]
            counts_as_solved = instance_times(own)[method] <= (measure.limit or math.inf)
            times = np.sort(fair_times(own)[method][counts_as_solved])
            stride = max(1, len(times) // 6)
            # Each method's markers start at another offset, so that they do not hide each other.
            marked = [*range(index % stride, len(times), stride), len(times) - 1]
            counts = np.arange(1, len(times) + 1)
            axes.plot(counts, times, markevery=marked if len(times) else None, **styles.of[method])
        _mark_limit(axes, measure)
        total = runs.instance_id.nunique()
        axes.set(yscale="log", xlim=(0, 1.03 * total), ylabel=label(f"{measure.name} for each"))
        axes.set_xlabel(f"instances {done}, of {total:,}")
        axes.locator_params(axis="x", integer=True)
        time_axis(axes.yaxis, 9, measure.is_in_seconds)
        styles.legend(figure, methods)

    skip_reason = None if runs.solved.any() else f"no run was {done}"
    if runs.instance_id.nunique() == 1:
        skip_reason = "there is one instance"
    caption = (
        f"Instances {done} within a time, the mean over their seeds. A grey line is the limit."
    )
    if measure.statistic:
        caption = f"Instances {done} within so many {measure.name}, the mean of the solved seeds."
    if runs.gives_up.any() and not runs.feasible.all():
        feasible = runs.instance_id[runs.feasible].nunique()
        caption += f" A heuristic can solve only the {feasible:,} feasible ones."
    return Drawing(caption, 2.3 + legend_height(methods), draw, skip_reason, left_out)


def scatter(report: ReportData, styles: Styles, pair: tuple[str, str] | None) -> Drawing:
    times = fair_times(report.rows)
    missed = _times_of_misses(report).reindex_like(times).where(times.isna())
    times = times.fillna(missed)
    measure = report.measure
    first = pair[0] if pair else reference_method(report)
    left_out: list[str] = []
    if pair:
        others = [pair[1]]
    else:
        methods, left_out = _methods_with_times(report)
        others = [method for method in methods if method != first]
    shown = others[:_MOST_PAIRS] or [first]
    columns = min(len(shown), 2 if len(shown) <= 8 else 3)
    top = 2 * np.nanmax([*times[[first, *shown]].max(), SHORTEST_SECONDS])
    span = (np.nanmin([*times[[first, *shown]].min(), top / 4]) / 2, top)
    legend = [GAVE_UP] if missed[[first, *shown]].notna().any().any() else []

    def draw(figure: "FigureBase") -> None:
        grid = panels(figure, len(shown), columns, sharex=True)
        for axes, second in zip(grid, shown, strict=True):
            axes.plot(span, span, color="black", linewidth=0.5, zorder=1)
            _mark_limit(axes, measure, both_axes=True)
            style: Style = styles.of[second] | {"linestyle": "", "markersize": 4 - 0.6 * columns}
            many = len(times) > 500
            style |= {"alpha": 0.3 if many else 0.7, "rasterized": many}
            is_miss = missed[first].notna() | missed[second].notna()
            axes.plot(times[first][~is_miss], times[second][~is_miss], **style)
            axes.plot(times[first][is_miss], times[second][is_miss], **style, **HOLLOW)
            axes.set(xscale="log", yscale="log", xlim=span, ylim=span, box_aspect=1)
            for axis in (axes.xaxis, axes.yaxis):
                time_axis(axis, _SCATTER_TICKS[columns], measure.is_in_seconds)
            if columns == 3:
                axes.tick_params(axis="x", labelrotation=90)
            if columns == 1:
                axes.set(xlabel=label(first), ylabel=label(second))
            else:
                axes.set_title(
                    label(second, 54 // columns, 2), fontsize=6.5 if columns == 2 else 6, pad=2
                )
        if columns > 1:
            for axes in grid[-columns:]:
                axes.set_xlabel(label(first, 54 // columns), labelpad=1)
        if legend:
            styles.legend(figure, legend)

    caption = (
        f"Each point is an instance. For those above the diagonal, {first} was the quicker. "
        "A complete method's unsolved runs lie beyond the grey lines."
    )
    if measure.statistic:
        caption = f"The {measure.name} of each instance that both solved, against those of {first}."
    drawn = [p for p in report.pairs.to_dict("records") if _is_among(p, first, shown)]
    caption = " ".join([caption, *drift_warning(drawn)])
    if not measure.statistic and incomplete_methods(report.rows).intersection([first, *shown]):
        caption += " A heuristic has only the feasible instances, and a miss at the time it took."
    height = math.ceil(len(shown) / columns) * _SCATTER_HEIGHTS[columns] + 0.3
    height = min(TEXT_HEIGHT, height + (legend_height(legend) if legend else 0))
    if others[_MOST_PAIRS:]:
        left_out.append(f"{'; '.join(others[_MOST_PAIRS:])}, for lack of room: name a --pair")
    skip_reason = None if others else "only one method has times"
    return Drawing(caption, height, draw, skip_reason, left_out)


def _is_among(pair: Record, first: str, others: list[str]) -> bool:
    return any({pair["first"], pair["second"]} == {first, other} for other in others)


def _times_of_misses(report: ReportData) -> pd.DataFrame:
    """The mean time of an incomplete method's unsolved runs on each feasible instance."""
    runs = report.rows
    is_miss = runs.gives_up & runs.feasible & ~runs.solved & (not report.measure.statistic)
    return instance_times(runs.assign(cost=charged_seconds(runs, report.settings).where(is_miss)))


def hardness(report: ReportData, styles: Styles) -> Drawing:
    found, flat = series_of(report.rows)
    methods, left_out = _methods_with_times(report)
    runs = report.rows[report.rows.method.isin(methods)]
    room = 2 * max(1, int((TEXT_HEIGHT - legend_height(methods)) / _PANEL_HEIGHT))
    if flat:
        left_out.append(f"{listed(flat)}, in which no one number varies")
    left_out += without_room([series.title for series in found], room)
    sizes = report.rows.drop_duplicates("instance_id").set_index("instance_id").n
    shown = found[:room] or [ParameterSeries("all instances", "candidates", sizes)]
    columns = 1 if len(shown) == 1 else 2
    legend = methods + ([SOME_UNSOLVED] if not _counts_as_solved(runs).all() else [])

    def draw(figure: "FigureBase") -> None:
        grid = panels(figure, len(shown), columns)
        for axes, series in zip(grid, shown, strict=True):
            _draw_series(axes, runs, series, styles, joined=bool(found))
            _mark_limit(axes, report.measure)
        time_axis(grid[0].yaxis, is_in_seconds=report.measure.is_in_seconds)
        figure.supylabel(label(f"{report.measure.name}, geometric mean"))
        styles.legend(figure, legend)

    caption = (
        "Time against the parameter that each family varies: PAR-2 for a complete method, and that "
        "of the solved runs for a heuristic. A grey line is the limit."
    )
    if statistic := report.measure.statistic:
        caption = f"The {statistic} of the solved runs, against the parameter that varies."
    height = math.ceil(len(shown) / columns) * (_PANEL_HEIGHT if columns == 2 else 2.3)
    skip_reason = None if found else "no family varies one number"
    return Drawing(caption, height + legend_height(legend), draw, skip_reason, left_out)


def _counts_as_solved(runs: pd.DataFrame) -> pd.Series:
    """A heuristic is not expected to solve an infeasible instance."""
    return runs.solved | (runs.gives_up & ~runs.feasible)


def _draw_series(
    axes: "Axes", runs: pd.DataFrame, series: ParameterSeries, styles: Styles, joined: bool
) -> None:
    own = runs[runs.instance_id.isin(series.values.index)]
    typical = np.exp(np.log(fair_times(own)).groupby(series.values).mean())
    points_of_runs = [own.instance_id.map(series.values), own.method]
    whole = _counts_as_solved(own).groupby(points_of_runs).all().unstack()
    for method in typical.columns:
        points = typical[method].dropna()
        is_hollow = ~whole[method].reindex(points.index).astype(bool)
        plot_points(axes, points, is_hollow, styles.of[method], joined)
    axes.set(yscale="log")
    axes.set_xlabel(label(series.parameter), labelpad=1)
    axes.set_title(label(series.title, 26, 2), pad=2)
    whole_ticks(axes, typical.index)


def gap(report: ReportData, styles: Styles) -> Drawing:
    runs = report.rows[report.rows.optimum.notna()]
    unit = "agents" if report.settings["objective"] == Objective.SMALLEST else "errors"
    largest = int(runs.gap.fillna(0).max()) if len(runs) else 0
    steps = np.arange(max(largest, 1) + 1)

    def draw(figure: "FigureBase") -> None:
        axes = figure.subplots()
        for index, (method, own) in enumerate(runs.groupby("method", sort=False)):
            within = pd.DataFrame(own.gap.astype(float).to_numpy()[:, None] <= steps)
            shares = 100 * within.groupby(own.instance_id.to_numpy()).mean().mean()
            stride = max(1, len(steps) // 6)
            axes.plot(
                steps,
                shares,
                drawstyle="steps-post",
                markevery=(index % stride, stride),
                clip_on=False,
                **styles.of[method],
            )
        axes.set(ylim=(0, 100), xlabel=f"{unit} above the optimum, at most")
        axes.set_ylabel(f"% of {runs.instance_id.nunique():,} instances")
        axes.locator_params(axis="x", integer=True)
        styles.legend(figure, report.methods)

    unproved = report.rows.instance_id.nunique() - runs.instance_id.nunique()
    left_out = [f"{unproved:,} infeasible or unproved instances"] if unproved else []
    skip_reason = None if largest else "no set is above a proved optimum"
    caption = "The share of instances with a set within some gap of the optimum."
    return Drawing(caption, 2.1 + legend_height(report.methods), draw, skip_reason, left_out)


def graded_times(report: ReportData) -> Drawing:
    """The times of a generated folder, from the easiest instance to the hardest."""
    rows = report.rows.sort_values("seconds").assign(rank=range(1, len(report.rows) + 1))
    families = list(report.rows.family.unique())
    styles = Styles(families)

    def draw(figure: "FigureBase") -> None:
        axes = figure.subplots()
        for family, own in rows.groupby("family"):
            styles.of[family]["linestyle"] = ""
            axes.plot(own["rank"], own.seconds, **styles.of[family])
        axes.set(yscale="log", xlabel="instances, the easiest first", ylabel="CPU time")
        axes.locator_params(axis="x", integer=True)
        time_axis(axes.yaxis, 9)
        styles.legend(figure, families)

    caption = f"The time that {report.settings['timed']} took on each instance."
    return Drawing(caption, 2.0 + legend_height(families), draw)
