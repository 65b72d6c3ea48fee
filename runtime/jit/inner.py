"""Compiling a function that only kernels call, in a fraction of the usual time.

numba treats every function as an entry point. It writes code to convert Python's arguments,
compiles a
version for each constant argument, optimises the function with all that it calls, and
generates machine code. Each caller then links it in, and optimises and generates it all again. An
inner function needs none of that: it is translated once, and optimised as a part of each kernel.

Leaving out the last two steps reaches into numba, so that is done only for the releases that it was
tried on.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core.compiler import Compiler

from whosways.runtime.jit.quick_cache import IS_KNOWN_NUMBA


class _TranslateOnly(Compiler):  # type: ignore[misc]
    """A pipeline that stops at unoptimised LLVM code, which other functions can link in."""

    def compile_extra(self, function: Callable[..., object]) -> Any:
        state = self.state
        library = state.targetctx.codegen().create_library(function.__qualname__)
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        state.library = library
        state.flags.no_compile = True
        result = super().compile_extra(function)

        # numba finds a function's code by its entry point, which must be a built-in of its own.
        entry_point = object().__sizeof__
        state.targetctx.insert_user_function(entry_point, result.fndesc, [library])
        return result._replace(entry_point=entry_point)


class InnerFunction:
    """numba takes this for a compiled function. Python cannot call it."""

    def __init__(self, function: Callable[..., object], options: dict[str, object]) -> None:
        self.__name__ = function.__name__
        pipeline = _TranslateOnly if IS_KNOWN_NUMBA else Compiler
        jit = numba.njit(no_cpython_wrapper=True, pipeline_class=pipeline, **options)
        self._dispatcher = jit(function)
        typed_call = self._dispatcher.get_call_template

        def without_constants(types: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            return typed_call(tuple(map(numba.types.unliteral, types)), keywords)

        self._dispatcher.get_call_template = without_constants
        self._numba_type_ = numba.typeof(self._dispatcher)

    def __call__(self, *arguments: object) -> None:
        raise TypeError(f"only kernels can call {self.__name__}")
