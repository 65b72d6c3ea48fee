"""The table of methods."""

import importlib
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from whosways.instances.errors import InputError, excerpt, notices, one_of, truth_value
from whosways.instances.method import Method
from whosways.instances.specs import parse_options
from whosways.solvers.user_methods import Finder, import_function, user_method

#: Where each method is defined. A module is imported only when its method is used.
BUILT_IN = {
    "auto": "solvers.portfolio:AUTO",
    "branch-and-bound": "solvers.tree.branch_and_bound:BRANCH_AND_BOUND",
    "cpsat": "solvers.backends.cpsat:CPSAT",
    "sat": "solvers.backends.sat:SAT",
    "mip": "solvers.backends.mip:MIP",
    "brute-force": "solvers.brute_force:BRUTE_FORCE",
    "local-search": "heuristics.local_search:LOCAL_SEARCH",
    "message-passing": "heuristics.message_passing:MESSAGE_PASSING",
    "waterfall": "heuristics.waterfall:WATERFALL",
    "waterfall-filters": "heuristics.waterfall:WATERFALL_FILTERS",
    "chf-unanimity": "heuristics.chf:UNANIMITY",
    "chf-always-changing": "heuristics.chf:ALWAYS_CHANGING",
    "chf-all-but": "heuristics.chf:ALL_BUT",
}
_registered: dict[str, Method] = {}


@dataclass(frozen=True)
class Choice:
    """A method with its options filled in. It can be sent to another process."""

    spec: str
    method: Method
    options: dict[str, Any]

    @property
    def files(self) -> list[str]:
        """The files that it was told to write."""
        return [self.options[key] for key in self.method.writes if self.options.get(key)]

    def without_files(self) -> "Choice":
        if not self.files:
            return self
        return replace(self, options=self.options | dict.fromkeys(self.method.writes))


MethodLike = str | Finder | Choice


def register(name: str, function: Finder, *, complete: bool = False) -> None:
    """Make a function available as the method `name`.

    It is called as `function(instance)`, with any of these that it has a parameter for: `seed`,
    `time_limit`, `objective`, `max_size`, `max_errors`, `required` and `forbidden`. It returns
    column positions, or None to give up; with `complete`, None means that no set exists.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[\w.-]+", name):
        raise InputError(f"a method's name has letters, digits, . _ and -, unlike {excerpt(name)}")
    if name in BUILT_IN:
        raise InputError(f"{name} is a built-in method: choose another name")
    _registered[name] = user_method(name, function, truth_value(complete, "complete"))
    _choose_by_spec.cache_clear()


def methods() -> dict[str, Method]:
    """Every method by name, with what it covers and its options."""
    return {name: _method(name) for name in [*BUILT_IN, *_registered]}


def is_known(spec: str) -> bool:
    """Whether the method is in the table, so that choosing it imports nothing of a user's."""
    name = spec.partition(":")[0]
    return name in BUILT_IN or name in _registered


def choose(method: MethodLike) -> Choice:
    """Resolve `name`, `name:key=value,...`, `module:function`, or a function itself."""
    if isinstance(method, str):
        return _choose_by_spec(method)
    if isinstance(method, Choice):
        return method
    name = f"{getattr(method, '__module__', 'user')}:{getattr(method, '__name__', 'function')}"
    return Choice(name, user_method(name, method), {})


def choose_for_many(method: MethodLike) -> Choice:
    """`choose`, for more than one question: each would overwrite the files of the last."""
    choice = choose(method)
    for file in choice.files:
        notices.warning("%s is not written: only `solve` on one question writes it", file)
    return choice.without_files()


@lru_cache(maxsize=256)
def _choose_by_spec(spec: str) -> Choice:
    name = spec.partition(":")[0]
    if not is_known(spec) and re.fullmatch(r".+:\w+", spec):
        return Choice(spec, user_method(spec, import_function(spec)), {})
    if name.endswith(".py"):
        raise InputError(f"{name}: name the function too, as in {name}:my_function")
    method = _method(one_of(name, "method", [*BUILT_IN, *_registered]))
    return Choice(spec, method, parse_options(spec, method.options))


def _method(name: str) -> Method:
    if name in _registered:
        return _registered[name]
    module, _, attribute = BUILT_IN[name].partition(":")
    method: Method = getattr(importlib.import_module(f"whosways.{module}"), attribute)
    return method
