"""Panel data: a row for each agent and time, or for each agent with a column for each wave."""

import re
from itertools import groupby, pairwise, permutations
from typing import NamedTuple

from whosways.formats.advice import Refusal
from whosways.formats.opinions.codes import is_missing, label_of
from whosways.formats.opinions.columns import HEADINGS, Columns, role_word
from whosways.formats.opinions.indexes import looks_like_opinions, names_a_run, names_a_time
from whosways.formats.tables import heading_word, number
from whosways.runtime.errors import InputError

_IDENTIFIER = re.compile(
    rf".*id|id.*|{'|'.join(HEADINGS['agent'])}|respondent|individual|household|student|patient|"
    r"unit|case|country|state|county|region|city|village|school|firm|company"
)
_WAVE = re.compile(
    r"(?P<stem>.*(wave|time|year|round|period|week|month|day|visit))[0-9]+|(?P<dated>\D+)(19|20)[0-9]{2}"
)
_SHORT_WAVE = re.compile(r"(?P<stem>.*[twy])[0-9]+")
#: An identifier or a time without a telling heading is among so many first columns.
_LEADING = 4
#: A panel has at least this share of all pairs of an agent and a time, or half that if both
#: headings say so.
_LEAST_FILLED = 0.5
_LEAST_DISTINCT = 0.75
#: A column with more labels than this is a measurement, and no scale of opinion.
_LONGEST_SCALE = 11


class Panel(NamedTuple):
    """The columns of a grid. It `may_be_runs` if the identifier's heading tells nothing."""

    agent: int
    time: int
    may_be_runs: bool


def names_an_agent(heading: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(heading_word(heading))) and not names_a_run(heading)


def find_panel(columns: Columns, stated: dict[str, int]) -> Panel | None:
    """Two columns that repeat in a grid, and are not the runs and times of snapshots."""
    if not columns.headings and len(columns.free) + len(stated) != 3:
        return None
    heading = columns.heading
    named = [j for j in columns.free if names_an_agent(heading(j)) or names_a_time(heading(j))]
    indexes = [
        j for j in [*named[:8], *columns.free[:_LEADING]] if not looks_like_opinions(columns, j)
    ]
    run = stated.get("run", columns.find(HEADINGS["run"]))
    usable = [j for j in dict.fromkeys([*stated.values(), *indexes]) if j != run]
    for agent, time in permutations(usable, 2):
        if (stated.get("agent", agent), stated.get("time", time)) != (agent, time):
            continue
        is_agent = "agent" in stated or names_an_agent(heading(agent))
        is_time = "time" in stated or names_a_time(heading(time))
        may_be_agent = is_agent or not (names_a_time(heading(agent)) or names_a_run(heading(agent)))
        is_other = names_an_agent(heading(time)) or names_a_run(heading(time))
        may_be_time = is_time or not (is_other or any(names_a_time(heading(j)) for j in usable))
        is_free = {agent, time}.isdisjoint(
            j for p, j in stated.items() if p not in ("agent", "time")
        )
        if (
            may_be_agent
            and may_be_time
            and is_free
            and _is_grid(columns, agent, time, run, is_agent + is_time)
        ):
            return Panel(agent, time, not is_agent)
    return None


def _labels(cells: list[str]) -> list[str]:
    labels = {cell: cell if number(cell) is None else label_of(cell) for cell in set(cells)}
    return [labels[cell] for cell in cells]


def _is_grid(columns: Columns, agent: int, time: int, run: int | None, hints: int) -> bool:
    """The fewer `hints` the headings give, the more regular it must be."""
    agents, times = (_labels(columns.cells(column)) for column in (agent, time))
    runs = [""] * len(times) if run is None else columns.cells(run)
    counts = len(set(agents)), len(set(times))
    if min(counts) < 2 or max(counts) == len(times) or not re.search("[0-9]", times[0]):
        return False
    # A few repeated rows must not turn a panel into something else. They are checked later.
    if len(set(zip(runs, agents, times, strict=True))) < len(times) * (
        _LEAST_DISTINCT if hints == 2 else 1
    ):
        return False
    filled = len(times) / (counts[0] * counts[1] * len(set(runs)))
    in_blocks = [len(list(groupby(cells))) == len(set(cells)) for cells in (agents, times)]
    if not hints:
        has_names = all(number(name) is None for name in set(agents))
        return filled == 1 and (in_blocks[0] or (has_names and in_blocks[1]))
    return filled >= _LEAST_FILLED / hints and (hints == 2 or any(in_blocks))


