"""The three ways to lay opinions out: a snapshot a row, an agent a row, or an opinion a row."""

import contextlib
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from whosways.instances.arrays import Ints, Signs, lacks_minus
from whosways.instances.dynamics import Opinions
from whosways.instances.errors import InputError, excerpt
from whosways.instances.formats.names import as_names
from whosways.instances.formats.opinions.codes import is_usual, label_of
from whosways.instances.formats.opinions.columns import HEADINGS, Columns, word_of
from whosways.instances.formats.opinions.times import NotATimeError, time_ranks
from whosways.instances.formats.tables import number
from whosways.instances.instance import Name
from whosways.instances.limits import check_matrix

LAYOUTS = {"snapshots": "a snapshot a row", "agents": "an agent a row", "long": "an opinion a row"}
_PARTS = {
    "snapshots": ("run", "time"),
    "agents": ("agent",),
    "long": ("run", "agent", "time", "opinion"),
}


@dataclass
class Layout:
    """A table's layout, and the column of each part that it has."""

    name: str
    columns: Columns
    parts: dict[str, int]
    dates: str | None

    @staticmethod
    def of(
        columns: Columns, name: str | None, parts: dict[str, int], dates: str | None
    ) -> "Layout":
        """Complete what the user stated, from the headings."""
        layout = Layout(name or _guess(columns, parts), columns, parts, dates)
        for part in parts:
            if part not in _PARTS[layout.name]:
                raise InputError(f"--{part}-column does not apply to --layout {layout.name}")
        for part in _PARTS[layout.name]:
            if part not in parts and (column := layout._find(part)) is not None:
                parts[part] = column
                columns.free.remove(column)
        if layout.name == "long":
            layout._complete_long()
        elif layout.name == "snapshots" and columns.row_labels() is not None:
            columns.free.remove(0)
            parts["row label"] = 0
        if not layout.opinion_columns:
            raise InputError("has no column left for opinions")
        return layout

    @property
    def opinion_columns(self) -> list[int]:
        return [self.parts["opinion"]] if self.name == "long" else self.columns.free

    def _find(self, part: str) -> int | None:
        columns, words = self.columns, HEADINGS[part]
        if self.name == "long":
            return columns.find((*words, "id") if part == "agent" else words)
        if part == "agent":
            column = columns.find((*words, "id"))
            return _names_column(columns) if column is None else column
        column = columns.find(words)
        # Only `run`, `step` and `time` are reserved. Any other such heading may be an agent's name.
        if column is not None and word_of(columns.heading(column)) not in ("run", "step", "time"):
            column = None if _looks_like_opinions(columns, column) else column
        if column is None and part == "time" and _holds_dates(columns):
            return columns.free[0]
        return column

    def _complete_long(self) -> None:
        lacking = [part for part in ("agent", "time", "opinion") if part not in self.parts]
        if len(lacking) == len(self.columns.free):
            self.parts |= zip(lacking, self.columns.free, strict=True)
        elif lacking:
            raise InputError(
                f"which column holds the {lacking[0]}? Name it with --{lacking[0]}-column"
            )

    def describe(self) -> str:
        named = [f"{part} in {self.columns.title(j)}" for part, j in self.parts.items()]
        header = [] if self.columns.headings else ["no header"]
        return ", ".join([LAYOUTS[self.name], *header, *named])

    def arrange(self, signs: Signs) -> Opinions:
        """Put the opinion columns' values, a table row a row, into snapshots."""
        if self.name == "agents":
            return self._from_agents(signs)
        runs, times = self._runs(), self._times()
        if self.name == "long":
            return self._from_long(signs[:, 0], runs, times)
        columns, order = self.columns, np.lexsort((times, runs))
        agents: tuple[Name, ...] = tuple(range(len(columns.free)))
        if columns.headings:
            agents = _distinct_names(
                [columns.heading(j) for j in columns.free],
                lambda k: f"line {columns.top}, column {columns.number(columns.free[k])}",
                "name it, or leave it out with --ignore (or say --no-header)",
            )
        return Opinions(signs[order], runs[order], agents)

    def _filled(self, part: str) -> list[str]:
        cells = self.columns.cells(self.parts[part])
        if "" in cells:
            raise InputError(
                f"{self.columns.place(cells.index(''), self.parts[part])}: has no {part}"
            )
        return cells

    def _runs(self) -> Ints:
        if "run" not in self.parts:
            return np.zeros(len(self.columns.rows), np.int64)
        return _numbered(_without_decimals(self._filled("run")))[0]

    def _times(self) -> Ints:
        if "time" not in self.parts:
            return np.arange(len(self.columns.rows))
        column = self.parts["time"]
        try:
            cells = self._filled("time")
            return np.array(time_ranks(cells, self.dates, lambda k: self.columns.place(k, column)))
        except NotATimeError as error:
            keep = (
                f", or keep the file's order with --ignore {self.columns.number(column)}"
                if self.name != "long"
                else ""
            )
            raise InputError(f"{error}: name another --time-column{keep}") from None

    def _from_agents(self, signs: Signs) -> Opinions:
        columns = self.columns
        agents: tuple[Name, ...] = tuple(range(len(signs)))
        if (named := self.parts.get("agent")) is not None:
            agents = _distinct_names(
                columns.cells(named),
                lambda k: columns.place(k, named),
                "give each its own name, or use another --agent-column or --layout long",
            )
        if (ranks := _heading_ranks(columns, columns.free, self.dates)) is not None:
            signs = signs[:, np.argsort(ranks, kind="stable")]
        return Opinions(np.ascontiguousarray(signs.T), np.zeros(signs.shape[1], np.int64), agents)

    def _from_long(self, signs: Signs, runs: Ints, times: Ints) -> Opinions:
        agent, names = _numbered(_without_decimals(self._filled("agent")))
        moments, snapshot = np.unique(runs * len(times) + times, return_inverse=True)
        check_matrix(len(moments), len(names))
        cell = snapshot * len(names) + agent
        _, first, group = np.unique(cell, return_index=True, return_inverse=True)
        if (clashes := np.flatnonzero(signs != signs[first[group]])).size:
            row = int(clashes[0])
            earlier = self.columns.lines[first[group[row]]]
            raise InputError(
                f"{self.columns.place(row, self.parts['agent'])}: {excerpt(names[agent[row]])} has "
                f"another opinion at the same time on line {earlier}: "
                "remove one, or name a --run-column or another --time-column"
            )
        snapshots = np.zeros((len(moments), len(names)), np.int8)
        snapshots.flat[cell] = signs
        if lacks_minus(snapshots):
            raise InputError(
                "lists only one of the two opinions, and an absent one counts as missing"
            )
        return Opinions(snapshots, moments // len(times), tuple(as_names(names)))


def _guess(columns: Columns, stated: dict[str, int]) -> str:
    def has(part: str, *more: str) -> bool:
        return part in stated or columns.find((*HEADINGS[part], *more)) is not None

    if "opinion" in stated or {"agent", "time"} <= stated.keys():
        return "long"
    named = stated.get("agent", columns.find((*HEADINGS["agent"], "id")))
    if named in columns.free and _looks_like_opinions(columns, named) and not has("opinion"):
        return "snapshots"  # an agent that happens to be called so
    if has("agent", "id") and (has("opinion") or (has("time") and len(columns.free) <= 3)):
        return "long"
    if has("time") and has("opinion") and len(columns.free) == 2:
        return "long"  # and it lacks its agents
    if has("agent") and not has("time"):
        return "agents"
    labels = columns.row_labels()
    if labels is None or has("time") or _holds_dates(columns):
        return "snapshots"
    if all(number(cell) is not None for cell in columns.cells(labels)):
        return "snapshots"
    if _heading_ranks(columns, columns.free[1:], None) is not None:
        return "agents"
    raise InputError(
        f"{columns.place(0, labels)}: {excerpt(columns.rows[0][labels])} may name an agent or a "
        "snapshot: say --layout agents or --layout snapshots"
    )


def _looks_like_opinions(columns: Columns, column: int) -> bool:
    return len(columns.rows) > 2 and all(map(is_usual, map(label_of, set(columns.cells(column)))))


def _holds_dates(columns: Columns) -> bool:
    """Whether the first free column starts with what can only be a date."""
    first = columns.rows[0][columns.free[0]] if columns.free else ""
    return bool(re.match(r"[0-9]{1,4}([-./])[0-9]{1,2}\1[0-9]{1,4}\b", first))


def _names_column(columns: Columns) -> int | None:
    """The first free column, if it labels the rows or holds mostly distinct text."""
    if columns.row_labels() is not None or not columns.free:
        return columns.row_labels()
    cells = set(map(label_of, columns.cells(columns.free[0])))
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


def _numbered(cells: list[str]) -> tuple[Ints, list[str]]:
    """Each cell's position among the distinct ones, and those in order of appearance."""
    position = {cell: k for k, cell in enumerate(dict.fromkeys(cells))}
    return np.array([position[cell] for cell in cells]), list(position)


def _distinct_names(cells: list[str], place: Callable[[int], str], fix: str) -> tuple[Name, ...]:
    cells = _without_decimals(cells)
    seen: Counter[str] = Counter()
    for index, cell in enumerate(cells):
        seen[cell] += 1
        if not cell or seen[cell] > 1:
            fault = f"the agent {excerpt(cell)} is repeated" if cell else "an agent has no name"
            raise InputError(f"{place(index)}: {fault}: {fix}")
    return tuple(as_names(cells))
