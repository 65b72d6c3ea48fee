"""The columns of a table of snapshots that index the data, and so are no agents."""

import re
from enum import StrEnum
from itertools import groupby, pairwise

from whosways.formats.advice import Refusal
from whosways.formats.opinions.codes import is_usual, label_of
from whosways.formats.opinions.columns import HEADINGS, Columns, role_word
from whosways.formats.tables import number
from whosways.runtime.errors import InputError

_RUN_WORDS = re.compile(
    r"(run|trial|rep|replicate|replication|repeat|repetition|experiment|simulation|sim|trajectory|"
    r"episode|series|seed)(s|no|nr|num|number|idx|index)?"
)
#: Beside a time, these head runs too. Anywhere else they may be data.
_SETTINGS = re.compile("condition|treatment|scenario|batch|sample|session|game|perturbation|init.*")
_TIME_WORDS = re.compile(r"time.*|.*time|(step|iter|iteration|tick|generation|frame|hour)s?")
#: No agent is called any of these. Any other such heading marks an index only in the first column.
_NEVER_AGENTS = re.compile("trial|replic|repetition|experiment|simulation|traject|timep|iteration")
_ADOPTION = re.compile(r"toa|adopt(ion|ed)(time|year|date|at|period)?|timeofadoption")
# A column that counts through this many rows is an index, even among ratings.
_SURE_ROWS = 6


class IndexKind(StrEnum):
    RUN = "run"
    TIME = "time"
    #: It numbers the rows.
    COUNT = "count"
    #: It numbers blocks of rows, which may be runs or times.
    BLOCKS = "blocks"


def looks_like_opinions(columns: Columns, column: int) -> bool:
    return len(columns.rows) > 2 and all(map(is_usual, map(label_of, set(columns.cells(column)))))


def names_a_run(heading: str) -> bool:
    word = role_word(heading)
    return bool(_RUN_WORDS.fullmatch(word) or _SETTINGS.fullmatch(word))


def names_a_time(heading: str) -> bool:
    word = role_word(heading)
    return word in HEADINGS["time"] or bool(_TIME_WORDS.fullmatch(word) and word[-1].isalpha())


def take_indexes(columns: Columns, parts: dict[str, int], numeric: bool) -> list[int]:
    """Give index columns a part that is still open, and return those that are left out.

    With `numeric` opinions, an agent may count by chance, so it takes more evidence.
    """
    left_out = []
    leading = True
    for column in list(columns.free):
        kind = _named_index(columns, column) or _counting_index(columns, column, numeric, leading)
        if kind is None and leading and _marks_restarts(columns, column, parts):
            kind = IndexKind.RUN
        if kind is None or len(columns.free) == 1:
            leading = False
            continue
        columns.free.remove(column)
        if kind in (IndexKind.RUN, IndexKind.TIME) and kind not in parts:
            parts[kind] = column
        elif kind is IndexKind.RUN:
            parts[f"run {columns.number(column)}"] = column
        else:
            left_out.append((column, kind))
    for column, kind in left_out:
        if kind is IndexKind.BLOCKS and "time" not in parts:
            name = columns.name(column)
            fault = f"{columns.title(column)}: counts blocks of rows, which may be runs or times"
            raise Refusal(fault, {"run_column": name}, {"time_column": name}, {"ignore": [name]})
    return [column for column, _ in left_out]


def _named_index(columns: Columns, column: int) -> IndexKind | None:
    """The kind of index that a column's heading suggests, if its cells agree."""
    word = role_word(columns.heading(column))
    is_plausible = column == columns.free[0] or bool(_NEVER_AGENTS.match(word))
    if _TIME_WORDS.fullmatch(word) or word in HEADINGS["time"]:
        cells = set(columns.cells(column))
        timelike = all(re.search("[0-9]", cell) for cell in cells)
        likely = timelike and len(cells) > 1 and is_plausible
        return IndexKind.TIME if likely and not looks_like_opinions(columns, column) else None
    if not _RUN_WORDS.fullmatch(word):
        return None
    ids = columns.cells(column)
    if len(set(ids)) == len(ids) > 2:
        return IndexKind.COUNT if all(map(str.isdecimal, ids)) else None
    in_blocks = len(list(groupby(ids))) == len(set(ids))
    return (
        IndexKind.RUN
        if is_plausible and (in_blocks or not looks_like_opinions(columns, column))
        else None
    )


def _counting_index(
    columns: Columns, column: int, numeric: bool, leading: bool
) -> IndexKind | None:
    """The kind of index that a column of whole numbers is, judged by its steps.

    It counts if it rises evenly, and is a time if it does so again and again. `leading` says that
    no agent's column comes before it.
    """
    if number(columns.rows[0][column]) is None or len(labels := set(columns.cells(column))) < 3:
        return None
    if not all(re.fullmatch(r"[0-9]{1,15}([.,]0+)?", label) for label in labels):
        return None
    values = [number(cell) or 0 for cell in columns.cells(column)]
    steps = {b - a for a, b in pairwise(values) if b != values[0] or a <= b}
    restarts = any(b < a for a, b in pairwise(values))
    if len(steps) == 1 and min(steps) > 0:
        kind = IndexKind.TIME if restarts else IndexKind.COUNT
    elif steps == {0, 1} and not restarts:
        kind = IndexKind.BLOCKS
    else:
        return None
    if not numeric:
        return kind
    others = {
        number(row[j]) for row in columns.rows[:200] for j in columns.free[:200] if j != column
    }
    exceeds_others = max(values) > max((value or 0 for value in others), default=0)
    fractional = any(value and not value.is_integer() for value in others)
    if kind is IndexKind.COUNT:
        return (
            kind
            if len(values) >= _SURE_ROWS or (leading and (exceeds_others or fractional))
            else None
        )
    return (
        kind
        if leading and (exceeds_others or fractional or len(values) >= 2 * _SURE_ROWS)
        else None
    )


def _marks_restarts(columns: Columns, column: int, parts: dict[str, int]) -> bool:
    """Whether a column before the time changes just where that starts again."""
    if parts.get("time", -1) < column or "run" in parts:
        return False
    cells = columns.cells(column)
    times = columns.cells(parts["time"])
    changes = [a != b for a, b in pairwise(cells)]
    return any(changes) and changes == [time == times[0] for time in times[1:]]


def refuse_other_data(columns: Columns) -> None:
    """Refuse a table whose headings show that it does not hold opinions over time."""
    headings = [columns.heading(j) for j in columns.free]
    if all(any(heading.startswith(mark) for heading in headings) for mark in ("DA:", "DV:")):
        raise InputError(
            "looks like MIDAS, with treatments (TR:), times (DA:) and values (DV:): "
            "write a column for the run, one for the time, and one for each agent"
        )
    for column in columns.free:
        adoption = _ADOPTION.fullmatch(role_word(columns.heading(column)))
        if adoption and not looks_like_opinions(columns, column):
            raise InputError(
                f"{columns.title(column)}: looks like adoption times: write an opinion for each "
                "agent and time, which is yes from its adoption on"
            )
