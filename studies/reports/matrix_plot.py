"""The matching matrix, drawn as the paper draws it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from whosways.instances.checker import unexplained
from whosways.instances.formats.text import PathLike
from whosways.instances.instance import Instance, Name, column_set, instance_of
from whosways.instances.streams import streams
from whosways.studies.reports.drawing import COLOURS, label, new_figure, save_figure

_MOST_DOTS = 20_000  # beyond this, entries are pixels
_LARGEST_SIDE = 14.0  # inches


def plot_instance(
    instance: Instance, path: PathLike, influencers: Iterable[Name] | None = None
) -> None:
    """Draw the matrix as `.png`, `.svg` or `.pdf`: white where an agent matches, black where not.

    A set's columns are moved to the left, and its streams run down through their white dots.
    """
    instance = instance_of(instance)
    members = column_set(instance, () if influencers is None else influencers, "influencers")
    m, n = instance.matching.shape
    order = [*members, *sorted(set(range(n)).difference(members))]
    pitch = min(0.3, _LARGEST_SIDE / max(m, n, 1))  # inches from one dot to the next
    waterfall = streams(instance, members)
    with new_figure(max(4.5, n * pitch + 1.3), max(2, m * pitch + 1.5)) as figure:
        axes = figure.subplots()
        _draw_entries(axes, instance.matching[:, order], pitch)
        if members:
            axes.axvspan(-0.5, len(members) - 0.5, color=COLOURS[5], alpha=0.18, lw=0)
        place = {column: x for x, column in enumerate(order)}
        for index, stream in enumerate(waterfall):
            colour = COLOURS[index % len(COLOURS)]
            axes.plot([place[j] for j in stream], range(m), color=colour, lw=12 * pitch, zorder=1.5)
        _label_axes(axes, instance, order, pitch)
        title = f"{m} examples, {n} candidates, {instance.rule}"
        if influencers is not None:
            wrong = len(unexplained(instance, members))
            title += f"\n{len(members)} influencers, {len(waterfall)} streams, {wrong} unexplained"
        figure.suptitle(title, fontsize=10)
        save_figure(figure, path)


def _draw_entries(axes: Any, matrix: Any, pitch: float) -> None:
    if matrix.size > _MOST_DOTS:
        axes.imshow(matrix, cmap="gray", vmin=-1, vmax=1)
        return
    for value, face, scale in ((1, "white", 42), (-1, "black", 42), (0, "grey", 10)):
        rows, columns = np.nonzero(matrix == value)
        axes.scatter(
            columns, rows, (scale * pitch) ** 2, face, edgecolors="black", lw=2 * pitch, zorder=2
        )


def _label_axes(axes: Any, instance: Instance, order: list[int], pitch: float) -> None:
    m, n = instance.matching.shape
    axes.set(
        xlim=(-0.6, max(n, 1) - 0.4),
        ylim=(max(m, 1) - 0.4, -0.6),
        aspect="equal",
        xticks=[],
        yticks=[],
    )
    axes.set_frame_on(False)
    axes.tick_params(length=0, labeltop=True, labelbottom=False, labelsize=min(9, 50 * pitch))
    if pitch > 0.08:
        names = [label(name, 16) for name in instance.names(order)]
        axes.set_xticks(range(n), names, rotation=90 * any(len(name) > 2 for name in names))
        axes.set_yticks(
            range(m), ["changed" if changed else "kept" for changed in instance.changed]
        )
