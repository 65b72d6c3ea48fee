"""Evidence that a table is not the plain edge list that it would pass for."""

import re
from itertools import pairwise

from whosways.formats.advice import Refusal
from whosways.formats.tables import Table, heading_word, number
from whosways.runtime.errors import InputError

Rows = list[list[str]]

_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}\b")
# With fewer rows, any pattern may be chance.
_ENOUGH_ROWS = 5


def counted_nodes(table: Table, header: bool | None, warnings: list[str]) -> int | None:
    """The number of nodes, if the first row holds the numbers of nodes and edges, or else None.

    If the row could as well be an edge, this adds a warning, or refuses the table.
    """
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
    warning = f"line {table.lines[0]}: may count the nodes and edges"
    if len(body) >= _ENOUGH_ROWS:
        raise Refusal(f"{warning}, or be an edge", {"header": True}, {"header": False})
    warnings.append(f"{warning}, but is read as an edge: if it counts, say --network-header")
    return None


def _column(rows: Rows, j: int) -> list[str]:
    return [row[j] for row in rows]


def _rises(cells: list[str]) -> bool:
    if all(map(_DATE.match, cells)):
        return cells == sorted(cells)
    values = [value for cell in cells if (value := number(cell)) is not None]
    return len(values) == len(cells) and all(a <= b for a, b in pairwise(values))


def _overlap_of_later_columns(rows: Rows) -> float:
    """The Jaccard index of the second and third columns, which is high for an edge's ends."""
    if any(len(row) < 3 or row[1] == row[2] for row in rows):
        return 0.0
    second = set(_column(rows, 1))
    third = set(_column(rows, 2))
    return len(second & third) / len(second | third)


def is_contact_list(table: Table) -> bool:
    """Whether the rows are `t i j`: a rising time that goes beyond any agent, and two agents."""
    rows = table.rows
    if list(map(heading_word, rows[0][:3])) == ["t", "i", "j"]:
        return True
    if len(rows) < 2 or _overlap_of_later_columns(rows) < 1 / 3:
        return False
    times = _column(rows, 0)
    agents = {cell for row in rows for cell in row[1:3]}
    if (
        not _rises(times)
        or _numbers_rows(times)
        or 2 * len(agents.intersection(times)) > len(set(times))
    ):
        return False
    last = number(times[-1])
    numbers = [number(agent) for agent in agents]
    return last is None or None in numbers or last > 2 * max(value or 0 for value in numbers)


def _numbers_rows(cells: list[str]) -> bool:
    return cells[0] in ("0", "1") and cells == [str(int(cells[0]) + k) for k in range(len(cells))]


def refuse_other_formats(rows: Rows, lines: list[int], headed: bool) -> None:
    """Refuse a table that may as well be a matrix, an adjacency list or a contact list."""
    if not rows or min(map(len, rows)) < 2:
        return
    width = len(rows[0])
    ends = {cell for row in rows for cell in row[:2]}
    is_wide_and_binary = width > 6 and all(number(cell) in (0, 1) for cell in rows[-1][1:])
    has_binary_ends = width > 2 and len(rows) > 4 and ends <= {"0", "1"}
    if is_wide_and_binary or has_binary_ends:
        raise InputError(f"has {len(rows)} rows of {width} cells: a matrix must be square")
    if _may_be_adjacency_list(rows, ends) and not headed:
        fault = f"line {lines[0]}: looks like an adjacency list, or an edge list with more columns"
        raise Refusal(fault, {"format": "adjacency-list"}, {"format": "edge-list"})
    if _may_start_with_times(rows):
        fault = "its first column looks like times or row numbers, as in a `t i j` contact list"
        raise Refusal(fault, {"format": "contacts"}, {"columns": "2,3"}, {"columns": "1,2"})
    third = [row[2] for row in rows if len(row) > 2]
    if not headed and len(set(third)) > 2 and number(third[0]) == 0 and _rises(third):
        fault = "its third column rises from 0, and may hold times or weights"
        raise Refusal(fault, {"columns": "1,2"}, {"columns": "1,2,3"})


def _may_be_adjacency_list(rows: Rows, ends: set[str]) -> bool:
    """Whether the cells beyond the second could be further agents, and not weights or times."""
    filled = [[cell for cell in row if cell] for row in rows]
    widths = set(map(len, filled))
    extras = {cell for row in filled for cell in row[2:]}
    could_be_agents = extras <= ends or all(cell.isdecimal() for cell in extras | ends)
    if not extras or not could_be_agents:
        return False
    one_row_each = len({row[0] for row in filled}) == len(filled)
    if len(widths) > 1:
        # An edge list has rows of different lengths only if some weights are left out.
        no_repeats = all(len(set(row)) == len(row) for row in filled)
        return max(widths) > 5 or (one_row_each and no_repeats and extras != {"1"})
    # With rows of one length, the extra cells must all be agents that occur as ends too.
    if not extras <= ends:
        return False
    are_names = not any(number(cell) is not None for cell in extras)
    return are_names or (one_row_each and max(widths) > 3 and len(extras) > 2)


def _may_start_with_times(rows: Rows) -> bool:
    """Whether the first column could hold times or row numbers, and the next two the edge."""
    if min(map(len, rows)) < 3:
        return False
    first = _column(rows, 0)
    agents = {cell for row in rows for cell in row[1:3]}
    times = sum(number(cell) is not None or bool(_DATE.match(cell)) for cell in first)
    # A few of the times may be damaged.
    if times < 0.8 * len(first):
        return False
    overlap = _overlap_of_later_columns(rows)
    if not any(number(agent) is not None for agent in agents):
        return overlap > 0
    if len(set(first)) < 3 or len(rows) < _ENOUGH_ROWS or overlap < 1 / 3:
        return False
    are_mostly_no_agents = 2 * len(agents.intersection(first)) < len(set(first))
    if are_mostly_no_agents:
        return True
    # A sorted edge list has a rising first column too, so more evidence is needed.
    has_repeated_contacts = len(rows) > 3 * len(agents)
    return _rises(first) and overlap > 0.6 and (_numbers_rows(first) or has_repeated_contacts)
