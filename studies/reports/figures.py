"""The figures of a report."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from whosways.studies.reports.drawing import COLOURS, label
from whosways.studies.reports.tables import VIRTUAL_BEST, Tables, best_runs

WIDTH = 10.0
_MOST_PAIRED = 5  # methods in the pairwise scatter
_MOST_TICKS = 12  # sizes on a heat map's axis; more are put in bins
_MOST_HEAT_MAPS = 8


@dataclass(frozen=True)
class Drawing:
    """`draw` fills a figure, or a part of one, that is `WIDTH` by `height` inches."""

    title: str
    height: float
    draw: Callable[[Any], None]


def drawings(report: Tables) -> dict[str, Drawing]:
    """The figures that this report has the data for, by name."""
    rows = report.rows
    if report.is_grid:
        return {
            "heatmap": _heat_maps("False-negative rate", rows, None),
            "by-model": _heat_maps("False-negative rate by graph model", rows, "model"),
            "by-density": _heat_maps("False-negative rate by density p", rows, "p"),
        }
    limit = report.settings["time_limit"]
    ranked = rows.groupby("method", sort=False).par2.mean().nsmallest(_MOST_PAIRED).index
    pairs = list(itertools.combinations(ranked, 2))
    judged = rows.dropna(subset="false_negative")
    figures = {"cactus": Drawing("Runs solved within a time", 4.2, partial(_cactus, rows, limit))}
    if pairs:
        title = "Seconds, method against method (unsolved runs lie beyond the grey lines)"
        height = 2.3 * math.ceil(len(pairs) / 5) + 0.4 if len(pairs) > 3 else 3.8
        figures["scatter"] = Drawing(title, height, partial(_scatter, rows, pairs, limit))
    figures["hardness"] = Drawing("Hardness against m / n", 4.0, partial(_hardness, rows))
    if len(judged):
        counts = judged.assign(misses=judged.false_negative.astype(int), instances=1)
        figures["heatmap"] = _heat_maps("False-negative rate", counts, None)
    return figures


def _style(index: int) -> dict[str, str]:
    dashes = ("-", "--", "-.")[index // len(COLOURS) % 3]
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": dashes}


def _legend(axes: Any, lines: list[Any], names: list[str]) -> None:
    axes.legend(lines, map(label, names), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.grid(alpha=0.25)


def _cactus(runs: pd.DataFrame, limit: float, figure: Any) -> None:
    axes, lines, names = figure.subplots(), [], []
    groups = [*runs.groupby("method", sort=False), (VIRTUAL_BEST, best_runs(runs))]
    for index, (method, group) in enumerate(groups):
        times = np.sort(group.seconds[group.solved])
        style = {"color": "black", "linestyle": ":"} if index == len(groups) - 1 else _style(index)
        marker = "." if len(times) < 30 else ""
        lines += axes.plot(np.arange(1, len(times) + 1), times, marker=marker, **style)
        names.append(method)
    axes.axhline(limit, color="grey", linewidth=0.7)
    axes.set(yscale="log", xlabel="runs solved", ylabel="seconds for each", xlim=(0, None))
    axes.xaxis.get_major_locator().set_params(integer=True)
    _legend(axes, lines, names)


def _scatter(runs: pd.DataFrame, pairs: list[tuple[str, str]], limit: float, figure: Any) -> None:
    times = runs.pivot(index=["instance_id", "seed"], columns="method", values="par2")
    span = (max(runs.par2.min(), 1e-6) / 2, 4 * limit)
    panels = figure.subplots(math.ceil(len(pairs) / 5), min(5, len(pairs)), squeeze=False).ravel()
    for axes, (first, second) in zip(panels, pairs, strict=False):
        axes.plot(span, span, color="black", linewidth=0.6)
        axes.axhline(limit, color="grey", linewidth=0.6)
        axes.axvline(limit, color="grey", linewidth=0.6)
        many = len(times) > 500
        axes.scatter(times[first], times[second], 9, COLOURS[0], alpha=0.5, lw=0, rasterized=many)
        axes.set(xscale="log", yscale="log", xlim=span, ylim=span, box_aspect=1)
        axes.set(xlabel=label(first, 26), ylabel=label(second, 26))
    for axes in panels[len(pairs) :]:
        axes.remove()


def _hardness(runs: pd.DataFrame, figure: Any) -> None:
    ratios = runs.m / runs.n.clip(lower=1)
    if ratios.nunique() > 8:
        ratios = ratios.groupby(pd.qcut(ratios, 8, duplicates="drop"), observed=True).transform(
            "mean"
        )
    axes, lines, names = figure.subplots(), [], []
    for index, (method, group) in enumerate(runs.groupby("method", sort=False)):
        typical = np.exp(np.log(group.par2.clip(lower=1e-6)).groupby(ratios).mean())
        lines += axes.plot(typical.index, typical, marker="o", markersize=3, **_style(index))
        names.append(method)
    axes.set(yscale="log", xlabel="examples / candidates", ylabel="PAR-2 seconds, geometric mean")
    _legend(axes, lines, names)


def _binned(sizes: pd.Series) -> pd.Series:
    if sizes.nunique() <= _MOST_TICKS:
        return sizes
    return (
        sizes.groupby(pd.cut(sizes, _MOST_TICKS), observed=True)
        .transform("median")
        .round()
        .astype(int)
    )


def _heat_maps(title: str, counts: pd.DataFrame, by: str | None) -> Drawing:
    """A map over n and m for each method, and with `by` for each value of that column."""
    counts = counts[counts.method.isin(counts.method.unique()[:_MOST_HEAT_MAPS])]
    counts = counts.assign(n=_binned(counts.n), m=_binned(counts.m))
    ns, ms, panels = sorted(counts.n.unique()), sorted(counts.m.unique()), {}
    for key, group in counts.groupby(["method", by] if by else ["method"], sort=False):
        sums = group.groupby(["m", "n"])[["misses", "instances"]].sum()
        rates = (100 * sums.misses / sums.instances).unstack().reindex(index=ms, columns=ns)
        parts = [f"p = {part}" if isinstance(part, float) else label(part, 30) for part in key]
        panels["\n".join(parts)] = rates.to_numpy(float)
    columns = min(len(panels), counts[by].nunique() if by else 2)
    rows = math.ceil(len(panels) / columns)

    def draw(figure: Any) -> None:
        highest = max(0.01, *(np.nanmax(rates) for rates in panels.values()))
        grid = figure.subplots(rows, columns, squeeze=False).ravel()
        for axes, (name, rates) in zip(grid, panels.items(), strict=False):
            image = axes.imshow(
                rates, origin="lower", vmin=0, vmax=highest, cmap="YlOrRd", aspect="auto"
            )
            step = 1 if columns <= 2 else 2
            axes.set_xticks(range(0, len(ns), step), ns[::step])
            axes.set_yticks(range(0, len(ms), step), ms[::step])
            axes.set(xlabel="n", ylabel="examples m")
            axes.label_outer()
            axes.set_title(name, fontsize=9)
            for (i, j), rate in np.ndenumerate(rates if columns <= 2 else np.empty((0, 0))):
                shade = "white" if rate > 0.6 * highest else "black"
                text = "" if np.isnan(rate) else f"{rate:.{int(0 < rate < 10)}f}"
                axes.text(j, i, text, ha="center", va="center", fontsize=7, color=shade)
        for axes in grid[len(panels) :]:
            axes.remove()
        figure.colorbar(image, ax=list(grid[: len(panels)]), label="% missed", shrink=0.8)

    return Drawing(title, rows * min(4.2, 0.85 * WIDTH / columns + 0.35) + 0.6, draw)
