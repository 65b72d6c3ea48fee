"""The table of methods, and resolving what a user wrote into one of them.

A method may be a built-in name with options, a registered function, `file.py:function`, a function
object, or a program's command. Any of them may be given a name as `NAME=METHOD`.
"""

import importlib
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, TypeAlias, cast

from whosways.instances.method import Method
from whosways.instances.specs import option_texts, parse_options
from whosways.runtime.errors import InputError, excerpt, notices, one_of, truth_value
from whosways.solvers.external.functions import (
    Finder,
    UserFunction,
    function_method,
    function_name,
    function_options,
)
from whosways.solvers.resolved_method import Isolation, ResolvedMethod

#: Where each method is defined. A module is imported only when its method is used.
BUILT_IN = {
    "auto": "solvers.portfolio.auto:AUTO",
    "branch-and-bound": "solvers.portfolio.objective_turns:BRANCH_AND_BOUND",
    "enumeration": "solvers.enumeration.search:ENUMERATE",
    "cpsat": "solvers.backends.cpsat:CPSAT",
    "sat": "solvers.backends.sat:SAT",
    "cpsat-textbook": "solvers.backends.cpsat:TEXTBOOK_CPSAT",
    "sat-textbook": "solvers.backends.sat:TEXTBOOK_SAT",
    "mip": "solvers.backends.mip:MIP",
    "brute-force": "solvers.brute_force:BRUTE_FORCE",
    "local-search": "heuristics.local_search:LOCAL_SEARCH",
    "annealing": "heuristics.annealing:ANNEALING",
    "message-passing": "heuristics.message_passing:MESSAGE_PASSING",
    "waterfall": "heuristics.waterfall:WATERFALL",
    "waterfall-filters": "heuristics.waterfall:WATERFALL_FILTERS",
    "waterfall-tolerant": "heuristics.waterfall:WATERFALL_TOLERANT",
    "chf-unanimity": "heuristics.chf:UNANIMITY",
    "chf-always-changing": "heuristics.chf:ALWAYS_CHANGING",
    "chf-all-but": "heuristics.chf:ALL_BUT",
}
_registered: dict[str, Method] = {}


_NAMED = re.compile(r"(?P<name>[^\s:={}]+)=(?P<method>.+)", re.DOTALL)
_FUNCTION = re.compile(r"(?P<module>.+?):(?P<function>[^\W\d]\w*)(?::(?P<options>.*))?")


class Named(NamedTuple):
    """`NAME=METHOD`, for any name."""

    name: str
    method: "str | Finder | ResolvedMethod"


MethodLike: TypeAlias = str | Finder | ResolvedMethod | Named
Methods: TypeAlias = MethodLike | Iterable[MethodLike] | Mapping[str, MethodLike]


def register(name: str, function: Finder, *, complete: bool = False) -> None:
    """Make a function available as a method.

    Parameters
    ----------
    name
        Of letters, digits, `.`, `_` and `-`.
    function
        Called as `function(instance)`, with any of `seed`, `time_limit`, `objective`, `max_size`,
        `max_errors`, `required` and `forbidden` that it has a parameter for. It returns column
        positions or names, None to give up, or `Status.INFEASIBLE` to claim that no set exists.
        A parameter `statistics` gets a dict to fill with counts.
    complete
        Whether None is that claim too. `solve` then takes your word for it.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[\w.-]+", name):
        raise InputError(f"a method's name has letters, digits, . _ and -, unlike {excerpt(name)}")
    if name in BUILT_IN:
        raise InputError(f"{name} is a built-in method: choose another name")
    is_complete = truth_value(complete, "complete")
    method = function_method(name, function, is_complete)
    _registered[name] = replace(method, is_taken_on_trust=is_complete)


def methods() -> dict[str, Method]:
    """List the built-in and the registered methods.

    Returns
    -------
    dict[str, Method]
        By name: each has its `summary`, the `rules` that it covers, and its `options`.
    """
    return {name: method_named(name) for name in [*BUILT_IN, *_registered]}


def is_known(spec: str) -> bool:
    """Whether the method is in the table, so that resolving it imports and starts nothing."""
    return spec in _registered or (spec.partition(":")[0] in BUILT_IN and "{input" not in spec)


def resolve(method: MethodLike) -> ResolvedMethod:
    """Resolve any form of method; docs/competitors.md lists them."""
    if isinstance(method, ResolvedMethod):
        return method
    if isinstance(method, str):
        if method.partition(":")[0] in BUILT_IN and "{input" not in method:
            return _resolve_built_in(method)
        if (named := as_named(method)) is None:
            return _resolve_external(method, method)
        method = named
    if isinstance(method, Named):
        return _resolve_named(method)
    name = function_name(method)
    return _with_options(name, function_method(name, method), "")


def as_named(spec: str) -> Named | None:
    """The two parts of `NAME=METHOD`, or None if the text is not of that form."""
    parts = _NAMED.fullmatch(spec)
    return Named(parts["name"], parts["method"]) if parts and not _is_unnamed(spec) else None


def _is_unnamed(spec: str) -> bool:
    """Whether the `=` in what looks like `NAME=METHOD` belongs to a path or a shell's variable."""
    if os.path.exists(os.path.expanduser(re.split(r"[\s:]", spec)[0])):
        return True
    if "{input" not in spec:
        return False
    from whosways.solvers.external.commands import starts_with_a_variable

    return starts_with_a_variable(spec)


