"""The three ways to lay opinions out: a snapshot a row, an agent a row, or an opinion a row."""

import contextlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from whosways.formats.advice import Arguments, Refusal
from whosways.formats.names import as_names
from whosways.formats.opinions.codes import is_usual, label_of
from whosways.formats.opinions.columns import HEADINGS, Columns, role_word
from whosways.formats.opinions.indexes import (
    looks_like_opinions,
    refuse_other_data,
    take_indexes,
)
from whosways.formats.opinions.panels import (
    Panel,
    are_runs_of_snapshots,
    find_panel,
    names_an_agent,
    possible_opinions,
    wave_columns,
)
from whosways.formats.opinions.runs import number_pairs, restarts, split_at_restarts
from whosways.formats.opinions.times import NotATimeError, time_ranks
from whosways.formats.tables import NOT_AVAILABLE, number
from whosways.instances.arrays import Ints, Signs, lacks_minus
from whosways.instances.dynamics import Opinions
from whosways.instances.instance import Name
from whosways.instances.limits import check_matrix
from whosways.runtime.errors import InputError, excerpt

LAYOUTS = {"snapshots": "a snapshot a row", "agents": "an agent a row", "long": "an opinion a row"}
_PARTS = {
    "snapshots": ("run", "time"),
    "agents": ("agent",),
    "long": ("run", "agent", "time", "opinion"),
}


