"""Delimited text as rows of cells, however a person or a spreadsheet saved it."""

import csv
import io
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from whosways.formats.output import COMMENT_MARKS, unguard_cell
from whosways.runtime.errors import InputError

_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]{1,3})?")
_PLAIN_DIGITS = str.maketrans("−–－＋．０１２３４５６７８９", "---+.0123456789")
NOT_AVAILABLE = frozenset(("na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "?"))
_INVISIBLE = " \t\n\xa0\u200b\ufeff\u2009\u202f\u3000"


@dataclass
class Table:
    """Rows of trimmed cells, without comments, empty rows, empty margins or a title.

    Attributes
    ----------
    lines
        For each row, the line of the file on which it starts.
    layout
        How it was split, such as "commas", for telling the user.
    titles
        The short rows above the table, each with its line.
    margin
        The number of empty columns to its left.
    comments
        Each comment's line, and its text.
    breaks
        The positions of the rows that follow an empty one.
    other_sheets
        If it is a workbook's first table, the other sheets that hold anything.
    """

    rows: list[list[str]]
    lines: list[int]
    layout: str
    titles: tuple[tuple[int, list[str]], ...] = ()
    margin: int = 0
    comments: tuple[tuple[int, str], ...] = ()
    breaks: tuple[int, ...] = ()
    other_sheets: tuple[str, ...] = ()

    @property
    def all_rows(self) -> list[list[str]]:
        """The titles and then the rows, for a format in which a short row is data too."""
        return [*(row for _, row in self.titles), *self.rows]

    @property
    def all_lines(self) -> list[int]:
        return [*(line for line, _ in self.titles), *self.lines]


def number(cell: str) -> float | None:
    """A cell's value, with a decimal point or comma, or None if it is no number."""
    if not cell.isascii():
        cell = cell.translate(_PLAIN_DIGITS)
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def is_total(cell: str) -> bool:
    """Whether this is how a spreadsheet's last row says that it sums up the others."""
    return heading_word(cell) in ("total", "totals", "grandtotal", "sum", "mean", "average")


def heading_word(heading: str) -> str:
    """A heading without case, spaces or punctuation, as it is compared with known words."""
    return re.sub(r"[\W_]", "", heading.casefold())


def cell_text(value: object) -> str:
    """A value of a workbook or a DataFrame, as it would stand in a CSV file."""
    text = "" if value is None else _plain(str(value))
    return sys.intern("" if text in ("nan", "NaT", "<NA>") and not isinstance(value, str) else text)


def parse_table(text: str, names: Collection[str] = ()) -> Table:
    """Split a text at its delimiter. A line that starts with one of `names` is no comment."""
    # This is Excel's way to name the delimiter.
    if hint := re.match(r'"?sep=(.)"?\n', text):
        delimiter = hint[1]
        text = text[hint.end() - 1 :]
    else:
        delimiter = _detect_delimiter(text)
    comments: dict[int, str] = {}
    # A comment must not count as an empty row, which may separate runs.
    rows = (row for row in _split(text, delimiter, comments, names) if row[0] not in comments)
    table = tidy_table(rows, _DELIMITERS.get(delimiter, repr(delimiter)))
    table.comments = tuple(comments.items())
    return table


def tidy_table(numbered: Iterable[tuple[int, list[str]]], layout: str) -> Table:
    """A table from rows that each come with their line, trimmed of all that is empty."""
    rows: list[list[str]] = []
    lines = []
    breaks = set()
    # With the cache, equal cells share one string.
    trim = lru_cache(2**16)(_trimmed)
    for line, cells in numbered:
        if any(cells := list(map(trim, cells))):
            rows.append(cells)
            lines.append(line)
        else:
            breaks.add(len(rows))
    if not rows:
        raise InputError("has no rows")
    titles = _count_titles(rows[:30])
    above = tuple(zip(lines[:titles], rows[:titles], strict=True))
    rows = rows[titles:]
    lines = lines[titles:]
    left = 0
    while not any(left < len(row) and row[left] for row in rows):
        left += 1
    right = max(map(len, rows))
    while not any(len(row) >= right and row[right - 1] for row in rows):
        right -= 1
    if left or any(len(row) > right for row in rows):
        rows = [row[left:right] for row in rows]
    inside = sorted(k - titles for k in breaks if 0 < k - titles < len(rows))
    return Table(rows, lines, layout, above, left, breaks=tuple(inside))


def _trimmed(cell: str) -> str:
    return unguard_cell(_plain(cell))


def _plain(cell: str) -> str:
    """The cell without invisible differences, such as other kinds of space."""
    return unicodedata.normalize("NFC", cell.strip(_INVISIBLE).replace("\xa0", " "))


def _count_titles(rows: list[list[str]]) -> int:
    """How many of the first rows are titles.

    A title is a short row of text. Numbers, and text that recurs, are more likely data.
    """
    filled = [[cell for cell in row if cell] for row in rows]
    uses = Counter(cell for row in filled for cell in set(row))
    widest = max(map(len, filled))
    for count, cells in enumerate(filled):
        short = len(cells) == 1 < widest or 2 * len(cells) < len(filled[-1])
        if not short or any(uses[cell] > 1 for cell in cells) or number(cells[0]) is not None:
            return count
    return 0


def _is_comment(line: str, delimiter: str) -> bool:
    """Whether a line starts with a comment mark that is not part of a cell, as in #N/A or #tag."""
    line = line.lstrip(" \t")
    mark = re.escape(delimiter)
    if not line.startswith(COMMENT_MARKS) or line.startswith("#N/A"):
        return False
    return delimiter == " " or not re.match(rf"#([^\W\d][^\s{mark}]*{mark}|{mark}\w)", line)


def _split(
    text: str, delimiter: str, comments: dict[int, str], names: Collection[str] = ()
) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line. A comment gives an empty row, and its line joins `comments`."""
    if delimiter == " ":
        text = re.sub(r"[\t\xa0]", " ", text)
    between_rows = True

    def lines() -> Iterator[str]:
        nonlocal between_rows
        for place, line in enumerate(io.StringIO(text), 1):
            if between_rows and _is_comment(line, delimiter) and line.split()[0] not in names:
                comments[place] = line.strip()
                line = "\n"
            between_rows = False
            if delimiter == " ":
                line = line.strip() + "\n"
            elif '" ' in line and not line.count('"') % 2:
                # The CSV reader would refuse spaces after a closing quote.
                line = re.sub(rf'("(?:[^"]|"")*") +(?={re.escape(delimiter)}|$)', r"\1", line)
            yield line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
            between_rows = True
    except csv.Error as error:
        raise InputError(f"line {start}: a quote is misplaced or never closed ({error})") from None


def _detect_delimiter(text: str) -> str:
    """The delimiter that splits the first rows most evenly; earlier ones win a tie."""
    head = text[: 2**20]

    def evenness(delimiter: str) -> float:
        widths: Counter[int] = Counter()
        try:
            for _, cells in islice(_split(head, delimiter, {}), 200):
                if any(cell.strip(" \t,;|") for cell in cells):
                    # A tab at the end of a line is stray space, not a column.
                    stray = delimiter == "\t" and sum(bool(cell.strip()) for cell in cells) < 2
                    widths[1 if stray else len(cells)] += 1
        except InputError:
            widths[1] += 1
        split = [count for width, count in widths.items() if width > 1]
        # Mostly it counts how many rows are split at all, and a little how many are split alike.
        share = (max(split) + 3 * sum(split)) / (4 * widths.total()) if split else 0.0
        # Spaces count for less, since names may well hold them.
        return 0.7 * share if delimiter == " " else share

    best = max(_DELIMITERS, key=evenness)
    return best if evenness(best) else ","
