"""A file that gives each agent a rule: its name, and after a comma or a space, the rule."""

import csv

from whosways.instances.errors import InputError, excerpt
from whosways.instances.formats.text import PathLike, about, read_text
from whosways.instances.rules import Rule, as_rule


def read_agent_rules(path: PathLike, text_encoding: str | None = None) -> dict[str, Rule]:
    """A first line that ends in `rule` is a header."""
    rules: dict[str, Rule] = {}
    with about(path):
        for number, line in enumerate(read_text(path, text_encoding).splitlines(), 1):
            if not line.strip() or line.lstrip().startswith("#"):
                continue
            with about(f"line {number}"):
                agent, rule = _fields(line)
                if agent in rules:
                    raise InputError(f"{excerpt(agent)} has a rule already")
                if rules or rule.lower() != "rule":
                    rules[agent] = as_rule(rule)
    return rules


def _fields(line: str) -> tuple[str, str]:
    mark = next((mark for mark in "\t,;" if mark in line), None)
    try:
        fields = next(csv.reader([line], delimiter=mark)) if mark else line.rsplit(maxsplit=1)
    except csv.Error as error:
        raise InputError(str(error)) from None
    if len(fields) != 2:
        raise InputError(f"expected an agent and its rule, not {excerpt(line)}")
    return fields[0].strip(), fields[1].strip()
