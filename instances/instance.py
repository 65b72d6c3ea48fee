"""One target agent's examples."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self, cast, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from whosways.instances.arrays import (
    Flags,
    Labelled,
    Signs,
    aligned,
    flag_vector,
    in_row_order,
    is_frame,
    lacks_minus,
    opinion_pair,
    sign_matrix,
)
from whosways.instances.rules import MAJORITY, Rule, as_rule
from whosways.runtime.deferred import pd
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
        agents: Iterable[object] | None = None,
    ) -> None:
        if is_frame(matching):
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
        # Nearly every instance has a −1, the byte 0xFF, in its first rows, and needs no full scan.
        starts_with_minus = b"\xff" in matrix[:9].tobytes()
        if not starts_with_minus and lacks_minus(matrix):
            notices.warning("matching is all 0 or 1, and 0 means no opinion: is -1 meant?")
        _freeze(self, matrix, outcomes, as_rule(rule), names)

    @classmethod
    def from_opinions(
        cls,
        before: ArrayLike,
        after: ArrayLike,
        target: Name,
        rule: Rule | str = MAJORITY,
        agents: Iterable[object] | None = None,
    ) -> "Instance":
        """Apply the matching transformation to raw opinions.

        `before` and `after` have an update a row and an agent a column: ±1, or 0 for missing.
        The candidates are all columns but `target`, named by `agents` or else by position.
        Examples that lack the target's own opinion are left out.
        """
        if is_frame(before):
            after = aligned(before, after)
            agents = cast("pd.DataFrame", before).columns if agents is None else agents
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
        selected = unchecked_instance(matching, self.changed[rows], self.rule, names, type(self))
        return cast(Self, selected)

    def with_rule(self, rule: Rule | str) -> "Instance":
        """The same examples under another rule."""
        return unchecked_instance(self.matching, self.changed, as_rule(rule), self.agents)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Instance)
            and (self.rule, self.agents) == (other.rule, other.agents)
            and np.array_equal(self.matching, other.matching)
            and np.array_equal(self.changed, other.changed)
        )

    def __hash__(self) -> int:
        return hash((self.matching.tobytes(), self.changed.tobytes(), self.rule, self.agents))

    def __reduce__(self) -> tuple[object, ...]:
        # The default would copy the attributes, and the arrays would be writable again.
        return unchecked_instance, (self.matching, self.changed, self.rule, self.agents, type(self))

    def __repr__(self) -> str:
        return (
            f"<Instance: {self.num_examples} examples, "
            f"{self.num_candidates} candidates, {self.rule}>"
        )


def _from_frame(
    frame: "pd.DataFrame", agents: Iterable[object] | None, changed: ArrayLike
) -> tuple[Iterable[object] | None, ArrayLike]:
    """The agents' names, and the outcomes in the order of the frame's rows."""
    is_only_numbered = list(frame.columns) == list(range(len(frame.columns)))
    if agents is None and not is_only_numbered:
        agents = frame.columns
    if isinstance(changed, Labelled):
        changed = in_row_order(frame, changed, "changed")
    return agents, changed


def column_set(instance: Instance, columns: Iterable[Name], what: str) -> tuple[int, ...]:
    """Check column positions or agents' names, and return positions, sorted and without repeats."""
    expect(instance, Instance)
    return tuple(sorted(set(_columns(instance, columns, what))))


def _columns(instance: Instance, values: Iterable[Name], what: str) -> list[int]:
    listed = _listed(values, "column", what)
    if any(isinstance(value, str) for value in listed):
        listed = [*positions(listed, instance.agents, what)]
    return _indices(listed, "column", what, instance.num_candidates)


def columns_by_name(agents: Sequence[Name] | None) -> dict[str, int]:
    """Each agent's column, by its name as text. Of the agents 7 and "7", the text wins."""
    by_text = {str(name): j for j, name in enumerate(agents or ())}
    return by_text | {name: j for j, name in enumerate(agents or ()) if isinstance(name, str)}


def positions(values: Iterable[Name], agents: Sequence[Name] | None, what: str) -> list[int]:
    """Replace each name by its column. Text is a name, and a number is always a position.

    So the agent named 7 is "7". `what` names the argument in an error.
    """
    by_text = columns_by_name(agents)
    found = []
    for value in values:
        if isinstance(value, str) and value not in by_text:
            raise InputError(f"{what}: no agent is called {excerpt(value)}")
        found.append(by_text[value] if isinstance(value, str) else value)
    return found


def target_position(target: Name, agents: Sequence[Name]) -> int:
    (position,) = positions([target], agents, "target")
    return whole_number(position, "target", most=len(agents) - 1)


def _listed(values: Iterable[Name], kind: str, what: str) -> list[Name]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list of {kind} positions, not {excerpt(values)}")
    return list(values)


def _indices(values: Iterable[Name], kind: str, what: str, count: int) -> list[int]:
    name = f"a {kind} in {what}"
    return [whole_number(value, name, most=count - 1) for value in _listed(values, kind, what)]


@runtime_checkable
class HoldsInstance(Protocol):
    """A generated item, a certificate or a false negative."""

    @property
    def instance(self) -> Instance: ...


def instance_of(holder: object) -> Instance:
    """The instance itself, or the one that it holds."""
    if isinstance(holder, Instance):
        return holder
    if isinstance(holder, HoldsInstance) and isinstance(holder.instance, Instance):
        return holder.instance
    raise InputError(f"expected Instance, not {type(holder).__name__}")


def agent_names(agents: Iterable[object]) -> tuple[Name, ...]:
    """Names as files can hold them: whole numbers stay so, and anything else becomes text."""
    if isinstance(agents, str) or not isinstance(agents, Iterable):
        raise InputError(f"agents must be a list of names, not {excerpt(agents)}")
    names = cast(tuple[Name, ...], tuple(agents))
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
    return unchecked_instance(np.ascontiguousarray(others), start != end, rule, names)


def unchecked_instance(
    matching: Signs,
    changed: Flags,
    rule: Rule,
    agents: tuple[Name, ...] | None,
    kind: type[Instance] = Instance,
) -> Instance:
    """An instance that takes over these arrays, without copying or checking them."""
    instance = object.__new__(kind)
    _freeze(instance, matching, changed, rule, agents)
    return instance


def _freeze(
    instance: Instance, matching: Signs, changed: Flags, rule: Rule, agents: tuple[Name, ...] | None
) -> None:
    matching.setflags(write=False)
    changed.setflags(write=False)
    # A frozen dataclass refuses assignment to its attributes.
    instance.__dict__.update(matching=matching, changed=changed, rule=rule, agents=agents)


#: Instances that users have pickled refer to the function by this name.
adopted_instance = unchecked_instance
