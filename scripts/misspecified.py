"""How often `learn` is confident and wrong: in its model, outside it, and without influence.

Each world is simulated `--count` times, and learned with `probabilities` and with `certain`.
A cell gives the wrong claims and all claims. "Silent" is the largest share of wrong claims of one
kind, counting only the wrong ones of runs in which no warning named a cause. The script fails if
that exceeds 5%, or if such warnings fire in 5% of the runs on data that follows the model. Short
trajectories have 15 agents and 4 runs of 6 steps, and are held to no target.

Without influence, it fails if over 1 run in 20 has an edge over 0.9, or lacks the warning.
`--only` takes some of: plenty, short, no_influence.
"""

import itertools
import sys
from collections import Counter
from typing import NamedTuple

import numpy as np
from common import adjacency, arguments, heading, row, selected

import whosways as ws

#: The warnings that name a cause. The others say only that the data is thin, or time short.
CAUSES = {
    "infeasible",
    "chance",
    "too-many-errors",
    "patterned-errors",
    "unrecorded",
    "one-way",
    "no-influence",
}
KINDS = ("identified", "certain", "over 0.9")


class Sample(NamedTuple):
    """Updates, and [j, i] says whether j truly influences i."""

    before: np.ndarray
    after: np.ndarray
    truth: np.ndarray


class World:
    def __init__(self, seed, agents, noise, is_short=False):
        self.is_short = is_short
        self.rng = np.random.default_rng(seed)
        self.agents = agents
        self.noise = noise
        self.truth = adjacency(ws.network(f"erdos-renyi:n={agents},p={4 / agents}", seed=seed))

    def flipped(self, opinions, rate):
        return np.where(self.rng.random(opinions.shape) < rate, -opinions, opinions)

    def step(self, state, weights=None):
        sums = state @ (self.truth * 1 if weights is None else weights)
        return np.where(sums == 0, state, np.sign(sums)).astype(int)

    def some(self, share):
        return self.rng.permutation(self.agents) < share * self.agents

    def runs(self, count, steps=1, update=None):
        states = [self.rng.choice([-1, 1], (count, self.agents))]
        for _ in range(steps):
            states.append(self.flipped((update or self.step)(states[-1]), self.noise))
        before, after = (np.stack(part, axis=1) for part in (states[:-1], states[1:]))
        return Sample(before.reshape(-1, self.agents), after.reshape(-1, self.agents), self.truth)

    def enough(self, update=None):
        if self.is_short:
            return self.runs(4, 6, update)
        return self.runs((8 if self.noise else 3) * self.agents, 1, update)


def independent(world):
    return world.enough()


