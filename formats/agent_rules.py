"""A file that gives each agent a rule: its name, and after a comma or a space, the rule."""

import csv

from whosways.formats.paths import PathLike
from whosways.formats.text import about, read_text
from whosways.instances.rules import Rule, as_rule
from whosways.runtime.errors import InputError, excerpt


def read_agent_rules(path: PathLike, text_encoding: str | None = None) -> dict[str, Rule]:
    """A header with the heading `rule` may put the two among other columns."""
    rules: dict[str, Rule] = {}
    columns: tuple[int, int] | None = None
    with about(path):
        for number, line in enumerate(read_text(path, text_encoding).splitlines(), 1):
            with about(f"line {number}"):
                fields = _fields(line)
                if not rules and columns is None and (columns := _named_columns(fields)):
                    continue
                if fields:
                    if (len(fields) <= max(columns)) if columns else (len(fields) != 2):
                        raise InputError(f"expected an agent and its rule, not {excerpt(line)}")
                    agent, rule = (fields[column] for column in columns or (0, 1))
                    if agent in rules:
                        raise InputError(f"{excerpt(agent)} has a rule already")
                    rules[agent] = as_rule(rule)
    return rules


def _named_columns(fields: list[str]) -> tuple[int, int] | None:
    """Those of the agent and the rule, if this is a header."""
    headings = [field.lower() for field in fields]
    if "rule" not in headings:
        return None
    rule = headings.index("rule")
    return headings.index("agent") if "agent" in headings else int(rule == 0), rule


def _fields(line: str) -> list[str]:
    """Without the empty ones at the end. A comment has none."""
    if line.lstrip().startswith("#"):
        return []
    mark = next((mark for mark in "\t,;" if mark in line), None)
    try:
        cells = next(csv.reader([line], delimiter=mark)) if mark else line.rsplit(maxsplit=1)
    except csv.Error as error:
        raise InputError(str(error)) from None
    fields = [cell.strip() for cell in cells]
    while fields and not fields[-1]:
        fields.pop()
    return fields
