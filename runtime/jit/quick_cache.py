"""numba's cache of machine code, made quicker to load and safe against damage.

Loading from numba's own cache imports its whole compiler, which takes 0.4 s. It also trusts its
files: an empty one raises at every later run, and a flipped bit would be executed. So each entry
here carries a checksum, and one that fails it is compiled again.

This reaches into numba, so it is used only between two releases that it was tried on. Others get
numba's own cache, which gives the same code more slowly, and recovers from unreadable files only.
"""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_OLDEST_NUMBA = (0, 61)
_NEWEST_NUMBA = (0, 68)
IS_KNOWN_NUMBA = _OLDEST_NUMBA <= numba.version_info.short <= _NEWEST_NUMBA


class _QuickCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        # This is all that finished code needs of `context.refresh()`.
        rtsys.initialize(context)
        key = self._index_key(signature, context.codegen())
        entry = self._cache_file.load(key)
        if entry is None:
            return None
        checksum, content = entry
        if hashlib.sha256(content).digest() != checksum:
            return None
        # Two processes that save different signatures at once may both take one file name.
        stored_key, payload = pickle.loads(content)
        return self._impl.rebuild(context, payload) if stored_key == key else None

    def _save_overload(self, signature: Any, result: Any) -> None:
        if not self._impl.check_cachable(result):
            return
        # The last part lists the compiler's modules that the code came from. Loading would import
        # them, although only code that handles Python objects needs their globals.
        payload = (*self._impl.reduce(result)[:-1], ())
        key = self._index_key(signature, result.codegen)
        content = dumps((key, payload))
        # A full disk, or a damaged index that could not be replaced, only costs compiling again.
        with contextlib.suppress(Exception):
            self._impl.locator.ensure_cache_path()
            self._cache_file.save(key, (hashlib.sha256(content).digest(), content))


def load_quickly(compiled: Any) -> None:
    if IS_KNOWN_NUMBA:
        compiled._cache = _QuickCache(compiled.py_func)


def survive_damage(cache: Any) -> Callable[[Any, Any], Any]:
    """The cache's `load_overload`, for which an entry that cannot be read is simply missing."""
    load = cache.load_overload

    def load_or_discard(signature: Any, context: Any) -> Any:
        try:
            return load(signature, context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            with contextlib.suppress(OSError):
                cache.flush()
            return None

    return load_or_discard
