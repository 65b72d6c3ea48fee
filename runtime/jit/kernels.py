"""Compiling functions with numba. A compiled function is called a kernel.

A kernel is compiled at its first call, and its machine code is cached on disk for later processes.
Kernels release the GIL, so threads can run them side by side. Compiling and loading are off the
clock.
"""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from whosways.runtime import clock
from whosways.runtime.compile_notice import announce_compilation
from whosways.runtime.jit.cache_key import add_key, drop_outdated
from whosways.runtime.jit.inner import InnerFunction
from whosways.runtime.jit.quick_cache import load_quickly, survive_damage
from whosways.runtime.signals import signals_held

Function = TypeVar("Function", bound=Callable[..., object])
Scalar = TypeVar("Scalar", bound=np.generic)

#: Sums may be reordered so that they vectorise, but infinities and NaN keep their meaning.
_OPTIONS = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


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
    compiled.compile = clock.paused()(_without_garbage_collection()(compiled.compile))
    return cast(Function, compiled)


def jit_no_alloc(function: Function) -> Function:
    """Compile a kernel that allocates nothing, and so need not count references to arrays."""
    return jit(function, _nrt=False)


def jit_inner(function: Function, **options: bool) -> Function:
    """Compile a function that only kernels call, as a part of each of them."""
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, InnerFunction(function, _OPTIONS | options))


def jit_inner_no_alloc(function: Function) -> Function:
    return jit_inner(function, _nrt=False)


def jit_inline(function: Function) -> Function:
    """As `jit_inner_no_alloc`, but inlined: passing a record costs more than a short body."""
    return jit_inner(function, _nrt=False, forceinline=True)


def read_only(array: NDArray[Scalar]) -> NDArray[Scalar]:
    """A read-only view. numba would compile a kernel a second time for a writable array."""
    if array.flags.writeable:
        array = np.ascontiguousarray(array).view()
        array.flags.writeable = False
    return array


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and scanning them takes a sixth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _CompilationListener(event.Listener):  # type: ignore[misc]
    """Says that a kernel is being compiled, and removes the code that it replaces."""

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if dispatcher.py_func.__module__.startswith("whosways."):
            drop_outdated(dispatcher)
            announce_compilation(is_cached=dispatcher.stats.cache_path is not None)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationListener())
