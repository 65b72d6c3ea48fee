"""Every refusal in these tests has its advice followed."""

import re
import shlex

import pytest

import whosways as ws

OFFER = re.compile(r"(--\w.*?) \(([\d,]+) agents, ([\d,]+) (?:updates|edges)[^)]*\)")
LISTS = ("ignore", "missing", "no")


def with_flags(arguments, flags):
    arguments = dict(arguments)
    words = iter(shlex.split(flags))
    for word in words:
        name, has_value, value = word[2:].replace("network-", "").partition("=")
        if name.endswith("header"):
            arguments["header"] = name == "header"
            continue
        value = value if has_value else next(words)
        if name in LISTS:
            given = arguments.get(name, [])
            value = [*(given if isinstance(given, list | tuple) else [given]), *value.split(",")]
        arguments[name.replace("-", "_")] = value
    return arguments


def counts_of(result):
    if isinstance(result, ws.Opinions):
        return len(result.agents), len(result.before)
    return (len(result),)


def follow(read, source, arguments, message):
    advice = message.partition(": say --")[2]
    found = OFFER.findall(f"--{advice}")
    assert bool(found) == bool(advice), message
    for flags, *counts in found:
        result = counts_of(read(source, **with_flags(arguments, flags)))
        assert result == tuple(int(n.replace(",", "")) for n in counts)[: len(result)]
        yield flags, *result


@pytest.fixture(autouse=True)
def followed_advice(monkeypatch):
    """The offers that were made. Each has been followed, and has given what it promised."""
    offers = []

    def following(read):
        def checked(source, **arguments):
            try:
                return read(source, **arguments)
            except ws.InputError as error:
                offers.extend(follow(read, source, arguments, str(error)))
                raise

        return checked

    for name in ("read_opinions", "network"):
        monkeypatch.setattr(ws, name, following(getattr(ws, name)))
    return offers
