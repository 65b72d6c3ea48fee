"""Whether the data shows any influence at all. The tests use no learned network.

For each pair, a score says how well one agent's opinion predicts the other's next, beyond that
agent's own. Influence makes a few scores high. Two kinds of data do so without it:

1. Agents who ignore each other, but keep their opinions, agree for long stretches by chance. So the
   scores are compared with those of surrogates, in which each series is shifted in time.
2. Agents who follow a common trend or outside cause do predict each other. So where the agents move
   together, each is also compared with a logistic model that knows how the others move as a whole.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from whosways.instances.arrays import Array, Flags, Ints, Signs
from whosways.learning.evidence import Updates
from whosways.learning.known_edges import KnownEdges

_SURROGATES = 99
#: After so many, data that is this many standard deviations beyond them needs no more.
_FIRST_SURROGATES = 25
_PLAIN_DEVIATIONS = 10
_BATCH_ENTRIES = 2**21
_LEVEL = 0.02
_HINT_LEVEL = 0.1
#: The agents move together from so many standard deviations on. A trend needs a trajectory, so
#: there a hint is enough.
_TOGETHER_DEVIATIONS = 4.0
_TOGETHER_IN_TIME_DEVIATIONS = 1.6
#: Updates form trajectories if this share of the opinions go on from the update before.
_CONTINUED = 0.7
#: Among fewer agents, how the others move as a whole is how an influencer moves.
_FEWEST_FOR_A_CROWD = 5
#: The second test is not exact, so it asks for this many standard deviations.
_LEAST_DEVIATIONS = 2.5
#: The targets are a sample with about so many pairs, within these numbers.
_PAIRS = 20_000
_FEWEST_TARGETS = 40
_MOST_UPDATES = 2000
#: The statistics are likelihood ratios for agents with so many influencers.
_DEGREES = (1, 4, 16)
#: Among so many sources, the mean of a target's scores is more the fit's bias than influence.
_CENTRED_FROM = 40
_RIDGE = 0.5
_NEWTON_STEPS = 8


class Association(NamedTuple):
    """`p_value` is for agents who ignore each other. The rest matters only if it is small."""

    p_value: float
    may_be_common_cause: bool = False

    @property
    def may_be_chance(self) -> bool:
        return self.p_value > _LEVEL

    @property
    def has_no_sign_of_influence(self) -> bool:
        """Whether the test is not even near. Only then may it cost an edge."""
        return self.p_value > _HINT_LEVEL

    @property
    def finds_influence(self) -> bool:
        return not (self.may_be_chance or self.may_be_common_cause)


PLAIN_INFLUENCE = Association(0.0)


def shifted(columns: Array, shifts: Ints) -> Array:
    """Each column, rotated by its own shift. Several rows of `shifts` give as many tables."""
    windows = sliding_window_view(np.vstack([columns, columns]).T.copy(), len(columns), axis=1)
    rotated: Array = windows[np.arange(columns.shape[1]), shifts].swapaxes(-1, -2)
    return rotated


def are_in_time(before: Signs, after: Signs) -> bool:
    """Whether most opinions go on from the update before, as they do in a surrogate too."""
    continued = before[1:] * after[:-1]
    return bool(np.count_nonzero(continued > 0) > _CONTINUED * np.count_nonzero(continued))


def association(
    updates: Updates, known: KnownEdges, seed: int, is_beyond_chance: bool = False
) -> Association:
    """`is_beyond_chance` says that some agent's set has ruled out the first kind already."""
    rng = np.random.default_rng(seed)
    before = updates.before[:_MOST_UPDATES]
    after = updates.after[:_MOST_UPDATES] * (before != 0)
    agents = before.shape[1]
    targets = rng.permutation(agents)[: max(_FEWEST_TARGETS, _PAIRS // agents)]
    is_pair = np.zeros((len(targets), agents), bool)
    for row, target in zip(is_pair, targets, strict=True):
        row[np.array(known.allowed(target), np.int64) % agents] = True
        row[target] = False
    if len(before) < 2 or not is_pair.any():
        return Association(1.0)
    test = _PairTest(before, after, targets, is_pair, known.influence.has_signs)
    p_value, together = test.against_shifts(rng)
    p_value = 0.0 if is_beyond_chance else p_value
    least = _TOGETHER_IN_TIME_DEVIATIONS if are_in_time(before, after) else _TOGETHER_DEVIATIONS
    is_confounded = p_value <= _LEVEL and together > least and agents >= _FEWEST_FOR_A_CROWD
    return Association(p_value, is_confounded and not test.beats_common_cause(rng))


class _PairTest(NamedTuple):
    """`is_pair` says for each of the `targets` who may influence it."""

    before: Signs
    after: Signs
    targets: Ints
    is_pair: Flags
    has_signs: bool

    def against_shifts(self, rng: np.random.Generator) -> tuple[float, float]:
        """The p-value for "nobody predicts another", and the deviations by which they agree."""
        m, agents = self.before.shape
        sources = _standardised(self.before, self.before != 0)
        surprises = np.zeros((m, len(self.targets)), np.float32)
        for opinion in (-1, 1):
            held = (self.before == opinion) & (self.after != 0)
            surprises += _centred(self.after[:, self.targets], held[:, self.targets])
        surprises = _standardised(surprises, surprises != 0)
        shifts = np.vstack(
            [np.zeros(agents, np.int64), rng.integers(m, size=(_SURROGATES, agents))]
        )
        at_once = min(_FIRST_SURROGATES, 1 + _BATCH_ENTRIES // sources.size)
        predicting = np.empty((0, len(_DEGREES) + 1))
        together = np.empty((0, 2))
        for first in range(0, len(shifts), at_once):
            batch = shifts[first : first + at_once]
            moved = shifted(sources, batch)
            scores = self._products(shifted(surprises, batch[:, self.targets]), moved) / m**0.5
            totals = scores.sum(axis=1) * (not self.has_signs)
            predicting = np.vstack([predicting, np.column_stack([self._ratios(scores), totals])])
            correlations = self._products(moved[:, :, self.targets], moved)
            moments = [correlations.sum(axis=1), np.square(correlations).sum(axis=1)]
            together = np.vstack([together, np.column_stack(moments)])
            is_enough = len(predicting) >= _FIRST_SURROGATES
            if is_enough and _deviations(predicting[0], predicting[1:]).max() > _PLAIN_DEVIATIONS:
                break
        p_value = _p_value(predicting) if len(predicting) == len(shifts) else 0.0
        return p_value, float(_deviations(together[0], together[1:]).max())

    def _products(self, of_targets: Array, of_sources: Array) -> Array:
        """For each surrogate and pair, the sum over the updates."""
        products: Array = (of_targets.swapaxes(1, 2) @ of_sources)[:, self.is_pair]
        return products

    def beats_common_cause(self, rng: np.random.Generator) -> bool:
        """A score test, against outcomes that are drawn from each target's logistic model."""
        opinions = self.before.astype(float)
        movement = _CommonMovement(self.before, self.after)
        scores = []
        for target, is_source in zip(self.targets, self.is_pair, strict=True):
            rows = np.flatnonzero(self.after[:, target])
            covariates = movement.covariates(target)[rows]
            outcomes = self.after[rows, target] > 0
            chances = _fitted_chances(covariates, outcomes)
            weights = chances * (1 - chances)
            sources = opinions[np.ix_(rows, is_source)]
            sources -= covariates @ _weighted_solve(covariates, weights, sources * weights[:, None])
            sources /= np.sqrt(weights @ sources**2 + _RIDGE / 2)
            if sources.shape[1] >= _CENTRED_FROM and not self.has_signs:
                sources -= sources.mean(axis=1, keepdims=True)
            drawn = np.vstack([outcomes, rng.random((_SURROGATES, len(rows))) < chances])
            scores.append(((drawn - chances) @ sources).astype(np.float32))
        joined = np.hstack(scores)
        ratios = self._ratios(joined)
        tests = [ratios]
        if not self.has_signs:
            # A poor fit widens the scores both ways, and influence only one way.
            tests.append(ratios - self._ratios(-joined))
        return all(_deviations(each[0], each[1:]).max() > _LEAST_DEVIATIONS for each in tests)

    def _ratios(self, scores: Array) -> Array:
        """For each row, the log likelihood ratios for a few scores with a mean other than 0."""
        aligned = np.abs(scores) if self.has_signs else scores
        ratios = []
        for degree in _DEGREES:
            # Under majority, an influencer's correlation with the outcome is about 0.8 / √degree.
            mean = min(4.0, 0.8 * math.sqrt(len(self.before) / degree))
            share = min(0.3, degree * len(self.targets) / scores.shape[1])
            odds = np.exp(np.minimum(mean * aligned - mean**2 / 2, 60))
            ratios.append(np.log(1 - share + share * odds).sum(axis=1, dtype=float))
        return np.column_stack(ratios)


class _CommonMovement:
    """The first principal component of the opinions, before and after each update."""

    def __init__(self, before: Signs, after: Signs) -> None:
        self.opinions = np.stack([before, after]).astype(np.float32)
        snapshots = self.opinions.reshape(-1, before.shape[1])
        centred = snapshots - snapshots.mean(axis=0)
        self.loadings = np.ones(before.shape[1], np.float32)
        for _ in range(30):
            self.loadings = (centred @ self.loadings) @ centred
            self.loadings /= max(float(np.linalg.norm(self.loadings)), 1e-9)
        self.component = self.opinions @ self.loadings

    def covariates(self, target: int) -> Array:
        """For each update: a constant, the target's own opinion, and the others' component."""
        own = self.opinions[:, :, target]
        others = (self.component - self.loadings[target] * own).T
        everywhere = np.ones(others.shape, bool)
        return np.column_stack([np.ones(len(others)), own[0], _standardised(others, everywhere)])


def _fitted_chances(covariates: Array, outcomes: Flags) -> Array:
    """Logistic regression by Newton's method. A ridge keeps it finite."""
    coefficients = np.zeros(covariates.shape[1])
    for _ in range(_NEWTON_STEPS):
        chances: Array = (1 + np.tanh(covariates @ coefficients / 2)) / 2
        weights = chances * (1 - chances)
        working = weights * (covariates @ coefficients) + outcomes - chances
        coefficients = _weighted_solve(covariates, weights, working)
    return chances


def _weighted_solve(covariates: Array, weights: Array, weighted_values: Array) -> Array:
    curvature = (covariates.T * weights) @ covariates + _RIDGE * np.eye(covariates.shape[1])
    return np.linalg.solve(curvature, covariates.T @ weighted_values)


def _centred(columns: Array, present: Flags) -> Array:
    """Each column less its mean, both where it is present. Elsewhere it is 0."""
    means = (columns * present).sum(axis=0) / np.maximum(1, present.sum(axis=0))
    centred: Array = ((columns - means) * present).astype(np.float32)
    return centred


def _standardised(columns: Array, present: Flags) -> Array:
    centred = _centred(columns, present)
    standardised: Array = centred / np.maximum(centred.std(axis=0), np.float32(1e-6))
    return standardised


def _deviations(statistics: Array, reference: Array) -> Array:
    deviations: Array = (statistics - reference.mean(axis=0)) / (reference.std(axis=0) + 1e-6)
    return deviations


def _p_value(statistics: Array) -> float:
    """The first row is of the data. Each row counts by its most extreme statistic."""
    extremes = _deviations(statistics, statistics).max(axis=1)
    # Rounding must not part a surrogate from the data that it equals.
    return float(np.mean(extremes >= extremes[0] - 1e-3))
