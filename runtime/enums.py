"""Enumerations whose members users also meet as plain text."""

from enum import StrEnum


class TextEnum(StrEnum):
    """A `StrEnum` that also prints as its text inside a list, a dictionary or a record.

    A member equals its text, but is not identical to it. Users may pass the text, so compare with
    `==`, and never with `is`.
    """

    def __repr__(self) -> str:
        return repr(self.value)


class Cause(TextEnum):
    """Why a run gave no answer that can be used."""

    GAVE_UP = "gave-up"
    TIMEOUT = "timeout"
    MEMOUT = "memout"
    CRASH = "crash"
    WRONG = "wrong"
    UNSUPPORTED = "unsupported"
