"""A file that gives each agent a rule: its name, and after a comma or a space, the rule."""

import contextlib

from whosways.formats.paths import PathLike
from whosways.formats.tables import heading_word, parse_table
from whosways.formats.text import error_context, read_text
from whosways.instances.rules import Rule, as_rule
from whosways.runtime.errors import InputError, excerpt

_MOST_TITLES = 10


def read_agent_rules(path: PathLike, text_encoding: str | None = None) -> dict[str, Rule]:
    """Read each agent's rule. With a header that has `rule`, there may be other columns too."""
    rules: dict[str, Rule] = {}
    columns: tuple[int, int] | None = None
    with error_context(path):
        table = parse_table(read_text(path, text_encoding))
        rows = [_fields(row, table.layout == "spaces") for row in table.all_rows]
        start = _first_of_the_table(rows, table.all_rows)
        for line, fields in list(zip(table.all_lines, rows, strict=True))[start:]:
            if fields[0].startswith("#"):
                continue
            if not rules and columns is None and (columns := _named_columns(fields)):
                continue
            with error_context(f"line {line}"):
                is_complete = len(fields) > max(columns) if columns else len(fields) == 2
                if not is_complete:
                    shown = excerpt(" ".join(fields))
                    raise InputError(f"expected an agent and its rule, not {shown}")
                agent, rule = (fields[column] for column in columns or (0, 1))
                if agent in rules:
                    raise InputError(f"{excerpt(agent)} has a rule already")
                rules[agent] = as_rule(rule)
    return rules


def _first_of_the_table(rows: list[list[str]], cells: list[list[str]]) -> int:
    """The place of the first row below any titles, which are not shaped like the rules."""
    for place, fields in enumerate(rows[:_MOST_TITLES]):
        widths = [sum(map(bool, row)) for row in cells[: place + 1]]
        with contextlib.suppress(InputError):
            if _is_header(fields) or (widths[-1] not in widths[:-1] and as_rule(fields[-1])):
                return place
    return 0


def _is_header(fields: list[str]) -> bool:
    """A title may end in the word rule too, but it is a sentence."""
    return _named_columns(fields) is not None and not any(" " in field for field in fields)


def _named_columns(fields: list[str]) -> tuple[int, int] | None:
    """The columns of the agent and of the rule, if this row is a header."""
    headings = list(map(heading_word, fields))
    if "rule" not in headings:
        return None
    rule = headings.index("rule")
    if "agent" in headings:
        return headings.index("agent"), rule
    return (1 if rule == 0 else 0), rule


def _fields(row: list[str], split_at_spaces: bool) -> list[str]:
    """A row without its empty cells at the end. Among spaces, only the last one separates."""
    fields = list(row)
    while not fields[-1]:
        fields.pop()
    if split_at_spaces or len(fields) == 1:
        return " ".join(fields).rsplit(maxsplit=1)
    return fields
