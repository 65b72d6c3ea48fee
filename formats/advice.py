"""Refusals whose advice has been tried.

A reader that cannot decide raises a `Refusal` with the arguments that might help. The input is read
again with each, and with any further ones that this calls for. Only those that end in a plausible
result are offered, with what they give.
"""

import shlex
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from whosways.runtime.errors import InputError

Value = TypeVar("Value")
#: A reader's arguments, by name.
Arguments = Mapping[str, Any]

_MOST_TRIES = 24
_MOST_OFFERED = 5
_LONGEST_OFFER = 160


class Refusal(InputError):
    def __init__(self, fault: str, *remedies: Arguments) -> None:
        super().__init__(fault)
        self.remedies = remedies


def with_tried_advice(
    read: Callable[[Arguments], Value],
    given: Arguments,
    summary: Callable[[Value], str | None],
    flag_prefix: str = "",
) -> Value:
    """`read(given)`. `summary` says what a result holds, or gives None if it makes no sense."""
    try:
        return read(given)
    except Refusal as refusal:
        offers = _offers(read, given, summary, refusal)
        advice = ", or ".join(f"{flags(more, flag_prefix)} ({result})" for more, result in offers)
        raise InputError(f"{refusal}: say {advice}" if offers else str(refusal)) from None


def _offers(
    read: Callable[[Arguments], Value],
    given: Arguments,
    summary: Callable[[Value], str | None],
    refusal: Refusal,
) -> list[tuple[Arguments, str]]:
    waiting: deque[Arguments] = deque(refusal.remedies)
    tried: list[Arguments] = []
    offers: list[tuple[Arguments, str]] = []
    while waiting and len(tried) < _MOST_TRIES and len(offers) < _MOST_OFFERED:
        more = waiting.popleft()
        arguments = _joined(given, more)
        is_needless = any(all(more.get(k) == v for k, v in fewer.items()) for fewer, _ in offers)
        is_unwieldy = len(text := flags(more)) > _LONGEST_OFFER or not text.isprintable()
        if arguments is None or more in tried or is_needless or is_unwieldy:
            continue
        tried.append(more)
        try:
            if result := summary(read(arguments)):
                offers.append((more, result))
        except Refusal as further:
            waiting.extend(filter(None, (_joined(more, remedy) for remedy in further.remedies)))
        except InputError:
            pass
    return offers


def _joined(given: Arguments, more: Arguments) -> Arguments | None:
    """Lists are extended. The result is None if anything else would be overruled."""
    joined = dict(given)
    for name, value in more.items():
        if isinstance(value, list):
            joined[name] = [*given.get(name, ()), *value]
        elif given.get(name) is None:
            joined[name] = value
        else:
            return None
    return joined


def flags(arguments: Arguments, prefix: str = "") -> str:
    """The arguments as they are typed in a shell."""
    words = []
    for name, value in arguments.items():
        flag = prefix + name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            text = ",".join(value) if isinstance(value, list) else str(value)
            words.append(f"--{flag}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}")
    return " ".join(words)
