"""Names with options, such as `sat:encoding=totalizer,solver=glucose4` or `regular:n=30`."""

import contextlib
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

from whosways.runtime.errors import InputError, excerpt, one_of, real_number, whole_number

#: An option's declaration: its choices with the default first, its default number, or the type of a
#: value that has no default.
Option: TypeAlias = tuple[str, ...] | int | float | type
OptionValue: TypeAlias = str | int | float | None

_TRUTHS = {"on": True, "true": True, "yes": True, "off": False, "false": False, "no": False}


def default_of(option: Option) -> OptionValue:
    if isinstance(option, type):
        return None
    return option[0] if isinstance(option, tuple) else option


def option_texts(name: str, text: str) -> dict[str, str]:
    """Split `key=value,...`. `name` is that of the method or family, for errors."""
    given: dict[str, str] = {}
    for pair in filter(str.strip, text.split(",")):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"{name} option {key} needs a value: write {key}=VALUE")
        if key in given:
            raise InputError(f"{name} option {key} is given twice")
        given[key] = value
    return given


def code_digest(fingerprint: str) -> str:
    """The part of a method's fingerprint that every version of the run database holds."""
    return fingerprint.rpartition(":")[2]


def with_revision(fingerprint: str, revision: int) -> str:
    """The fingerprint of a built-in method whose meaning has changed this many times."""
    return f"{fingerprint}+{revision}" if revision else fingerprint


def revision_in(fingerprint: str | None) -> int:
    return int((fingerprint or "").partition("+")[2] or 0)


def is_same_version(first: str | None, second: str | None) -> bool:
    """Whether two fingerprints agree, as far as both go.

    A database of version 1 has none, and is older than any revision of a method.
    """
    if first is None or second is None:
        return "+" not in (first or second or "")
    if ":" in first and ":" in second:
        return first == second
    return code_digest(first) == code_digest(second)


def with_sorted_options(spec: str) -> str:
    """One spelling for all orders of a spec's options. A program's command is left as it is."""
    found = re.fullmatch(r"([^=]*:)(\s*\w+\s*=.*)", spec)
    if not found or "{input" in spec:
        return spec
    pairs = (re.sub(r"\s*=\s*", "=", pair.strip(), count=1) for pair in found[2].split(","))
    return found[1] + ",".join(sorted(filter(None, pairs)))


def parse_options(spec: str, declared: Mapping[str, Option]) -> dict[str, Any]:
    """Read the `key=value` pairs after the colon, and fill in the defaults."""
    name, _, text = spec.partition(":")
    if text.strip(" ,") and not declared:
        raise InputError(f"{name} takes no options, but got {excerpt(text)}")
    options = {key: default_of(option) for key, option in declared.items()}
    for key, value in option_texts(name, text).items():
        one_of(key, f"{name} option", declared)
        options[key] = _declared_value(value, f"{name} {key}", declared[key])
    return options


def parse_value(text: str, name: str, kind: type | None) -> OptionValue:
    """An option's text as a `str`, `bool`, `int` or `float`; without a kind, as what it looks like.

    A number may also be `none`. Text that is no number is returned for the caller to refuse.
    """
    if kind is str:
        return text
    if kind is bool:
        spellings = _TRUTHS | {"1": True, "0": False}
        return spellings[one_of(text.lower(), name, spellings)]
    for number in (float,) if kind is float else (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    if text.lower() == "none":
        return None
    return text if kind else _TRUTHS.get(text.lower(), text)


def _declared_value(text: str, name: str, option: Option) -> OptionValue:
    if isinstance(option, tuple):
        return one_of(text, name, option)
    kind = option if isinstance(option, type) else type(option)
    value = parse_value(text, name, kind)
    if kind is str:
        return value
    # An error quotes what was written.
    if not isinstance(value, kind):
        value = text
    return whole_number(value, name) if kind is int else real_number(value, name)


def describe_options(declared: Mapping[str, Option]) -> list[str]:
    """Each option as `key=default|other|...`."""

    def shown(option: Option) -> str:
        if isinstance(option, type):
            return "TEXT" if option is str else "NUMBER"
        return "|".join(option) if isinstance(option, tuple) else str(option)

    return [f"{key}={shown(option)}" for key, option in declared.items()]
