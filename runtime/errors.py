"""The errors that whosways raises, and the checks on plain arguments that raise them."""

import contextlib
import logging
import math
import numbers
import operator
import threading
from collections.abc import Iterable, Iterator, Sized
from typing import Protocol, cast, runtime_checkable

#: Notices for the user, such as how a file was read. The command prints them to standard error.
notices = logging.getLogger("whosways")


class InputError(ValueError):
    """A file or an argument cannot be used. The message is one line, and says why."""


class MachineError(InputError):
    """The machine could not do our part of the work, so no method is charged with a failure."""


class NotReachedError(InputError):
    """Nothing was found within the limits. A command then ends as undecided."""


class MethodError(RuntimeError):
    """A method crashed, or two exact methods contradict each other."""


class WrongAnswerError(MethodError):
    """A method returned a set that the checker rejects, or made a claim that is false."""


class CrashError(MethodError):
    """A user's function or program failed. `details` is its traceback, or what it printed."""

    def __init__(self, message: str, details: str = "", out_of_memory: bool = False) -> None:
        super().__init__(message)
        self.details = details
        self.out_of_memory = out_of_memory


@runtime_checkable
class _Array(Protocol):
    """A NumPy array or scalar. Importing NumPy here would slow down every command's start."""

    ndim: int

    def item(self) -> object: ...


def excerpt(value: object, width: int = 40) -> str:
    """Quote a user's value so that it keeps a message on one short line."""
    if isinstance(value, _Array) and value.ndim == 0:
        value = value.item()
    text = " ".join(repr(value).splitlines())
    return text if len(text) <= width else text[: width - 1] + "…"


def whole_number(value: object, name: str, least: int = 0, most: int = 2**63 - 1) -> int:
    """Return `value` as an int within the range, or refuse it by name."""
    try:
        number = operator.index(cast(int, value))
    except TypeError:
        number = None
    if number is None or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not {excerpt(value)}")
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {excerpt(number)}")
    if number > most:
        raise InputError(f"{name} must be at most {most:,}, not {excerpt(number)}")
    return number


def real_number(value: object, name: str, least: float = 0.0, most: float = math.inf) -> float:
    """Return `value` as a float within the range, or refuse it by name."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        raise InputError(f"{name} must be a number, not {excerpt(value)}")
    if not least <= float(value) <= most:
        allowed = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name} must be {allowed}, not {excerpt(value)}")
    return float(value)


def one_of(value: object, name: str, choices: Iterable[str]) -> str:
    """Return `value` if it is among the choices, or refuse it and list them."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {excerpt(value)}: choose from {', '.join(choices)}")
    return value


def truth_value(value: object, name: str) -> bool:
    """Return `value` as a bool. Text such as "no" or a file's name must not pass for True."""
    if value is True or value is False:
        return value
    has_many_values = isinstance(value, Sized) and not isinstance(value, str)
    if has_many_values or value not in (True, False, None):
        raise InputError(f"{name} must be True or False, not {excerpt(value)}")
    return bool(value)


def expect(value: object, kind: type) -> None:
    """Refuse a value that is not of this class."""
    if not isinstance(value, kind):
        raise InputError(f"expected {kind.__name__}, not {type(value).__name__}")


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Give no notices for work that is only a trial."""

    def refuse(record: logging.LogRecord) -> bool:
        return record.thread != thread

    thread = threading.get_ident()
    notices.addFilter(refuse)
    try:
        yield
    finally:
        notices.removeFilter(refuse)
