"""The methods of a suite, where a list of option values makes a sweep."""

import itertools
import math
import re
import shlex
from collections.abc import Mapping
from typing import Any

from whosways.instances.limits import check_size
from whosways.runtime.errors import InputError, excerpt
from whosways.solvers.methods import MethodLike, Named, is_one_method
from whosways.studies.bench.values import text_of, values_of

_MAX_METHODS = 10**4


def listed_methods(value: Any) -> tuple[MethodLike, ...]:
    """The methods that a suite's value stands for.

    It is one method or a list. A table with the key `method` is a sweep, and any other table maps
    names to methods.
    """
    if isinstance(value, Mapping) and "method" not in value:
        return tuple(Named(str(name), method) for name, method in value.items())
    listed = [value] if isinstance(value, Mapping) or is_one_method(value) else list(value)
    if not listed:
        raise InputError("methods must be a value, or a list of one or more")
    methods: list[MethodLike] = []
    for entry in listed:
        for method in _sweep(entry) if isinstance(entry, Mapping) else [entry]:
            if method not in methods:
                methods.append(method)
    return tuple(methods)


def _sweep(table: Mapping[str, object]) -> list[str | Named]:
    """A method for each combination of the options' values. In a command they fill `{key}`."""
    if "method" not in table:
        raise InputError('a table among the methods needs the key "method"')
    method = text_of(table["method"], "method")
    name = text_of(table["name"], "name") if "name" in table else None
    axes = {k: values_of(v, k) for k, v in table.items() if k not in ("method", "name")}
    check_size(math.prod(map(len, axes.values())), _MAX_METHODS, "methods")
    methods: list[str | Named] = []
    for values in itertools.product(*axes.values()):
        options = {key: _option_text(value) for key, value in zip(axes, values, strict=True)}
        pairs = ",".join(f"{key}={value}" for key, value in options.items())
        if "{input" in method:
            spec = _filled_command(method, options)
        elif pairs:
            has_options = re.search(r":[^:]*=[^:]*$", method)
            spec = f"{method},{pairs}" if has_options else f"{method}:{pairs}"
        else:
            spec = method
        methods.append(spec if name is None else Named(f"{name}:{pairs}".rstrip(":"), spec))
    return methods


def _option_text(value: object) -> str:
    return ("on" if value else "off") if isinstance(value, bool) else str(value)


def _filled_command(command: str, options: dict[str, str]) -> str:
    for key, value in options.items():
        if f"{{{key}}}" not in command:
            raise InputError(f"{excerpt(command, 80)} has no {{{key}}} for that option to fill")
        command = command.replace(f"{{{key}}}", shlex.quote(value))
    return command
