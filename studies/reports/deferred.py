"""matplotlib's figures for public annotations, which must resolve without a slow import."""

from typing import TYPE_CHECKING

from whosways.instances.deferred import Deferred

if TYPE_CHECKING:
    from matplotlib import figure as figures
else:
    figures = Deferred("matplotlib.figure")

__all__ = ["figures"]
