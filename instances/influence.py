"""Signed influence, as a reduction to an ordinary instance with two columns for each candidate.

Among N agents, the *signed source* j stands for an edge from j that activates, and N + j for one
that inhibits. Each has a column of votes, and the second is the negative of the first. A margin
rule sees only the sum of the votes, so choosing both columns is the same as choosing neither.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Signs
from whosways.instances.checker import Constraints
from whosways.instances.instance import Instance, Name, unchecked_instance
from whosways.instances.rules import Margin, Rule
from whosways.runtime.enums import TextEnum
from whosways.runtime.errors import InputError, excerpt, one_of

_LONG_RUN = 16


class Influence(TextEnum):
    """What an edge adds to its target's sum."""

    #: Its source's opinion.
    POSITIVE = "positive"
    #: Its sign times that opinion.
    SIGNED = "signed"
    #: Its sign if the source is on, and otherwise nothing. An agent may be its own source.
    BOOLEAN = "boolean"

    @staticmethod
    def checked(given: object, rules: Iterable[Rule] = ()) -> "Influence":
        influence = Influence(one_of(given, "influence", list(Influence)))
        for rule in rules if influence.has_signs else ():
            if not isinstance(rule, Margin):
                raise InputError(f"{influence} influence takes majority or margin:TAU, not {rule}")
        return influence

    @property
    def has_signs(self) -> bool:
        return self != Influence.POSITIVE

    @property
    def has_loops(self) -> bool:
        return self == Influence.BOOLEAN

    @property
    def is_symmetric(self) -> bool:
        """Whether the two opinions are treated alike."""
        return self != Influence.BOOLEAN

    def sources_of(self, target: int, agents: int) -> list[int]:
        """The signed sources that an agent may have, in order."""
        plain = [*range(target + self.has_loops), *range(target + 1, agents)]
        return [*plain, *(agents + j for j in plain)] if self.has_signs else plain

    def votes(self, opinions: Signs) -> Signs:
        """A column for each signed source, given a column of opinions for each agent."""
        if not self.has_signs:
            return opinions
        plain = opinions if self.is_symmetric else np.maximum(opinions, 0)
        return np.hstack([plain, -plain])


def checked_sign(sign: object, source: object, target: object) -> int:
    if sign not in (1, -1):
        edge = f"{excerpt(source)} → {excerpt(target)}"
        raise InputError(f"the sign of the edge {edge} must be +1 or -1, not {excerpt(sign)}")
    return 1 if sign == 1 else -1


def signed_instance(
    before: Signs,
    after: Signs,
    target: int,
    rule: Rule,
    influence: Influence,
    sources: Sequence[int],
    agents: Sequence[Name] | None = None,
) -> Instance:
    """The target's instance, with a column for each of these signed sources, named as in `-Ann`."""
    known = (before[:, target] != 0) & (after[:, target] != 0)
    end = after[known, target]
    votes = influence.votes(before if known.all() else before[known])
    # Copying runs of columns is far quicker than picking each.
    columns = np.asarray(sources, np.int64)
    runs = np.split(columns, np.flatnonzero(np.diff(columns) != 1) + 1)
    if len(columns) > _LONG_RUN * len(runs):
        votes = np.concatenate([votes[:, run[0] : run[-1] + 1] for run in runs], axis=1)
    else:
        votes = votes.take(columns, axis=1)
    matching = np.ascontiguousarray(votes * end[:, None])

    names = None
    if agents:
        names = tuple(f"{'+-'[j // len(agents)]}{agents[j % len(agents)]}" for j in sources)
    return unchecked_instance(matching, before[known, target] != end, rule, names)


def without_cancelling(members: Collection[int], agents: int) -> tuple[int, ...]:
    """The signed sources, without those whose opposite is among them."""
    chosen = set(members)
    return tuple(j for j in members if j + agents not in chosen and j - agents not in chosen)


class ConstrainedInstance(NamedTuple):
    instance: Instance
    limits: Constraints


def exclusive(
    question: ConstrainedInstance,
    pairs: Sequence[tuple[int, int]],
    needed: Sequence[tuple[int, int]],
) -> ConstrainedInstance:
    """The question for sets with at most one column of each pair, and one of each `needed` pair.

    Each pair gets an example. The rule fixes the right-hand sides at −τ and τ + 1, so required
    columns of constants, which follow the others, shift them to −1 and 1.
    """
    instance, limits = question
    if not pairs:
        return question
    assert isinstance(instance.rule, Margin)
    m, n = instance.matching.shape
    tau = min(instance.rule.tau, n)
    constants = max(1, tau)
    matching = np.zeros((m + len(pairs) + len(needed), n + constants), np.int8)
    matching[:m, :n] = instance.matching
    for row, pair in enumerate(pairs, m):
        matching[row, list(pair)] = -1
        matching[row, n : n + abs(1 - tau)] = np.sign(1 - tau)
    for row, pair in enumerate(needed, m + len(pairs)):
        matching[row, list(pair)] = 1
        matching[row, n : n + tau] = 1
    changed = np.concatenate([instance.changed, [False] * len(pairs), [True] * len(needed)])
    return ConstrainedInstance(
        unchecked_instance(matching, changed.astype(bool), Margin(tau), None),
        replace(
            limits,
            max_size=None if limits.max_size is None else limits.max_size + constants,
            required=(*limits.required, *range(n, n + constants)),
        ),
    )
