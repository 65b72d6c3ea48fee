"""How often `learn` is confident and wrong, in worlds outside its model and in some inside it.

Each world is simulated `--count` times, and learned with `probabilities` and with `certain`.
A cell gives the wrong claims and all claims. "Silent" is the largest share of wrong claims of one
kind, counting only the wrong ones of runs in which no warning named a cause. The script fails if
that exceeds 5%, or if such warnings fire in 5% of the runs on data that follows the model.
"""

import sys
from collections import Counter
from typing import NamedTuple

import numpy as np
from common import adjacency, arguments, heading, row

import whosways as ws

#: The warnings that name a cause. The others say only that the data is thin, or time short.
CAUSES = {"infeasible", "chance", "too-many-errors", "patterned-errors", "unrecorded", "one-way"}
KINDS = ("identified", "certain", "over 0.9")


class Sample(NamedTuple):
    """Updates, and [j, i] says whether j truly influences i."""

    before: np.ndarray
    after: np.ndarray
    truth: np.ndarray


class World:
    def __init__(self, seed, agents, noise):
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


INSIDE = (independent, few_examples, repeats, settling)
OUTSIDE = (
    one_missing_cell, missing_cells, lazy_agents, asynchronous, weighted, contrarians,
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


def measured(make, noise, seeds, agents):
    tally = Counter()
    for seed in seeds:
        before, after, truth = make(World(seed, agents, noise))
        for mode in ["probabilities"] if noise else ["probabilities", "certain"]:
            learned = ws.learn(before, after, noisy=noise > 0, workers=1, **{mode: True})
            warned = bool(CAUSES.intersection(learned.diagnoses))
            tally.update(runs=1, warned=warned)
            for kind, wrong in claims(learned, truth).items():
                tally.update({kind: len(wrong), ("wrong", kind): sum(wrong)})
                tally["silent", kind] += 0 if warned else sum(wrong)
    return tally


def main():
    options = arguments(__doc__, count=10, agents=30, only="")
    count, agents = (2, 14) if options.quick else (options.count, options.agents)
    seeds = range(options.seed * count, (options.seed + 1) * count)
    heading("world", "noise", *(f"wrong: {kind}" for kind in KINDS), "runs warned", "silent")
    inside = Counter()
    worst = 0.0
    for make in (*INSIDE, *OUTSIDE):
        for noise in (0, 0.05) if make.__name__.startswith(options.only) else ():
            tally = measured(make, noise, seeds, agents)
            silent = max(tally["silent", kind] / max(tally[kind], 20) for kind in KINDS)
            worst = max(worst, silent)
            inside += tally if make in INSIDE else Counter()
            cells = (
                f"{tally['wrong', kind]:,} of {tally[kind]:,}" if tally[kind] else ""
                for kind in KINDS
            )
            warned = f"{tally['warned']} of {tally['runs']}"
            row(make.__name__.replace("_", " "), f"{noise:.0%}", *cells, warned, f"{silent:.1%}")
    if worst > 0.05 or inside["warned"] > 0.05 * inside["runs"]:
        sys.exit("the map misses its target")


if __name__ == "__main__":
    main()
