"""How well a learned network predicts, and how close it is to a known one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from whosways.instances.arrays import Array, Flags, Ints, Signs
from whosways.instances.influence import Influence
from whosways.learning.agent_fit import AgentFit

_ONE_SIDED_95 = 1.645


@dataclass(frozen=True)
class Score:
    """Shares of wrongly predicted opinions, over all agents, on some updates.

    Attributes
    ----------
    error
        The network's. An agent without a set is scored as never changing.
    never_changes, most_common
        Those of predicting an agent's last opinion, and its most common one.
    beats_trivial
        Whether the network beats both by more than chance would (paired, one-sided, 95%), with
        each distinct update counted once.
    """

    examples: int
    error: float
    never_changes: float
    most_common: float
    beats_trivial: bool


def most_common_opinions(after: Signs) -> Signs:
    """Each agent's most common opinion, given a row for each update. A tie gives +1."""
    return np.where(after.sum(axis=0) < 0, -1, 1).astype(np.int8)


def trivial_mistakes(before: Signs, after: Signs, usual: Signs) -> tuple[Flags, Flags]:
    """Where the two trivial predictors are wrong: "never changes", and "the usual opinion"."""
    known = (before != 0) & (after != 0)
    return known & (before != after), known & (after != usual)


def mistakes_by_update(
    fits: Sequence[AgentFit], before: Signs, after: Signs, influence: Influence
) -> Ints:
    """For each update, the wrong predictions of fits that name their sources by number."""
    starts = np.ascontiguousarray(before.T)
    by_source = np.ascontiguousarray(influence.votes(starts.T).T)
    ends = np.ascontiguousarray(after.T)
    mistakes = np.zeros(len(before), np.int64)
    for fit, start, end in zip(fits, starts, ends, strict=True):
        predicted = np.zeros(len(start), bool)
        if fit.influencers is not None and fit.rule is not None:
            votes = by_source[np.array(fit.influencers, np.int64)] * start
            predicted = fit.rule.changes((votes > 0).sum(axis=0), (votes < 0).sum(axis=0))
        mistakes += (start != 0) & (end != 0) & (predicted != (start != end))
    return mistakes


def score(
    fits: Sequence[AgentFit], before: Signs, after: Signs, usual: Signs, influence: Influence
) -> Score | None:
    """`usual` is each agent's most common opinion."""
    if not (predictions := np.count_nonzero(before * after)):
        return None
    by_trivial = (np.count_nonzero(own, axis=1) for own in trivial_mistakes(before, after, usual))
    # For each update, the mistakes of the network and of the two trivial predictors.
    mistakes = np.stack([mistakes_by_update(fits, before, after, influence), *by_trivial])
    error, never_changes, most_common = (mistakes.sum(axis=1) / predictions).tolist()
    firsts = _distinct_updates(before, after)
    beats_both = all(_is_positive((trivial - mistakes[0])[firsts]) for trivial in mistakes[1:])
    return Score(len(before), error, never_changes, most_common, beats_both)


def _distinct_updates(before: Signs, after: Signs) -> Ints:
    """The first row of each distinct update. Rows are compared as bits, which saves memory."""
    bits = [np.packbits(signs == sign, axis=1) for signs in (before, after) for sign in (1, -1)]
    keys = np.ascontiguousarray(np.hstack(bits))
    return np.unique(keys.view(f"V{keys.shape[1]}"), return_index=True)[1]


def _is_positive(gains: Array) -> bool:
    """Whether the gains are positive beyond chance, by a sign-flip test.

    The unit is an update, since the agents within one are not independent.
    """
    return bool(gains.sum() > _ONE_SIDED_95 * math.sqrt(gains @ gains))


@dataclass(frozen=True)
class Recovery:
    """A learned network beside the true one. The edges of agents without a set count as missed.

    An edge with the wrong sign is both a false edge and a missed one.

    Attributes
    ----------
    exact_agents
        How many agents have exactly their true set, the empty ones included.
    wrongly_certain, wrongly_excluded
        Edges that the backbone calls certain but are false, and excluded but are true.
    empty_sets, exact_empty
        How many true sets are empty, and how many of those were learned as empty.
    """

    precision: float | None
    recall: float | None
    f1: float | None
    exact_agents: int
    wrongly_certain: int
    wrongly_excluded: int
    empty_sets: int = 0
    exact_empty: int = 0


def recovery(fits: Sequence[AgentFit], truth: Sequence[set[int]]) -> Recovery:
    pairs = list(zip(fits, truth, strict=True))
    right = sum(len(true.intersection(fit.influencers or ())) for fit, true in pairs)
    learned = sum(len(fit.influencers or ()) for fit in fits)
    real = sum(map(len, truth))
    return Recovery(
        right / learned if learned else None,
        right / real if real else None,
        2 * right / (learned + real) if learned + real else None,
        sum(fit.influencers is not None and set(fit.influencers) == true for fit, true in pairs),
        sum(len(set(fit.certain) - true) for fit, true in pairs),
        sum(len(true.intersection(fit.excluded)) for fit, true in pairs),
        sum(not true for true in truth),
        sum(fit.influencers == () and not true for fit, true in pairs),
    )