def few_examples(world):
    return world.runs((3 if world.noise else 1) * world.agents * 2 // 3)


def repeats(world):
    before = np.tile(world.runs(world.agents // 2).before, (20, 1))
    return Sample(before, world.flipped(world.step(before), world.noise), world.truth)


def settling(world):
    return world.runs(7, 50)


def missing_cells(world):
    before, after, truth = world.enough()
    return Sample(
        *(part * (world.rng.random(part.shape) > 0.02) for part in (before, after)), truth
    )


def one_missing_cell(world):
    before, after, truth = world.runs(world.agents)
    before[0, 0] = 0
    return Sample(before, after, truth)


def lazy_agents(world):
    lazy = world.some(0.1)
    return world.enough(
        lambda state: np.where(
            lazy & (world.rng.random(state.shape) < 0.8), state, world.step(state)
        )
    )


def asynchronous(world):
    def sweep(state):
        state = state.copy()
        for one in state:
            for agent in world.rng.permutation(world.agents):
                one[agent] = np.sign(one @ world.truth[:, agent]) or one[agent]
        return state

    return world.enough(sweep)


def weighted(world):
    """An influencer who can never tip the sum has no effect, and so does not count as true."""
    weights = world.truth * world.rng.lognormal(0, 0.7, world.truth.shape)
    truth = world.truth.copy()
    for source, target in np.argwhere(truth):
        others = np.delete(weights[:, target], source)
        sums = np.zeros(1)
        for weight in others[others > 0]:
            sums = np.concatenate([sums + weight, sums - weight])
        truth[source, target] = (abs(sums) < weights[source, target]).any()
    return world.enough(lambda state: world.step(state, weights))._replace(truth=truth)


def biased(world):
    """Each agent leans to one opinion, by as much as one influencer and a half."""
    leanings = world.rng.choice([-1.5, 1.5], world.agents) * (world.truth.sum(axis=0) > 1)
    return world.enough(lambda state: np.sign(state @ (world.truth * 1) + leanings + state / 4))


def contrarians(world):
    weights = world.truth * np.where(world.some(0.2), -1, 1)
    return world.enough(lambda state: world.step(state, weights))


def hidden_agents(world):
    before, after, truth = world.enough()
    seen = ~world.some(0.15)
    return Sample(before[:, seen], after[:, seen], truth[np.ix_(seen, seen)])


def misreports(world):
    before, after, truth = world.enough()
    return Sample(world.flipped(before, 0.02), world.flipped(after, 0.02), truth)


def adoption(world):
    months = world.rng.integers(1, world.agents, world.agents)
    states = np.where(np.arange(world.agents)[:, None] >= months, 1, -1)
    return Sample(states[:-1], states[1:], np.zeros_like(world.truth))


def equal_coins(world, steps):
    return world.runs(1, steps, lambda state: world.flipped(state, 0.15))


def unequal_coins(world, steps):
    rates = world.rng.uniform(0.02, 0.5, world.agents)
    return world.runs(1, steps, lambda state: world.flipped(state, rates))


def preferences(world, steps):
    """Agents think again now and then, and most of them prefer the same opinion."""
    shares = world.rng.uniform(0.6, 0.9, world.agents)

    def update(state):
        fresh = np.where(world.rng.random(state.shape) < shares, 1, -1)
        return np.where(world.rng.random(state.shape) < 0.7, fresh, state)

    return world.runs(1, steps, update)


def common_trend(world, steps):
    """Agents think again now and then, and ever more of them come down on the same side."""
    shares = iter(np.linspace(0.1, 0.9, steps))

    def update(state):
        fresh = np.where(world.rng.random(state.shape) < next(shares), 1, -1)
        return np.where(world.rng.random(state.shape) < 0.3, fresh, state)

    return world.runs(1, steps, update)


def common_cause(world, steps):
    """Each agent heeds the news at its own rate, and the news turns now and then."""
    news = iter(np.cumprod(np.where(world.rng.random(steps) < 0.1, -1, 1)))
    heeds = world.rng.uniform(0.1, 0.7, world.agents)

    def update(state):
        heeding = world.rng.random(state.shape) < heeds
        return world.flipped(np.where(heeding, next(news), state), 0.05)

    return world.runs(1, steps, update)


WITHOUT_INFLUENCE = (equal_coins, unequal_coins, preferences, common_trend, common_cause)
SHORT = (
    independent,
    lazy_agents,
    asynchronous,
    weighted,
    biased,
    contrarians,
    hidden_agents,
    misreports,
)
INSIDE = (independent, few_examples, repeats, settling)
OUTSIDE = (
    one_missing_cell, missing_cells, lazy_agents, asynchronous, weighted, biased, contrarians,
    hidden_agents, misreports, adoption,
)  # fmt: skip


def claims(learned, truth):
    """For each kind of claim, whether each one is wrong."""
    fits = learned.fits.items()
    sets = [set(np.flatnonzero(column).tolist()) for column in truth.T]
    found = {
        "identified": [set(fit.influencers) != sets[i] for i, fit in fits if fit.identified],
        "certain": [j not in sets[i] for i, fit in fits for j in fit.certain],
    }
    if learned.probabilities is not None:
        found["over 0.9"] = (~truth[learned.probabilities.to_numpy() > 0.9]).tolist()
    return found


def measured(make, noise, agents, is_short):
    tally = Counter()
    for seed in SEEDS:
        before, after, truth = make(World(seed, agents, noise, is_short))
        for mode in ["probabilities"] if noise else ["probabilities", "certain"]:
            learned = ws.learn(
                before, after, noisy=noise > 0, workers=1, surrogates=0, **{mode: True}
            )
            warned = bool(CAUSES.intersection(learned.diagnoses))
            tally.update(runs=1, warned=warned)
            for kind, wrong in claims(learned, truth).items():
                tally.update({kind: len(wrong), ("wrong", kind): sum(wrong)})
                tally["silent", kind] += 0 if warned else sum(wrong)
    return tally


def table(worlds, agents, is_short):
    """Print a row for each world and noise. Return the worst silent share, and the tally inside."""
    heading("world", "noise", *(f"wrong: {kind}" for kind in KINDS), "runs warned", "silent")
    inside = Counter()
    worst = 0.0
    for make in worlds:
        for noise in (0, 0.05):
            tally = measured(make, noise, agents, is_short)
            silent = max(tally["silent", kind] / max(tally[kind], 20) for kind in KINDS)
            worst = max(worst, silent)
            inside += tally if make in INSIDE else Counter()
            cells = (
                f"{tally['wrong', kind]:,} of {tally[kind]:,}" if tally[kind] else ""
                for kind in KINDS
            )
            warned = f"{tally['warned']} of {tally['runs']}"
            row(make.__name__.replace("_", " "), f"{noise:.0%}", *cells, warned, f"{silent:.1%}")
    return worst, inside


def plenty():
    worst, inside = table((*INSIDE, *OUTSIDE), 14 if options.quick else options.agents, False)
    # A network of 14 settles so soon that its few updates may well be of a common cause.
    return worst <= 0.05 and inside["warned"] <= (0.15 if options.quick else 0.05) * inside["runs"]


def short():
    table(SHORT[:2] if options.quick else SHORT, 15, is_short=True)
    return True


def no_influence():
    heading(
        "world", "agents × steps", "noisy", "mean edges", "runs with one over 0.9", "runs warned"
    )
    total = Counter()
    for make, (agents, steps), noisy in itertools.product(WITHOUT_INFLUENCE, SHAPES, (True, False)):
        tally = Counter()
        for seed in SEEDS:
            before, after, _ = make(World(seed, agents, 0), steps)
            learned = ws.learn(
                before, after, noisy=noisy, probabilities=True, workers=1, surrogates=0
            )
            tally.update(runs=1, edges=learned.graph.number_of_edges())
            tally["strong"] += bool((learned.probabilities.to_numpy() > 0.9).any())
            tally["warned"] += "no-influence" in learned.diagnoses
        counts = (f"{tally[key]} of {tally['runs']}" for key in ("strong", "warned"))
        edges = tally["edges"] / tally["runs"]
        row(make.__name__.replace("_", " "), f"{agents} × {steps}", noisy, edges, *counts)
        total += tally
    return max(total["strong"], total["runs"] - total["warned"]) <= max(2, total["runs"] / 20)


options = arguments(__doc__, count=10, agents=30, only="")
COUNT = 2 if options.quick else options.count
SEEDS = range(options.seed * COUNT, (options.seed + 1) * COUNT)
SHAPES = [(15, 24)] if options.quick else [(15, 24), (30, 200), (92, 50)]
met = [part() for part in selected(options, plenty, short, no_influence)]
if not all(met):
    sys.exit("the map misses its target")
