"""Recognising what holds the opinions, and turning it into a table."""

import io
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from whosways.formats.documents import parse_json
from whosways.formats.opinions import arrays
from whosways.formats.opinions.objects import AnnotatedTable, frame_table
from whosways.formats.paths import PathLike
from whosways.formats.tables import Table, cell_text, number, parse_table
from whosways.formats.text import Source, decode, read_source
from whosways.formats.workbooks import is_workbook, read_workbook
from whosways.instances.limits import MAX_WORKBOOK_CELLS, check_size
from whosways.runtime.errors import InputError, excerpt

#: A line of Voteview: the congress, ICPSR number, state and district; the state's name; the party
#: and more; the member's name; and the votes.
_ROLL_CALL = re.compile(r"[ 0-9]{3}([ 0-9]{5})[ 0-9]{4}[A-Z].{7}[ 0-9]{5}([^0-9].{10})([0-9]+)")
_STATE = r"(?:[\[(][-+01,; ]+[\])]|[01][01, ]+)"
_STATE_PAIR = re.compile(
    rf"^[ \t]*{_STATE}[ \t]*(?:-+>|=+>|→)[ \t]*{_STATE}"
    r"|^[ \t]*[\[(][-+01, ]+[\])][,;\t ]*[\[(][-+01, ]+[\])]"
    r"|\A\s*(?:[01]{4,}[,;\t ]+[01]{4,}[ \t]*\n){2}",
    re.MULTILINE,
)
_LONGEST_PREAMBLE = 40
_NETLOGO = "[run number]"


def _read_stata(data: bytes) -> AnnotatedTable:
    import pandas as pd

    with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        width = len(reader.variable_labels())
        # No value takes under a byte, so this bounds what a damaged header can ask for.
        frame = reader.read(len(data) // max(width, 1) + 1)
    return frame_table(frame, "Stata")


def _read_parquet(data: bytes) -> AnnotatedTable:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            "reading Parquet needs the extra `parquet` (pip install pyarrow)"
        ) from None
    import pandas as pd

    shape = parquet.read_metadata(io.BytesIO(data))
    check_size(shape.num_rows * shape.num_columns, MAX_WORKBOOK_CELLS, "cells")
    return frame_table(pd.read_parquet(io.BytesIO(data), use_threads=False), "Parquet")


def _through_pandas(
    kind: str, read: Callable[[bytes], AnnotatedTable], data: bytes
) -> AnnotatedTable:
    try:
        return read(data)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # pandas passes on whatever its parsers raise.
        raise InputError(f"is not a readable {kind} file: {excerpt(str(error), 70)}") from None


def _is_stata(source: Source) -> bool:
    old = re.match(rb"[\x66-\x73][\x01\x02]\x01", source.data)
    return source.data.startswith(b"<stata_dta>") or bool(old)


class _BinaryFormat(NamedTuple):
    recognises: Callable[[Source], bool]
    read: Callable[[bytes, str | None], AnnotatedTable]
    has_sheets: bool = False


_BINARY_FORMATS = (
    _BinaryFormat(lambda s: arrays.is_array_file(s.data), arrays.read_array_file, True),
    _BinaryFormat(
        lambda s: is_workbook(s.data),
        lambda d, sheet: AnnotatedTable(read_workbook(d, sheet)),
        True,
    ),
    _BinaryFormat(_is_stata, lambda data, _: _through_pandas("Stata", _read_stata, data)),
    _BinaryFormat(
        lambda source: source.data.startswith(b"PAR1\x15"),
        lambda data, _: _through_pandas("Parquet", _read_parquet, data),
    ),
)


def file_table(path: PathLike, sheet: str | None, encoding: str | None) -> AnnotatedTable:
    source = read_source(path)
    form = next((form for form in _BINARY_FORMATS if form.recognises(source)), None)
    if sheet is not None and not (form and form.has_sheets):
        raise InputError("is not a workbook, so --sheet does not apply")
    if form:
        return form.read(source.data, sheet)
    text = decode(source.data, path, encoding)
    if source.suffix == ".ord" or _ROLL_CALL.fullmatch(
        text.strip("\n").partition("\n")[0].rstrip()
    ):
        return _read_roll_calls(text)
    if re.match(r'\s*\[\s*\{\s*"(iteration|status)"', text):
        return _read_ndlib(text)
    if _STATE_PAIR.search(text[:10_000]):
        raise InputError(
            "looks like pairs of states, before and after: write each pair as two rows, with a "
            "column for each agent, and a column `run` that holds the pair's number"
        )
    if re.match(r'\s*(\{\s*"|\{\s*\n|\[\s*[\[{]|<\?xml)', text):
        raise InputError("is JSON or XML, not a table of opinions")
    if re.fullmatch(r"\s*(?:[01]{3,}\s*\n\s*)+[01]{3,}\s*", text):
        text = re.sub(r"(?<=[01])(?=[01])", ",", text)
    return AnnotatedTable(_without_counts(_without_preamble(parse_table(text))))


