"""Loading cached machine code without importing numba's whole compiler, which takes 0.4 s.

This reaches into numba, so it is used only between two releases that it was tried on. Others get
numba's own cache, which gives the same code more slowly.
"""

import contextlib
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_OLDEST, _NEWEST = (0, 61), (0, 68)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # all that finished code needs of `context.refresh()`
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def _save_overload(self, signature: Any, result: Any) -> None:
        if self._impl.check_cachable(result):
            # The last part lists the compiler's modules that the code came from. Loading would
            # import them, although only code that handles Python objects needs their globals.
            payload = (*self._impl.reduce(result)[:-1], ())
            with contextlib.suppress(OSError):  # a full disk only costs compiling again
                self._impl.locator.ensure_cache_path()
                self._cache_file.save(self._index_key(signature, result.codegen), payload)


def load_quickly(compiled: Any) -> None:
    # With NUMBA_DISABLE_JIT it is a plain function.
    if _OLDEST <= numba.version_info.short <= _NEWEST and hasattr(compiled, "_cache"):
        compiled._cache = _QuickCache(compiled.py_func)