def resolve_for_many(method: MethodLike) -> ResolvedMethod:
    """`resolve`, without the method's output files: each question would overwrite the last's."""
    resolved = resolve(method)
    for file in resolved.files:
        notices.warning("%s is not written: only `solve` on one question writes it", file)
    return resolved.without_files()


def is_one_method(given: Methods) -> bool:
    return isinstance(given, str | Named) or callable(given) or not isinstance(given, Iterable)


def resolve_all(given: Methods) -> list[ResolvedMethod]:
    """Resolve one method, a list of them, or a mapping from names to methods."""
    listed: list[MethodLike]
    if isinstance(given, Mapping):
        listed = [Named(str(name), resolve(method)) for name, method in given.items()]
    elif is_one_method(given):
        listed = [cast(MethodLike, given)]
    else:
        listed = list(cast(Iterable[MethodLike], given))
    resolved_methods = [resolve_for_many(method) for method in listed]
    names = [resolved.spec for resolved in resolved_methods]
    if not names:
        raise InputError("the list of methods is empty")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two methods have the same name, {name}: write NAME=METHOD for each")
    return resolved_methods


@lru_cache(maxsize=256)
def _resolve_built_in(spec: str) -> ResolvedMethod:
    name = spec.partition(":")[0]
    method = method_named(name)
    given = option_texts(name, spec.partition(":")[2]) if method.native_parameters else {}
    native = {key: text for key, text in given.items() if key not in method.options}
    own = ",".join(f"{key}={text}" for key, text in given.items() if key not in native)
    options = parse_options(f"{name}:{own}" if native else spec, method.options)
    options |= {key: os.path.expanduser(options[key]) for key in method.writes if options[key]}
    if method.check:
        method.check(**options)
    if native and method.native_parameters:
        options["native"] = method.native_parameters(native, options)
    return ResolvedMethod(spec, method, options, built_in=name)


def _resolve_named(named: Named) -> ResolvedMethod:
    name, inner = named
    if isinstance(inner, str) and not is_known(inner):
        resolved = _resolve_external(name, inner)
    else:
        resolved = resolve(inner)
    source = inner if isinstance(inner, str) else resolved.source or resolved.spec
    # Evidence under a built-in name would be replayed with our method.
    if name.partition(":")[0] in BUILT_IN and name != source:
        raise InputError(f"{name} is a built-in method: choose another name")
    return replace(resolved, spec=name, source=source)


def _resolve_external(name: str, spec: str) -> ResolvedMethod:
    """Resolve a program's command, a registered function, or a function in a file or module."""
    if "{input" in spec:
        from whosways.solvers.external.programs import program_method

        return ResolvedMethod(name, program_method(name, spec), {}, isolation=Isolation.WORKER)
    first, _, rest = spec.partition(":")
    if first in _registered:
        return _with_options(name, _registered[first], rest)
    if parts := _FUNCTION.fullmatch(spec):
        from whosways.solvers.external.imports import ImportedFunction

        method = function_method(name, ImportedFunction.named(parts["module"], parts["function"]))
        return replace(
            _with_options(name, method, parts["options"] or ""), isolation=Isolation.WORKER
        )
    if first.endswith(".py"):
        raise InputError(f"{first}: name the function too, as in {first}:my_function")
    if " " in spec.strip() or os.path.isfile(spec):
        raise InputError(f"{excerpt(spec, 80)}: a program needs its input, as in {{input.opb}}")
    return _resolve_built_in(one_of(first, "method", [*BUILT_IN, *_registered]))


def _with_options(name: str, method: Method, text: str) -> ResolvedMethod:
    assert isinstance(method.run, UserFunction)
    return ResolvedMethod(name, method, function_options(method.run, text))


def method_named(name: str) -> Method:
    if name in _registered:
        return _registered[name]
    module, _, attribute = BUILT_IN[name].partition(":")
    method: Method = getattr(importlib.import_module(f"whosways.{module}"), attribute)
    return method