def _without_preamble(table: Table) -> Table:
    """Drop the lines above a header of text, if none is as wide as it and all the rows below."""
    rows = table.rows
    width = len(rows[-1])
    top = next((k for k, row in enumerate(rows[:_LONGEST_PREAMBLE]) if row[0] == _NETLOGO), None)
    if top is None:
        top = next(k for k, row in enumerate(rows) if len(row) == width)
        is_header = len(set(rows[top])) == width and all(number(c) is None for c in rows[top])
        is_only_short = top == 1 and len(rows[0]) == width - 1
        is_table = len(rows) - top > 2 and all(len(row) == width for row in rows[top:])
        is_unlike = set(rows[top][1:]).isdisjoint(rows[-1])
        if (
            not (0 < top <= _LONGEST_PREAMBLE and is_header and is_table and is_unlike)
            or is_only_short
        ):
            return table
    body = rows[top:]
    if body[0][0] == _NETLOGO and "[step]" in body[0]:
        # BehaviorSpace lists the experiment's parameters between the run and the step.
        step = body[0].index("[step]")
        body = [[row[0], *row[step:]] for row in body]
    titles = (*table.titles, *zip(table.lines[:top], rows[:top], strict=True))
    breaks = tuple(row - top for row in table.breaks if row > top)
    return replace(table, rows=body, lines=table.lines[top:], titles=titles, breaks=breaks)


def _without_counts(table: Table) -> Table:
    """Drop a first row that gives the numbers of rows and columns below it."""
    top = [cell for cell in table.rows[0] if cell]
    body = table.rows[1:]
    if not body or sorted(top) != sorted(map(str, (len(body), len(body[0])))):
        return table
    if len(body[0]) == 2 and {cell for row in body for cell in row}.issuperset(top):
        return table
    return replace(
        table,
        rows=body,
        lines=table.lines[1:],
        layout=f"{table.layout}, below their counts",
        breaks=tuple(row - 1 for row in table.breaks if row > 1),
    )


def _read_roll_calls(text: str) -> AnnotatedTable:
    """Poole and Rosenthal's fixed columns, which Voteview serves as `.ord`."""
    members = []
    lines = []
    for line, content in enumerate(text.split("\n"), 1):
        if not content.strip():
            continue
        if not (member := _ROLL_CALL.fullmatch(content.rstrip())):
            raise InputError(
                f"line {line}: expected Voteview's 36 columns, and then a digit a vote"
            )
        members.append((member[1].strip(), " ".join(member[2].split()), member[3]))
        lines.append(line)
    uses = Counter(name for _, name, _ in members)
    rows = [
        [name if uses[name] == 1 else f"{name} ({icpsr})", *votes] for icpsr, name, votes in members
    ]
    codes = {"yes": ("1", "2", "3"), "no": ("4", "5", "6")}
    return AnnotatedTable(Table(rows, lines, "Voteview"), False, "agents", {"agent": 0}, codes)


def _read_ndlib(text: str) -> AnnotatedTable:
    """Read NDlib's iterations. The first has every agent's status, and later ones the changes."""
    statuses: dict[str, str] = {}
    rows = []
    for place, iteration in enumerate(document := parse_json(text)):
        changes = iteration.get("status") if isinstance(iteration, dict) else None
        if not isinstance(changes, dict) or not (
            changes.keys() <= statuses.keys() if place else changes
        ):
            raise InputError(
                f'iteration {place} of NDlib needs a "status" for the agents of the first'
            )
        statuses |= {agent: cell_text(status) for agent, status in changes.items()}
        check_size(len(document) * len(statuses), MAX_WORKBOOK_CELLS, "cells")
        rows.append([str(place), *statuses.values()])
    table = Table([["step", *statuses], *rows], list(range(len(rows) + 1)), "NDlib")
    return AnnotatedTable(table, True, "snapshots", {"time": 0})
