"""Evidence that a table is not the plain edge list that it would pass for."""

import re
from itertools import pairwise

from whosways.formats.networks.headers import word_of
from whosways.formats.tables import Table, number
from whosways.runtime.errors import InputError

Rows = list[list[str]]

_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}\b")
_ENOUGH_ROWS = 5  # with fewer, any pattern may be chance


def counted_nodes(table: Table, header: bool | None, doubts: list[str]) -> int | None:
    """The number of nodes, if the first row counts the nodes and then the edges below it."""
    top = [cell for cell in table.rows[0] if cell]
    body = table.rows[1:]
    if not body or not all(cell.isdecimal() and len(cell) < 18 for cell in top):
        return None
    if len(top) not in (2, 3) or int(top[-1]) != len(body) or len(set(top[:-1])) > 1:
        return None
    ends = {cell for row in body for cell in row[:2]}
    if not all(cell.isdecimal() and len(cell) < 18 for cell in ends):
        return None
    nodes = int(top[0])
    highest = max(map(int, ends))
    if highest + ("0" in ends) > nodes:
        return None
    if header or len(top) != len(body[0]) or (len(body) > nodes and len(body) >= _ENOUGH_ROWS):
        return nodes
    doubt = f"line {table.lines[0]}: may count the nodes and edges"
    if len(body) >= _ENOUGH_ROWS:
        raise InputError(f"{doubt}, or be an edge: say --network-header or --no-network-header")
    doubts.append(f"{doubt}, but is read as an edge: if it counts, say --network-header")
    return None


def _column(rows: Rows, j: int) -> list[str]:
    return [row[j] for row in rows]


def _rises(cells: list[str]) -> bool:
    if all(map(_DATE.match, cells)):
        return cells == sorted(cells)
    values = [value for cell in cells if (value := number(cell)) is not None]
    return len(values) == len(cells) and all(a <= b for a, b in pairwise(values))


def _shared_by_later_columns(rows: Rows) -> float:
    """How alike the second and third columns are, as two ends of edges would be: from 0 to 1."""
    if any(len(row) < 3 or row[1] == row[2] for row in rows):
        return 0.0
    second = set(_column(rows, 1))
    third = set(_column(rows, 2))
    return len(second & third) / len(second | third)


def is_contact_list(table: Table) -> bool:
    """`t i j`: a first column that only rises, beyond any agent's number, before two of agents."""
    rows = table.rows
    if list(map(word_of, rows[0][:3])) == ["t", "i", "j"]:
        return True
    if len(rows) < 2 or _shared_by_later_columns(rows) < 1 / 3:
        return False
    times = _column(rows, 0)
    agents = {cell for row in rows for cell in row[1:3]}
    if not _rises(times) or _counts(times) or 2 * len(agents.intersection(times)) > len(set(times)):
        return False
    last = number(times[-1])
    numbers = [number(agent) for agent in agents]
    return last is None or None in numbers or last > 2 * max(value or 0 for value in numbers)


def _counts(cells: list[str]) -> bool:
    return cells[0] in ("0", "1") and cells == [str(int(cells[0]) + k) for k in range(len(cells))]


def refuse_other_formats(rows: Rows, lines: list[int], headed: bool) -> None:
    if not rows or min(map(len, rows)) < 2:
        return
    width = len(rows[0])
    ends = {cell for row in rows for cell in row[:2]}
    if (width > 6 and all(number(cell) in (0, 1) for cell in rows[-1][1:])) or (
        width > 2 and len(rows) > 4 and ends <= {"0", "1"}
    ):
        raise InputError(f"has {len(rows)} rows of {width} cells: a matrix must be square")
    if _may_be_adjacency_list(rows, ends) and not headed:
        raise InputError(
            f"line {lines[0]}: looks like an adjacency list, or an edge list with more columns: "
            "say --network-format adjacency-list or edge-list"
        )
    if _may_start_with_times(rows):
        raise InputError(
            "its first column looks like times or row numbers, as in a `t i j` contact list: "
            "say --network-format contacts, or --network-columns 2,3 or 1,2"
        )
    third = [row[2] for row in rows if len(row) > 2]
    if not headed and len(set(third)) > 2 and number(third[0]) == 0 and _rises(third):
        raise InputError(
            "its third column rises from 0, and may hold times or weights: "
            "say --network-columns 1,2 or 1,2,3"
        )


def _may_be_adjacency_list(rows: Rows, ends: set[str]) -> bool:
    """No line repeats a first cell, and the cells beyond the second could be agents."""
    filled = [[cell for cell in row if cell] for row in rows]
    widths = set(map(len, filled))
    extras = {cell for row in filled for cell in row[2:]}
    distinct = len({row[0] for row in filled}) == len(filled)
    like_agents = extras <= ends or all(cell.isdecimal() for cell in extras | ends)
    if not extras or not like_agents:
        return False
    if len(widths) > 1:
        no_repeats = all(len(set(row)) == len(row) for row in filled)
        return max(widths) > 5 or (distinct and no_repeats and extras != {"1"})
    named = not any(number(cell) is not None for cell in extras)
    return extras <= ends and (named or (distinct and max(widths) > 3 and len(extras) > 2))


def _may_start_with_times(rows: Rows) -> bool:
    if min(map(len, rows)) < 3:
        return False
    first = _column(rows, 0)
    agents = {cell for row in rows for cell in row[1:3]}
    times = sum(number(cell) is not None or bool(_DATE.match(cell)) for cell in first)
    timelike = times >= 0.8 * len(first)  # a few may be damaged
    shared = _shared_by_later_columns(rows)
    if timelike and not any(number(agent) is not None for agent in agents):
        return shared > 0
    if not timelike or len(set(first)) < 3 or len(rows) < _ENOUGH_ROWS or shared < 1 / 3:
        return False
    outside = 2 * len(agents.intersection(first)) < len(set(first))
    return outside or (
        _rises(first) and shared > 0.6 and (_counts(first) or len(rows) > 3 * len(agents))
    )
