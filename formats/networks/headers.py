"""Whether the first row of an edge list is a header, and what its headings mean."""

import re
from collections import Counter

from whosways.formats.tables import NOT_AVAILABLE, Table, number
from whosways.runtime.errors import InputError, excerpt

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
_FEW_ROWS = 8  # among which an edge that touches no other is nothing strange


def word_of(heading: str) -> str:
    return re.sub(r"[^a-z0-9]", "", heading.lower())


def role(heading: str) -> int | None:
    """0 for a heading that names an edge's source, 1 for its target."""
    word = word_of(heading)
    if numbered := _NUMBERED.fullmatch(word):
        return int(numbered[2] in "2b")
    word = re.sub(r"(node|gene)?(id|name)?$", "", word, count=1)
    return 0 if word in _SOURCES else 1 if word in _TARGETS else None


def names_both_ends(row: list[str]) -> bool:
    return {0, 1} <= set(map(role, row))


def has_header(table: Table, doubts: list[str]) -> bool:
    """A header's cells occur nowhere else, but so do those of an edge that touches no other."""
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
    if any(number(cell) is not None for cell in top[2:]):  # its weight
        return False
    doubt = f"line {table.lines[0]}: {excerpt(top[0])} and {excerpt(top[1])} are in no other edge"
    lone = any(all(uses[cell] == 1 for cell in row[:2]) for row in body)
    if len(body) >= _FEW_ROWS and not lone:
        raise InputError(
            f"{doubt}, and may be headings: say --network-header or --no-network-header"
        )
    doubts.append(f"{doubt}, and are read as agents: if they are headings, say --network-header")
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
    names = {cell for row in body for cell in row[:2]}
    first, second = map(word_of, top[:2])
    stems = {re.sub(r"[0-9]+$|.$", "", word_of(name), count=1) for name in names}
    if first[:-1] in stems - {""}:  # as G1 and G2 among G3 and G4
        return False
    if (
        len(first) > 1
        and first[:-1] == second[:-1]
        and first[-1] + second[-1:] in ("12", "ab", "01")
    ):
        return True
    nouns = sum(bool(_NOUNS.match(word_of(cell))) for cell in top)
    return nouns >= 2 and not any(_NOUNS.match(word_of(name)) for name in names)
