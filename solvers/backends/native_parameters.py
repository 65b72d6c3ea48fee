"""Checking the parameters that a user passes through to a solver, under the solver's own names.

Those that are known to change the question are refused. No such list can be whole, so what a solver
claims under any of the others is cross-checked, as a competitor's claim is.
"""

import difflib
import math
import re
from collections.abc import Collection, Iterable
from typing import TypeAlias

from whosways.instances.specs import parse_value
from whosways.runtime.errors import InputError, excerpt

NativeValue: TypeAlias = bool | int | float | str | tuple[str, ...]
NativeParameters: TypeAlias = tuple[tuple[str, NativeValue], ...]
_OUTSIDE = re.compile(
    r"(?i:file|dir$|path|dump|write|record|server|manager|cloud|worker_?pool|router|wls)|^CS"
)


def check_name(
    name: str, solver: str, known: Collection[str], own: Iterable[str], unsound: Collection[str]
) -> None:
    """`own` are our options for the method, one of which may have been meant."""
    if name in unsound:
        raise InputError(f"{solver}'s parameter {name} could make a verdict false, and is refused")
    if name not in known:
        by_lower_case = {each.lower(): each for each in (*known, *own)}
        (nearest,) = difflib.get_close_matches(name.lower(), by_lower_case, 1, cutoff=0)
        raise InputError(
            f"unknown option {excerpt(name)}: it is no parameter of {solver}, nor one of "
            f"{', '.join(own)}; the nearest is {by_lower_case[nearest]}"
        )


def may_reach_outside(name: str) -> bool:
    """Whether a parameter of this name may make a solver write a file, or call a server."""
    return bool(_OUTSIDE.search(name))


def typed_value(name: str, text: str, kind: type) -> NativeValue:
    value = parse_value(text, name, kind)
    if not isinstance(value, kind) or (isinstance(value, float) and math.isnan(value)):
        wanted = "a whole number" if kind is int else "a number"
        raise InputError(f"{name} must be {wanted}, not {excerpt(text)}")
    assert value is not None
    return value
