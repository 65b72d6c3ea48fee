"""Compiling functions with numba. A compiled function is called a kernel.

A kernel is compiled at its first call, and its machine code is cached on disk for later processes.
Kernels release the GIL, so threads can run them side by side. Compiling and loading are off the
clock.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from whosways.runtime import clock
from whosways.runtime.errors import notices
from whosways.runtime.jit.cache_key import add_key, drop_outdated
from whosways.runtime.jit.quick_cache import load_quickly, survive_damage
from whosways.runtime.signals import signals_held

Function = TypeVar("Function", bound=Callable[..., object])
Scalar = TypeVar("Scalar", bound=np.generic)

#: Sums may be reordered so that they vectorise, but infinities and NaN keep their meaning.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def jit(function: Function, **options: bool) -> Function:
    """Compile a function with numba, and cache its code if any cache folder is writable.

    A kernel that Python calls must return only numbers. Handing back an array runs Python code, and
    numba does not expect that to raise `KeyboardInterrupt`.
    """
    if numba.config.DISABLE_JIT:
        return function
    add_key(function)
    try:
        compiled = numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:
        compiled = numba.njit(**_OPTIONS, **options)(function)
    else:
        load_quickly(compiled)
        # LLVM asks for the cached code through a callback, which drops any exception. After Ctrl-C
        # the kernel would be left half loaded, and calling it would crash.
        compiled._cache.load_overload = signals_held()(survive_damage(compiled._cache))
    # This covers loading too, and waiting for another thread that holds the compiler's lock.
    compiled.compile = clock.paused()(compiled.compile)
    return cast(Function, compiled)


def jit_no_alloc(function: Function) -> Function:
    """Compile a kernel that allocates nothing, and so need not count references to arrays."""
    return jit(function, _nrt=False)


def jit_inline(function: Function) -> Function:
    """As `jit_no_alloc`, but inlined: passing a record of arrays costs more than a short body."""
    return jit(function, _nrt=False, forceinline=True)


def read_only(array: NDArray[Scalar]) -> NDArray[Scalar]:
    """A read-only view. numba would compile a kernel a second time for a writable array."""
    if array.flags.writeable:
        array = np.ascontiguousarray(array).view()
        array.flags.writeable = False
    return array


class _CompilationListener(event.Listener):  # type: ignore[misc]
    """Says once that our code is being compiled, and removes the code that it replaces."""

    def __init__(self) -> None:
        self.announced = False

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if not dispatcher.py_func.__module__.startswith("whosways."):
            return
        drop_outdated(dispatcher)
        if not self.announced:
            self.announced = True
            is_cached = dispatcher.stats.cache_path is not None
            kept = "is cached" if is_cached else "cannot be kept: set NUMBA_CACHE_DIR"
            notices.info(
                "compiling search loops for this machine, which takes seconds and %s", kept
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationListener())
