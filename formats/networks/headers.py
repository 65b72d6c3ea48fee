"""Whether the first row of an edge list is a header, and what its headings mean."""

import re
from collections import Counter
from dataclasses import replace
from enum import Enum, auto

from whosways.formats.advice import Refusal
from whosways.formats.tables import NOT_AVAILABLE, Table, heading_word, number
from whosways.runtime.errors import excerpt

_SOURCES = {
    "source", "from", "src", "u", "influencer", "sender", "tail", "start", "ego", "i", "regulator",
    "tf", "origin",
}  # fmt: skip
_TARGETS = {
    "target", "to", "dst", "dest", "v", "influenced", "receiver", "head", "end", "alter", "j",
    "destination", "recipient",
}  # fmt: skip
_NUMBERED = re.compile(r"(node|id|agent|vertex|user|name|v|col|column|gene|protein|person)([12ab])")
#: Words that head a column far more often than they name an agent.
_NOUNS = re.compile(
    "source|target|from|node|vertex|agent|user|name|gene|protein|person|actor|member|student|"
    "author|friend|follow|leader|parent|child|who|ego|alter|partner|neighbou?r|citing|cited|"
    "caller|callee|nominat|character|first|second|left|right|weight|edge"
)
#: In a shorter list, an edge that touches no other is nothing strange.
_FEW_ROWS = 8


class EdgeEnd(Enum):
    SOURCE = auto()
    TARGET = auto()


def end_named_by(heading: str) -> EdgeEnd | None:
    word = heading_word(heading)
    if numbered := _NUMBERED.fullmatch(word):
        return EdgeEnd.TARGET if numbered[2] in "2b" else EdgeEnd.SOURCE
    word = re.sub(r"(node|gene)?(id|name)?$", "", word, count=1)
    if word in _SOURCES:
        return EdgeEnd.SOURCE
    return EdgeEnd.TARGET if word in _TARGETS else None


def names_both_ends(row: list[str]) -> bool:
    return set(EdgeEnd) <= set(map(end_named_by, row))


def later_header(rows: list[list[str]]) -> int | None:
    """The position of a header below other rows: a source and a target that occur nowhere else."""
    for k, row in enumerate(rows[1:_FEW_ROWS], 1):
        ends = [cell for cell in row if heading_word(cell) in ("source", "target", "from", "to")]
        if names_both_ends(ends) and sum(not set(ends).isdisjoint(other) for other in rows) == 1:
            return k
    return None


def has_header(table: Table, warnings: list[str]) -> bool:
    """Whether the first row is a header. If that is unclear, this warns or refuses.

    A header's cells occur nowhere else, but so do those of an edge that touches no other.
    """
    top = table.rows[0]
    body = table.rows[1:]
    uses = Counter(cell for row in body for cell in row[:2])
    if len(top) < 2 or any(uses[cell] for cell in top[:2]):
        return False
    if names_both_ends(top):
        return True
    if not body or all(number(cell) is not None for cell in top[:2]):
        return False
    if _heads_numbers(top, body) or _reads_as_headings(top, body):
        return True
    # A number after the two names is the edge's weight.
    if any(number(cell) is not None for cell in top[2:]):
        return False
    warning = f"line {table.lines[0]}: {excerpt(top[0])} and {excerpt(top[1])} are in no other edge"
    has_isolated_edge = any(all(uses[cell] == 1 for cell in row[:2]) for row in body)
    if len(body) >= _FEW_ROWS and not has_isolated_edge:
        raise Refusal(f"{warning}, and may be headings", {"header": True}, {"header": False})
    warnings.append(
        f"{warning}, and are read as agents: if they are headings, say --network-header"
    )
    return False


def _heads_numbers(top: list[str], body: list[list[str]]) -> bool:
    """Whether text stands above a column of numbers."""
    for j, heading in enumerate(top):
        cells = {row[j] for row in body if j < len(row)} - {""}
        numeric = cells and all(number(cell) is not None for cell in cells)
        if numeric and heading.lower() not in ("", *NOT_AVAILABLE) and number(heading) is None:
            return True
    return False


def _reads_as_headings(top: list[str], body: list[list[str]]) -> bool:
    """Whether the first two cells are a pair such as `geneA`, `geneB`, or typical nouns."""
    names = {cell for row in body for cell in row[:2]}
    first, second = map(heading_word, top[:2])
    stems = {re.sub(r"[0-9]+$|.$", "", heading_word(name), count=1) for name in names}
    # G1 and G2 are agents if there are others such as G3 and G4.
    if first[:-1] in stems - {""}:
        return False
    if (
        len(first) > 1
        and first[:-1] == second[:-1]
        and first[-1] + second[-1:] in ("12", "ab", "01")
    ):
        return True
    nouns = sum(bool(_NOUNS.match(heading_word(cell))) for cell in top)
    return nouns >= 2 and not any(_NOUNS.match(heading_word(name)) for name in names)


def with_commented_header(table: Table) -> Table:
    """The table below the comment just above it, if that names its columns."""
    above = [(line, text) for line, text in table.comments if line < table.lines[0]]
    if not above or names_both_ends(table.rows[0]):
        return table
    line, text = above[-1]
    headings = re.split(r"\s*[,;|\t]\s*|\s+", text.lstrip("#% \t").rstrip(",;|"))
    if len(headings) != len(table.rows[0]) or not names_both_ends(headings):
        return table
    return replace(table, rows=[headings, *table.rows], lines=[line, *table.lines])
