"""One target agent's examples."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from whosways.instances.arrays import (
    Flags,
    Signs,
    aligned,
    flag_vector,
    in_row_order,
    lacks_minus,
    opinion_pair,
    sign_matrix,
)
from whosways.instances.rules import MAJORITY, Rule, as_rule
from whosways.runtime.errors import InputError, excerpt, expect, notices, whole_number

Name = str | int


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """The examples of one target agent, and the rule that it follows. Immutable.

    Parameters
    ----------
    matching
        An example a row and a candidate a column: +1 where the candidate held the opinion that
        the target ended with, −1 where it held the other, and 0 where it held none.
    changed
        For each example, whether the target changed its opinion.
    rule
        The threshold rule, or its name.
    agents
        A name for each candidate; by default the columns of a DataFrame.
    """

    matching: Signs
    changed: Flags
    rule: Rule
    agents: tuple[Name, ...] | None

    def __init__(
        self,
        matching: ArrayLike,
        changed: ArrayLike,
        rule: Rule | str = MAJORITY,
        agents: Iterable[Any] | None = None,
    ) -> None:
        if hasattr(matching, "columns"):
            agents, changed = _from_frame(matching, agents, changed)
        names = None if agents is None else agent_names(agents)
        if isinstance(matching, list | tuple) and not matching:
            matching = np.zeros((0, len(names or ())), np.int8)
        matrix = sign_matrix(matching, "matching")
        outcomes = flag_vector(changed, "changed")
        if len(outcomes) != len(matrix):
            raise InputError(f"matching has {len(matrix)} rows, but changed has {len(outcomes)}")
        if names is not None and len(names) != matrix.shape[1]:
            raise InputError(f"matching has {matrix.shape[1]} columns, but agents has {len(names)}")
        # A −1 among the first rows spares nearly every instance the full scan.
        if b"\xff" not in matrix[:9].tobytes() and lacks_minus(matrix):
            notices.warning("matching is all 0 or 1, and 0 means no opinion: is -1 meant?")
        matrix.flags.writeable = outcomes.flags.writeable = False
        self.__dict__.update(matching=matrix, changed=outcomes, rule=as_rule(rule), agents=names)

    @classmethod
    def from_opinions(
        cls,
        before: ArrayLike,
        after: ArrayLike,
        target: Name,
        rule: Rule | str = MAJORITY,
        agents: Iterable[Any] | None = None,
    ) -> "Instance":
        """Apply the matching transformation to raw opinions.

        `before` and `after` have an update a row and an agent a column: ±1, or 0 for missing.
        The candidates are all columns but `target`, named by `agents` or else by position.
        Examples that lack the target's own opinion are left out.
        """
        if hasattr(before, "columns"):
            after = aligned(before, after)
            agents = before.columns if agents is None else agents
        first, second = opinion_pair(before, after)
        count = first.shape[1]
        names = tuple(range(count)) if agents is None else agent_names(agents)
        if len(names) != count:
            raise InputError(f"the opinions have {count} columns, but agents has {len(names)}")
        return target_instance(first, second, target_position(target, names), as_rule(rule), names)

    @property
    def num_examples(self) -> int:
        """m, the rows of `matching`."""
        return len(self.matching)

    @property
    def num_candidates(self) -> int:
        """n, the columns of `matching`."""
        return int(self.matching.shape[1])

    def names(self, columns: Iterable[int]) -> list[Name]:
        """The names of these columns, or their positions if the candidates have no names."""
        return [self.agents[j] if self.agents else j for j in columns]

    def select(
        self, rows: Sequence[int] | None = None, columns: Sequence[Name] | None = None
    ) -> Self:
        """The instance made of these examples and candidates (by default all), in this order."""
        m, n = self.matching.shape
        rows = list(range(m)) if rows is None else _indices(rows, "row", "rows", m)
        kept = list(range(n)) if columns is None else _columns(self, columns, "columns")
        agents = None if self.agents is None else self.names(kept)
        names = None if agents is None else agent_names(agents)
        matching = np.ascontiguousarray(self.matching[rows][:, kept])
        return cast(
            Self, adopted_instance(matching, self.changed[rows], self.rule, names, type(self))
        )

    def with_rule(self, rule: Rule | str) -> "Instance":
        """The same examples under another rule."""
        return adopted_instance(self.matching, self.changed, as_rule(rule), self.agents)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Instance)
            and (self.rule, self.agents) == (other.rule, other.agents)
            and np.array_equal(self.matching, other.matching)
            and np.array_equal(self.changed, other.changed)
        )

    def __hash__(self) -> int:
        return hash((self.matching.tobytes(), self.changed.tobytes(), self.rule, self.agents))

    def __reduce__(self) -> tuple[Any, ...]:
        # Not by its attributes, since a copied array would be writable again.
        return adopted_instance, (self.matching, self.changed, self.rule, self.agents, type(self))

    def __repr__(self) -> str:
        return (
            f"<Instance: {self.num_examples} examples, "
            f"{self.num_candidates} candidates, {self.rule}>"
        )


def _from_frame(frame: Any, agents: Iterable[Any] | None, changed: Any) -> tuple[Any, Any]:
    """The names, unless the columns are only numbered; and the outcomes in the frame's order."""
    if agents is None and list(frame.columns) != list(range(len(frame.columns))):
        agents = frame.columns
    return agents, in_row_order(frame, changed, "changed") if hasattr(changed, "loc") else changed


