"""What the compiled loops share: compilation, bit tricks, random numbers and work slices."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

from whosways.runtime import clock
from whosways.runtime.errors import notices
from whosways.runtime.jit.cache_key import add_key, drop_outdated
from whosways.runtime.jit.quick_cache import load_quickly, survive_damage
from whosways.runtime.signals import signals_held

Function = TypeVar("Function", bound=Callable[..., Any])

#: Elementary operations in one call of a kernel: a few milliseconds, so that time limits and
#: Ctrl-C, which only Python can see, are never kept waiting.
SLICE_WORK = 20_000_000

_cached = True


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function with numba, caching the code if any cache folder is writable.

    One that Python calls must return only numbers: handing back an array runs Python code, and
    numba does not expect that to raise `KeyboardInterrupt`.
    """
    global _cached
    # Sums may be reordered so that they vectorise; infinities and NaN keep their meaning.
    options |= {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
    add_key(function)
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        _cached = False
        compiled = numba.njit(**options)(function)
    if numba.config.DISABLE_JIT:
        return function
    if compiled.stats.cache_path is not None:
        load_quickly(compiled)
        # LLVM asks for the cached code through a callback, which drops any exception. The kernel
        # is then left half loaded, and calling it crashes.
        compiled._cache.load_overload = signals_held()(survive_damage(compiled._cache))
    # This covers loading too, and waiting for another thread that holds the compiler's lock.
    compiled.compile = clock.paused()(compiled.compile)
    return cast(Function, compiled)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so passes arrays around without counting references."""
    return kernel(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """A lean kernel that is copied into its callers, as handing it a record would cost most."""
    return kernel(function, _nrt=False, forceinline=True)


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Says once that our code is being compiled, and removes what the new code replaces."""

    def __init__(self) -> None:
        self.said = False

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        if not dispatcher.py_func.__module__.startswith("whosways."):
            return
        drop_outdated(dispatcher)
        if not self.said:
            self.said = True
            kept = "is cached" if _cached else "cannot be kept: set NUMBA_CACHE_DIR"
            notices.info(
                "compiling search loops for this machine, which takes seconds and %s", kept
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())


def _popcount(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.uint64), generate


popcount: Callable[[Any], int] = intrinsic(_popcount)


@kernel
def random_below(bound: int, seed: int, counter: int) -> int:
    """A number in [0, bound) that depends only on the seed and counter (SplitMix64).

    Having no state lets a search pause and resume, and gives the same numbers on any machine.
    """
    z = np.uint64(seed) * np.uint64(0xD1342543DE82EF95)
    z += np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return np.int64((z >> np.uint64(32)) * np.uint64(bound) >> np.uint64(32))  # type: ignore[return-value]


def slices(first: int) -> Iterator[int]:
    """Steps for each call of a kernel whose result does not depend on where it pauses.

    On a huge matrix `first` is small, and a call goes mostly into setting up. So the calls grow,
    until they take a few times as long as the first.
    """
    steps = first
    longest = None
    while True:
        started = clock.now()
        yield steps
        seconds = clock.now() - started
        longest = longest or max(0.02, min(3 * seconds, seconds + 0.1))
        if seconds > 2 * longest:
            steps = max(first, steps // 2)
        elif seconds < longest:
            steps *= 2


def frozen(array: Any) -> Any:
    """A read-only view. Numba compiles anew for a writable array, so kernels get only these."""
    if array.flags.writeable:
        array = np.ascontiguousarray(array).view()
        array.flags.writeable = False
    return array