def possible_opinions(columns: Columns, agent: int, time: int, numeric: bool) -> list[int]:
    """The free columns that vary within an agent and within a time, the two-valued ones first.

    Measurements with many values count only if a cut-off is given, or nothing else is left.
    """
    sizes = {}
    keys = [_labels(columns.cells(column)) for column in (agent, time)]
    for column in columns.free:
        cells = _labels(columns.cells(column))
        if all(len(set(zip(key, cells, strict=True))) > len(set(key)) for key in keys):
            sizes[column] = sum(not is_missing(label) for label in {*map(label_of, set(cells))})
    ranked = sorted(sizes, key=sizes.__getitem__)
    return [j for j in ranked if numeric or sizes[j] <= _LONGEST_SCALE] or ranked or columns.free


def are_runs_of_snapshots(columns: Columns, panel: Panel, numeric: bool) -> bool:
    """Whether the identifier may be a run, and the columns beside the grid may all be agents."""
    cells = {j: set(columns.cells(j)) for j in columns.free if j not in panel[:2]}
    others = {j for j in cells if numeric or len(cells[j]) < len(columns.rows)}
    varying = others.intersection(possible_opinions(columns, panel.agent, panel.time, numeric=True))
    labels = {label for j in others for label in map(label_of, cells[j]) if not is_missing(label)}
    are_alike = (
        numeric
        or len(labels) <= 2
        or (len(others) > 2 and len({looks_like_opinions(columns, j) for j in others}) == 1)
    )
    return panel.may_be_runs and len(varying) > max(1, len(others) / 2) and are_alike


def wave_columns(columns: Columns) -> list[int]:
    """The columns such as `wave1` and `wave2`, if they make the table one with an agent a row."""
    if not columns.headings or any(names_a_time(columns.heading(j)) for j in columns.free):
        return []
    has_ids = any(names_an_agent(columns.heading(j)) for j in columns.free[:1])
    by_stem: dict[str, list[int]] = {}
    for column in columns.free:
        word = heading_word(columns.heading(column))
        if found := _WAVE.fullmatch(word) or (_SHORT_WAVE.fullmatch(word) if has_ids else None):
            by_stem.setdefault(found["stem"] or found["dated"], []).append(column)
    series = [own for own in by_stem.values() if len(own) > 1]
    in_series = sum(map(len, series))
    if not series or not (has_ids or in_series >= len(columns.free) - 1):
        return []
    if len(series) > 1:
        rest = [
            [columns.name(j) for other in series if other != own for j in other] for own in series
        ]
        examples = " and ".join(columns.title(own[0]) for own in series[:2])
        fault = f"has several variables in waves, such as {examples}"
        raise Refusal(fault, *({"ignore": ignored} for ignored in rest))
    return series[0]


def refuse_events(columns: Columns) -> None:
    """Refuse a table that has a time and an agent in each row, but no grid of them."""
    if not 2 <= columns.width <= _LEADING:
        return
    times = [number(cell) for cell in columns.cells(0)]
    agents = columns.cells(1)
    rises = None not in times and all((a or 0) <= (b or 0) for a, b in pairwise(times))
    is_uneven = rises and len({(b or 0) - (a or 0) for a, b in pairwise(times)}) > 2
    are_ids = 2 < len(set(agents)) <= len(agents) / 2
    is_named = role_word(columns.heading(1)) not in HEADINGS["opinion"]
    others = set().union(*(columns.cells(j) for j in range(2, columns.width)))
    if is_uneven and are_ids and is_named and others.isdisjoint(agents):
        raise InputError(
            "looks like a list of events, each with a time and an agent: bin the times, and write "
            "each agent's opinion for each bin"
        )