def column_set(instance: Instance, columns: Iterable[Name], what: str) -> tuple[int, ...]:
    """Check column positions or agents' names, and return positions, sorted and without repeats."""
    expect(instance, Instance)
    return tuple(sorted(set(_columns(instance, columns, what))))


def _columns(instance: Instance, values: Iterable[Name], what: str) -> list[int]:
    listed = _listed(values, "column", what)
    if any(isinstance(value, str) for value in listed):
        listed = positions(listed, instance.agents, what)
    return _indices(listed, "column", what, instance.num_candidates)


def columns_by_name(agents: Sequence[Name] | None) -> dict[str, int]:
    """Each agent's column, by its name as text. Of the agents 7 and "7", the text wins."""
    by_text = {str(name): j for j, name in enumerate(agents or ())}
    return by_text | {name: j for j, name in enumerate(agents or ()) if isinstance(name, str)}


def positions(values: Iterable[Name], agents: Sequence[Name] | None, what: str) -> list[Any]:
    """Text is an agent's name, and a number is always a position. The agent named 7 is "7"."""
    by_text = columns_by_name(agents)
    found = []
    for value in values:
        if isinstance(value, str) and value not in by_text:
            raise InputError(f"{what}: no agent is called {excerpt(value)}")
        found.append(by_text[value] if isinstance(value, str) else value)
    return found


def target_position(target: Name, agents: Sequence[Name]) -> int:
    return whole_number(positions([target], agents, "target")[0], "target", most=len(agents) - 1)


def _listed(values: Iterable[Any], kind: str, what: str) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list of {kind} positions, not {excerpt(values)}")
    return list(values)


def _indices(values: Iterable[int], kind: str, what: str, count: int) -> list[int]:
    name = f"a {kind} in {what}"
    return [whole_number(value, name, most=count - 1) for value in _listed(values, kind, what)]


def instance_of(holder: Any) -> Instance:
    """An instance, or that of a generated item, a certificate or a false negative."""
    instance = holder if isinstance(holder, Instance) else getattr(holder, "instance", None)
    if not isinstance(instance, Instance):
        raise InputError(f"expected Instance, not {type(holder).__name__}")
    return instance


def agent_names(agents: Iterable[Any]) -> tuple[Name, ...]:
    """Names as files can hold them: whole numbers stay so, and anything else becomes text."""
    if isinstance(agents, str) or not isinstance(agents, Iterable):
        raise InputError(f"agents must be a list of names, not {excerpt(agents)}")
    names = tuple(agents)
    if not set(map(type, names)) <= {str, int}:
        names = tuple(int(a) if isinstance(a, int | np.integer) else str(a) for a in names)
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise InputError(f"two agents are both called {excerpt(repeated)}")
    return names


def target_instance(
    before: Signs, after: Signs, target: int, rule: Rule, agents: tuple[Name, ...] | None
) -> Instance:
    """`Instance.from_opinions`, for arguments that are already checked."""
    start = before[:, target]
    end = after[:, target]
    known = (start != 0) & (end != 0)
    if not known.all():
        before = before[known]
        start = start[known]
        end = end[known]
    others = np.concatenate((before[:, :target], before[:, target + 1 :]), axis=1)
    others *= end[:, None]
    names = agents and agents[:target] + agents[target + 1 :]
    return adopted_instance(np.ascontiguousarray(others), start != end, rule, names)


def adopted_instance(
    matching: Signs,
    changed: Flags,
    rule: Rule,
    agents: tuple[Name, ...] | None,
    kind: type[Instance] = Instance,
) -> Instance:
    """An instance of arrays that are known to be valid, and that no one else will write to."""
    matching.setflags(write=False)
    changed.setflags(write=False)
    instance = object.__new__(kind)
    instance.__dict__.update(matching=matching, changed=changed, rule=rule, agents=agents)
    return instance