@dataclass
class Layout:
    """A table's layout, and the column of each part that it has.

    Attributes
    ----------
    name
        A key of `LAYOUTS`.
    parts
        The column of the run, the time, the agent and the opinion. Several columns may together
        give the run: the further ones have keys such as `run 3`.
    dates, breaks
        One of `DATE_ORDERS` and one of `RUN_BREAKS`, if the user chose them.
    left_out
        The indexes and covariates that play no part.
    may_be_long
        Whether snapshots were preferred to a panel with several possible columns of opinions.
    """

    name: str
    columns: Columns
    parts: dict[str, int]
    dates: str | None
    breaks: str | None = None
    left_out: list[int] = field(default_factory=list)
    may_be_long: bool = False
    warnings: list[str] = field(default_factory=list)

    @staticmethod
    def of(
        columns: Columns, name: str | None, parts: dict[str, int], dates: str | None, numeric: bool
    ) -> "Layout":
        """Complete what the user stated, from the headings and the columns that only count."""
        refuse_other_data(columns)
        warnings = []
        panel = find_panel(columns, parts) if name in (None, "long") else None
        is_open = not (name or parts.keys() - {"time"})
        if panel and is_open and are_runs_of_snapshots(columns, panel, numeric):
            runs = columns.title(panel.agent)
            warnings.append(f"{runs} is not read as agents: if it is, name an --opinion-column")
            panel = None
        waves = wave_columns(columns) if name in (None, "agents") and not panel else []
        name = name or ("long" if panel else "agents" if waves else _guess_layout(columns, parts))
        layout = Layout(name, columns, parts, dates, may_be_long=bool(warnings), warnings=warnings)
        for part, place in {"agent": panel.agent, "time": panel.time}.items() if panel else ():
            if part not in parts:
                parts[part] = place
                columns.free.remove(place)

        for part in parts:
            if part not in _PARTS[layout.name]:
                raise InputError(f"--{part}-column does not apply to --layout {layout.name}")
        for part in _PARTS[layout.name]:
            if part not in parts and (column := layout._find(part)) is not None:
                parts[part] = column
                columns.free.remove(column)
        if layout.name == "long":
            layout._complete_long(panel, numeric)
        elif waves:
            layout.left_out = [j for j in columns.free if j not in waves]
            columns.free = [j for j in waves if j in columns.free]
        elif layout.name == "snapshots":
            layout._use_index()
            layout.left_out = take_indexes(columns, parts, numeric)
        if not layout.opinion_columns:
            raise InputError("has no column left for opinions")
        return layout

    def _use_index(self) -> None:
        """Take a DataFrame's ordered index as the time, and its outer levels as the run.

        A file's row labels are the time only if they start again.
        """
        columns = self.columns
        levels = self.columns.levels
        if not levels and columns.row_labels() is not None:
            columns.free.remove(0)
            labels = columns.cells(0)
            counted = all(label.isdecimal() and len(label) < 18 for label in labels)
            again = counted and restarts(np.array(labels, np.int64)) is not None
            self.parts["time" if again and "time" not in self.parts else "row label"] = 0
        for level in range(levels):
            if level in self.parts.values() or (
                columns.heading(level) and level not in columns.free
            ):
                continue
            columns.free = [j for j in columns.free if j != level]
            if level < levels - 1:
                self.parts[f"run {level + 1}" if "run" in self.parts else "run"] = level
            elif "time" not in self.parts and (levels > 1 or self._is_ordered(level)):
                self.parts["time"] = level

    def _is_ordered(self, level: int) -> bool:
        values = np.array([number(cell) or 0 for cell in self.columns.cells(level)])
        rises = (np.diff(values) > 0).any()
        falls = (np.diff(values) < 0).any()
        ranks = np.unique(values, return_inverse=True)[1]
        if not (rises and falls) or restarts(ranks) is not None:
            return True
        self.warnings.append("its index is out of order, and is not read as time: sort it if it is")
        return False

    @property
    def opinion_columns(self) -> list[int]:
        return [self.parts["opinion"]] if self.name == "long" else self.columns.free

    @property
    def other_opinion_columns(self) -> list[int]:
        """The columns that --opinion-column might name instead."""
        if self.name == "long":
            return self.left_out
        return self.columns.free if self.may_be_long else []

    def _find(self, part: str) -> int | None:
        """The free column that plays this part, if its heading or its cells show one."""
        columns = self.columns
        words = HEADINGS[part]
        if self.name == "long":
            more = {"agent": ("id",), "run": ("trial", "replicate", "simulation", "experiment")}
            return columns.find((*words, *more.get(part, ())))
        if part == "agent":
            column = columns.find((*words, "id"))
            if column is None and columns.free and names_an_agent(columns.heading(columns.free[0])):
                column = None if looks_like_opinions(columns, columns.free[0]) else columns.free[0]
            return _names_column(columns) if column is None else column
        column = columns.find(words)
        # Only `run`, `step` and `time` are reserved. Any other such heading may be an agent's name.
        if column is not None and role_word(columns.heading(column)) not in ("run", "step", "time"):
            column = None if looks_like_opinions(columns, column) else column
        if column is None and part == "time" and _holds_dates(columns):
            return columns.free[0]
        return column

    def _complete_long(self, panel: Panel | None, numeric: bool) -> None:
        columns = self.columns
        parts = self.parts

        lacking = [part for part in ("agent", "time", "opinion") if part not in parts]
        if len(lacking) == len(columns.free):
            parts |= zip(lacking, columns.free, strict=True)
            return
        possible = columns.free
        if lacking == ["opinion"]:
            possible = possible_opinions(columns, parts["agent"], parts["time"], numeric)
        if lacking == ["opinion"] and len(possible) == 1:
            parts["opinion"] = possible[0]
        elif lacking:
            remedies = [{f"{lacking[0]}_column": columns.name(j)} for j in possible]
            if panel and panel.may_be_runs:
                remedies.insert(2, {"layout": "snapshots", "run_column": columns.name(panel.agent)})
            names = ", ".join(excerpt(columns.name(j)) for j in possible[:12]) or "none"
            raise Refusal(f"which column holds the {lacking[0]}? It may be {names}", *remedies)
        self.left_out = [j for j in columns.free if j not in parts.values()]

    def describe(self) -> str:
        named = [f"{part} in {self.columns.title(j)}" for part, j in self.parts.items()]
        header = [] if self.columns.headings else ["no header"]
        what = "the index in " if self.name == "snapshots" else ""
        named += [f"without {what}{self.columns.title(j)}" for j in self.left_out[:8]]
        named += [f"and {len(self.left_out) - 8} more"] if self.left_out[8:] else []
        return ", ".join([LAYOUTS[self.name], *header, *named])

    def arrange(self, signs: Signs) -> Opinions:
        """Put the opinion columns' values, which are in the table's order, into snapshots."""
        if self.name == "agents":
            return self._from_agents(signs)
        runs = self._runs()
        times = self._times()
        if self.name == "long":
            return self._from_long(signs[:, 0], runs, times)
        runs = self._split(runs, times)
        columns = self.columns
        order = np.lexsort((times, runs))
        agents: tuple[Name, ...] = tuple(range(len(columns.free)))
        if columns.headings:
            agents = _distinct_names(
                [columns.heading(j) for j in columns.free],
                lambda k: f"line {columns.top}, column {columns.number(columns.free[k])}",
                lambda k: [{"ignore": [str(columns.number(columns.free[k]))]}, {"header": False}],
            )
        return Opinions(signs[order], runs[order], agents)

    def _required_cells(self, part: str) -> list[str]:
        cells = self.columns.cells(self.parts[part])
        if "" in cells:
            raise InputError(
                f"{self.columns.place(cells.index(''), self.parts[part])}: has no {part}"
            )
        return cells

    def _runs(self) -> Ints:
        """Each row's run, as far as columns and blank lines say."""
        runs = np.zeros(len(self.columns.rows), np.int64)
        for part in (part for part in self.parts if part.startswith("run")):
            cells = self._required_cells(part)
            if absent := [cell for cell in set(cells) if cell.lower() in NOT_AVAILABLE]:
                place = self.columns.place(min(map(cells.index, absent)), self.parts[part])
                raise InputError(f"{place}: has no run")
            runs = number_pairs(runs, _numbered(_plain_ids(cells))[0])
        if self.breaks == "blank-lines":
            runs = number_pairs(
                runs, np.searchsorted(self.columns.breaks, np.arange(len(runs)), "right")
            )
        return runs

    def _split(self, runs: Ints, times: Ints) -> Ints:
        """Begin a new run wherever the time starts again, and say what is doubtful."""
        if self.breaks == "none":
            return runs
        runs = number_pairs(runs, split_at_restarts(runs, times))
        if self.breaks is not None:
            return runs
        _, copies = np.unique(number_pairs(runs, times), return_counts=True)
        within = np.diff(runs) == 0
        steps = np.diff(times)
        falls = within & (steps < 0)
        rises = within & (steps > 0)
        stretches = np.diff(np.flatnonzero(np.r_[True, falls | ~within, True]))
        if falls.any() and rises.any() and (copies.max() > 1 or stretches.min() > 1):
            self.warnings.append(
                "its times are out of order, and are sorted: if it holds several runs, name a "
                "--run-column"
            )
        elif copies.min() == copies.max() > 1:
            self.warnings.append(
                f"each time has {copies[0]} snapshots, which are read in turn: if they belong to "
                "different runs, name a --run-column"
            )
        gaps = [row for row in self.columns.breaks if within[row - 1]]
        if gaps and len(gaps) < within.sum():
            self.warnings.append(
                f"line {self.columns.lines[gaps[0]]}: follows a blank line: if each of those "
                "begins a new run, say --run-breaks blank-lines"
            )
        return runs

    def agent_of_rows(self) -> tuple[Ints, list[str]]:
        """In a long table: each row's agent, and the agents' names."""
        return _numbered(_plain_numbers(self._required_cells("agent")))

    def _times(self) -> Ints:
        """The rank of each row's time."""
        if "time" not in self.parts:
            return np.arange(len(self.columns.rows))
        column = self.parts["time"]
        try:
            cells = self._required_cells("time")
            return np.array(time_ranks(cells, self.dates, lambda k: self.columns.place(k, column)))
        except NotATimeError as error:
            ignore = {"ignore": [self.columns.name(column)]}
            others = (j for j in self.columns.free if not looks_like_opinions(self.columns, j))
            remedies = [ignore | {"time_column": self.columns.name(j)} for j in others]
            raise Refusal(str(error), ignore, *remedies) from None

    def _from_agents(self, signs: Signs) -> Opinions:
        columns = self.columns
        agents: tuple[Name, ...] = tuple(range(len(signs)))
        if (named := self.parts.get("agent")) is not None:
            agents = _distinct_names(
                columns.cells(named),
                lambda k: columns.place(k, named),
                lambda k: [
                    {"ignore": [columns.name(named)], "layout": "agents"},
                    {"layout": "long"},
                ],
            )
        if (ranks := _heading_ranks(columns, columns.free, self.dates)) is not None:
            signs = signs[:, np.argsort(ranks, kind="stable")]
        return Opinions(np.ascontiguousarray(signs.T), np.zeros(signs.shape[1], np.int64), agents)

    def _from_long(self, signs: Signs, runs: Ints, times: Ints) -> Opinions:
        agent, names = self.agent_of_rows()
        if self.breaks != "none":
            runs = number_pairs(runs, _shared_restarts(number_pairs(runs, agent), times))
        moments, snapshot = np.unique(runs * len(times) + times, return_inverse=True)
        check_matrix(len(moments), len(names))
        cell = snapshot * len(names) + agent
        _, first, group = np.unique(cell, return_index=True, return_inverse=True)
        if (clashes := np.flatnonzero(signs != signs[first[group]])).size:
            row = int(clashes[0])
            earlier = self.columns.lines[first[group[row]]]
            others = list(map(self.columns.name, self.left_out))
            raise Refusal(
                f"{self.columns.place(row, self.parts['agent'])}: {excerpt(names[agent[row]])} has "
                f"another opinion at the same time on line {earlier}, so they cannot both hold",
                *({part: name} for name in others for part in ("run_column", "time_column")),
            )
        snapshots = np.zeros((len(moments), len(names)), np.int8)
        snapshots.flat[cell] = signs
        if lacks_minus(snapshots):
            raise InputError(
                "lists only one of the two opinions, and an absent one counts as missing"
            )
        return Opinions(snapshots, moments // len(times), tuple(as_names(names)))


def _shared_restarts(series: Ints, times: Ints) -> Ints:
    """Each row's run in a long table, if every agent's times start again equally often; else 0."""
    runs = split_at_restarts(series, times)
    lengths = np.bincount(number_pairs(series, runs))
    even = len(lengths) == (series.max() + 1) * (runs.max() + 1) and lengths.min() > 1
    return runs if even else np.zeros_like(runs)


def _guess_layout(columns: Columns, stated: dict[str, int]) -> str:
    def has(part: str, *more: str) -> bool:
        return part in stated or columns.find((*HEADINGS[part], *more)) is not None

    if "opinion" in stated or {"agent", "time"} <= stated.keys():
        return "long"
    named = stated.get("agent", columns.find((*HEADINGS["agent"], "id")))
    if named in columns.free and looks_like_opinions(columns, named) and not has("opinion"):
        # It is an agent that happens to have such a name.
        return "snapshots"
    if has("agent", "id") and (has("opinion") or (has("time") and len(columns.free) <= 3)):
        return "long"
    if has("time") and has("opinion") and len(columns.free) == 2:
        # It lacks its column of agents, which is then reported.
        return "long"
    if has("agent") and not has("time"):
        return "agents"
    labels = columns.row_labels()
    if labels is None or has("time") or _holds_dates(columns):
        return "snapshots"
    if all(number(cell) is not None for cell in columns.cells(labels)):
        return "snapshots"
    if _heading_ranks(columns, columns.free[1:], None) is not None:
        return "agents"
    fault = f"{excerpt(columns.rows[0][labels])} may name an agent or a snapshot"
    raise Refusal(
        f"{columns.place(0, labels)}: {fault}", {"layout": "agents"}, {"layout": "snapshots"}
    )


def _holds_dates(columns: Columns) -> bool:
    """Whether the first free column starts with what can only be a date."""
    first = columns.rows[0][columns.free[0]] if columns.free else ""
    return bool(re.match(r"[0-9]{1,4}([-./])[0-9]{1,2}\1[0-9]{1,4}\b", first))


def _names_column(columns: Columns) -> int | None:
    """The first free column, if it labels or counts the rows, or holds mostly distinct text."""
    if columns.row_labels() is not None or not columns.free:
        return columns.row_labels()
    first = columns.cells(columns.free[0])
    if len(first) > 5 and first in (
        [str(k + start) for k in range(len(first))] for start in (0, 1)
    ):
        return columns.free[0]
    cells = set(map(label_of, first))
    cells -= {label_of(row[j]) for row in columns.rows[:50] for j in columns.free[1:50]}
    texts = [cell for cell in cells if number(cell) is None and not is_usual(cell)]
    return columns.free[0] if 2 * len(texts) > len(columns.rows) else None


def _heading_ranks(columns: Columns, among: list[int], dates: str | None) -> list[int] | None:
    """The order of these columns, if their headings are times."""
    with contextlib.suppress(NotATimeError):
        if columns.headings and among:
            headings = [columns.heading(j) for j in among]
            return time_ranks(
                headings, dates, lambda k: f"line {columns.top}, column {columns.number(among[k])}"
            )
    return None


def _without_decimals(cells: list[str]) -> list[str]:
    """Ids as they were before a program stored them as floats: 14009.0 is 14009."""
    whole = {cell: re.sub(r"^(-?[0-9]+)[.,]0$", r"\1", cell) for cell in set(cells)}
    return [whole[cell] for cell in cells]


def _plain_ids(cells: list[str]) -> list[str]:
    plain = {cell: unicodedata.normalize("NFKC", cell) for cell in set(cells)}
    return _without_decimals([plain[cell] for cell in cells])


def _plain_numbers(cells: list[str]) -> list[str]:
    """Numbers in their plain digits. Other names stay as they are written."""
    return [
        plain if plain.isdecimal() else cell
        for cell, plain in zip(_without_decimals(cells), _plain_ids(cells), strict=True)
    ]


def _numbered(cells: list[str]) -> tuple[Ints, list[str]]:
    """Each cell's position among the distinct ones, and those in order of appearance."""
    position = {cell: k for k, cell in enumerate(dict.fromkeys(cells))}
    return np.array([position[cell] for cell in cells]), list(position)


def _distinct_names(
    cells: list[str], place: Callable[[int], str], remedies: Callable[[int], list[Arguments]]
) -> tuple[Name, ...]:
    cells = _without_decimals(cells)
    seen: Counter[str] = Counter()
    for index, cell in enumerate(cells):
        seen[cell] += 1
        if not cell or seen[cell] > 1:
            fault = f"the agent {excerpt(cell)} is repeated" if cell else "an agent has no name"
            raise Refusal(f"{place(index)}: {fault}", *remedies(index))
    return tuple(as_names(cells))
