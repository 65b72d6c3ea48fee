"""Who sways whom? Influencer sets from threshold opinion dynamics.

`__init__.pyi` lists the names. Each is imported at its first use, so that checking a proof or
printing help loads no solver.
"""

from types import FunctionType as _FunctionType

import lazy_loader as _lazy_loader

from whosways.runtime.version import VERSION as __version__  # noqa: F401

_load, _, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    from whosways.runtime.processes.worker_main import off_the_clock

    # A user's method may be the first to use a name, and must not be charged for our imports.
    with off_the_clock():
        value = _load(name)
        if isinstance(value, _FunctionType):
            from whosways.instances.parameter_help import complete_docstring

            complete_docstring(value)
    # Without this, every use of `ws.solve` would go through the import system.
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
