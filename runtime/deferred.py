"""Libraries that take long to import, and so are imported at their first use.

Unlike names under `TYPE_CHECKING`, these also let `typing.get_type_hints` resolve annotations.
"""

import importlib
from typing import TYPE_CHECKING, Any


class Deferred:
    """Stands for a module. `lazy_loader.load` would put it into `sys.modules` for users too."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        # Copying or inspecting this object asks for such names, and must not import the module.
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        return getattr(importlib.import_module(self._name), attribute)


if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib import figure as mpl_figure
else:
    nx = Deferred("networkx")
    pd = Deferred("pandas")
    mpl_figure = Deferred("matplotlib.figure")

__all__ = ["Deferred", "mpl_figure", "nx", "pd"]
