"""A table of opinions as named columns: its header, and the part that each column plays."""

import re
from collections.abc import Collection, Iterable
from itertools import islice, pairwise

from whosways.formats.advice import Refusal
from whosways.formats.opinions.codes import is_usual, label_of
from whosways.formats.tables import Table, heading_word, number
from whosways.runtime.errors import InputError, excerpt

#: The headings that are recognised for each part, the likelier first. The last are Voteview's.
HEADINGS = {
    "run": ("run",),
    "time": (
        "step", "time", "timestep", "timestamp", "datetime", "date", "wave", "round", "period",
        "day", "week", "month", "year", "t", "rollnumber",
    ),
    "agent": (
        "agent", "voter", "member", "person", "participant", "subject", "user", "node", "name",
        "icpsr",
    ),
    "opinion": ("opinion", "vote", "state", "stance", "answer", "response", "value", "castcode"),
}  # fmt: skip
_ROW_LABELS = ("", "unnamed0", "index", "row")


def role_word(heading: str) -> str:
    """A heading as it is looked up in `HEADINGS`, which is without a final `id`."""
    return re.sub(r"(?<=...)id$", "", heading_word(heading))


class Columns:
    """The rows below a table's header, and which of its columns are still unassigned.

    Attributes
    ----------
    free
        The columns that play no part so far. Those that stay free hold opinions.
    top
        The line of the first row.
    levels
        How many of the first columns are a DataFrame's index. One without a name is not free.
    breaks
        The positions of the rows that follow a blank line.
    """

    def __init__(self, table: Table, header: bool | None, levels: int = 0) -> None:

        rows = table.rows
        lines = table.lines
        self.top = lines[0]
        self.margin = table.margin
        self.headings: list[str] | None = None
        if _has_header(table) if header is None else header:
            self.headings = rows[0]
            if len(rows) > 1 and all(len(row) == len(rows[0]) + 1 for row in rows[1:]):
                # R gives the column of row names no heading.
                self.headings = ["", *rows[0]]
            self.width = len(self.headings)
            rows = rows[1:]
            lines = lines[1:]
        else:
            self.width = len(rows[0])
        if not rows:
            raise InputError("has a header, but no rows below it")
        for line, row in zip(lines, rows, strict=True):
            if len(row) != self.width:
                raise InputError(
                    f"line {line}: has {len(row)} cells where line {self.top} has {self.width} "
                    f"(split at {table.layout})"
                )
        self.rows = rows
        self.lines = lines
        self.free = [j for j in range(self.width) if self.heading(j) or any(r[j] for r in rows)]
        self.levels = levels
        self.free = [j for j in self.free if j >= levels or self.heading(j)]
        above = len(table.rows) - len(rows)
        self.breaks = [row - above for row in table.breaks if row > above]

    def heading(self, column: int) -> str:
        return self.headings[column] if self.headings else ""

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def number(self, column: int) -> int:
        """A column's number as the user counts it."""
        return self.margin + column + 1

    def name(self, column: int) -> str:
        """A column for a flag: its heading if that is plain and unique, or else its number."""
        heading = self.heading(column)
        headings = self.headings or []
        is_plain = heading.isidentifier() and len(heading) < 30 and headings.count(heading) == 1
        is_number_taken = str(self.number(column)) in headings
        return heading if is_plain or is_number_taken else str(self.number(column))

    def title(self, column: int) -> str:
        """A column for a message."""
        heading = self.heading(column)
        return f"column {self.number(column)}" + (f" ({excerpt(heading)})" if heading else "")

    def place(self, row: int, column: int) -> str:
        return f"line {self.lines[row]}, {self.title(column)}"

    def take(self, given: str, flag: str) -> int:
        """Claim the column with this heading, or else with this number, counted from 1."""
        for spelling in (str, str.casefold):
            found = [j for j in range(self.width) if spelling(self.heading(j)) == spelling(given)]
            if found and given:
                break
        else:
            found = [j for j in range(self.width) if str(self.number(j)) == given]
            if not found:
                known = ", ".join(map(excerpt, islice(filter(None, self.headings or ()), 12)))
                last = self.number(self.width - 1)
                raise InputError(
                    f"{flag}: no column {excerpt(given)}: give a number up to {last}"
                    + (f", or a heading such as {known}" if known else "")
                )
        column = next((j for j in found if j in self.free), None)
        if column is None:
            raise InputError(f"{flag}: {self.title(found[0])} is empty, or already plays a part")
        self.free.remove(column)
        return column

    def find(self, words: Iterable[str]) -> int | None:
        """The first free column with the likeliest of these headings."""
        first = (
            {role_word(self.heading(j)): j for j in reversed(self.free)} if self.headings else {}
        )
        return next((first[word] for word in words if word in first), None)

    def row_labels(self) -> int | None:
        """The first column, if it is the unnamed one in which pandas and R label the rows."""
        named_by_signs = self.heading(0) not in ("", "#") and not role_word(self.heading(0))
        unnamed = self.headings and role_word(self.heading(0)) in _ROW_LABELS and not named_by_signs
        return 0 if unnamed and 0 in self.free else None


def _has_header(table: Table) -> bool:
    """Whether the first row is a header, which shows in cells unlike those below it."""
    top = table.rows[0]
    body = table.rows[1:200]
    known: Collection[str] = {word for words in HEADINGS.values() for word in words if word != "t"}
    if role_word(top[0]) in known and all(row[0] != top[0] for row in body):
        return True
    # The first column may hold names or times, which say nothing about the first row.
    start = int(len(top) > 1)
    below = set(map(label_of, {cell for row in body for cell in row[start:]}))
    novel = [cell for cell in top[start:] if label_of(cell) not in below]
    novel = [cell for cell in novel if not is_usual(label_of(cell))]
    values = [number(cell) for cell in top[start:]]
    mostly_new = 2 * len(novel) > len(values)
    distinct = len(set(top)) == len(top)
    if None in values:
        return mostly_new or (bool(novel) and distinct)
    # Numbers as headings are told from numbers as opinions only if the opinions are few.
    if novel and distinct and (len(below) <= 3 or not top[0]):
        return True
    # Times such as 0, 10, 30 stand above measurements.
    rises = all((a or 0) < (b or 0) for a, b in pairwise(values))
    are_whole = all(cell.isdecimal() for cell in top[start:])
    if (
        rises
        and are_whole
        and len(top) > 3
        and 2 * sum("." in label for label in below) > len(below)
    ):
        return True
    first = values[0] or 0
    if len(top) < 3 or values != [first + k for k in range(len(values))]:
        return False
    if top[0] and number(top[0]) != first - 1:
        return False
    if mostly_new or not top[0]:
        return True
    fault = f"line {table.lines[0]}: may number the columns or hold opinions"
    raise Refusal(fault, {"header": True}, {"header": False})
