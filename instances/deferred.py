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
        if attribute.startswith("_"):  # as when it is copied or inspected
            raise AttributeError(attribute)
        return getattr(importlib.import_module(self._name), attribute)


if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
else:
    nx, pd = Deferred("networkx"), Deferred("pandas")

__all__ = ["Deferred", "nx", "pd"]
