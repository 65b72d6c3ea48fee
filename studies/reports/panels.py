"""What a report's figures are made of: panels, legends, and axes of time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from whosways.studies.reports.drawing import label, method_style
from whosways.studies.reports.summaries import VIRTUAL_BEST

_LEGEND_LINE = 0.125  # inches
_SHORT_NAME = 22  # characters, of which two fit side by side


@dataclass(frozen=True)
class Drawing:
    """`draw` fills a figure, or a part of one, that is a column wide and `height` inches high.

    `pointless` says why it would tell nothing, and `left_out` what it does not show.
    """

    caption: str
    height: float
    draw: Callable[[Any], None]
    pointless: str | None = None
    left_out: list[str] = field(default_factory=list)


class Styles:
    """One style for each method, throughout a report."""

    def __init__(self, methods: list[str]) -> None:
        self.of = {method: method_style(index) for index, method in enumerate(methods)}
        self.of[VIRTUAL_BEST] = {"color": "black", "marker": "", "linestyle": (0, (1, 2))}

    def legend(self, figure: Any, methods: list[str]) -> None:
        from matplotlib.lines import Line2D

        handles = [Line2D([], [], **self.of[method]) for method in methods]
        figure.legend(
            handles,
            [label(method) for method in methods],
            loc="outside lower center",
            ncols=_legend_columns(methods),
            frameon=False,
            handlelength=3,
            columnspacing=1,
            labelspacing=0.3,
        )


def _legend_columns(methods: list[str]) -> int:
    return 2 if max(map(len, methods)) <= _SHORT_NAME else 1


def legend_height(methods: list[str]) -> float:
    return _LEGEND_LINE * math.ceil(len(methods) / _legend_columns(methods)) + 0.15


def panels(figure: Any, count: int, columns: int, **sharing: Any) -> list[Any]:
    grid = figure.subplots(math.ceil(count / columns), columns, squeeze=False, **sharing).ravel()
    for place in range(count, len(grid)):
        grid[place].remove()
        grid[place - columns].tick_params(labelbottom=True)
    return list(grid[:count])


def time_axis(axis: Any, ticks: int = 6) -> None:
    """A logarithmic axis with its ticks in µs, ms and s."""
    from matplotlib import ticker

    def text(seconds: float, _: int) -> str:
        unit, size = (
            ("s", 1) if seconds > 0.09 else ("ms", 1e-3) if seconds > 9e-5 else ("µs", 1e-6)
        )
        return f"{seconds / size:g} {unit}"

    low, high = axis.get_view_interval()
    multiples = (1, 2, 5) if high < 30 * low else (1,)
    axis.set_major_locator(ticker.LogLocator(subs=multiples, numticks=ticks))
    axis.set_major_formatter(ticker.FuncFormatter(text))
    axis.set_minor_locator(ticker.NullLocator())
