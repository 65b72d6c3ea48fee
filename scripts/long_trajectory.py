"""How much one noisy trajectory says of a network: `learn` beside a long, plain Markov chain.

The chain shares no code with whosways. It flips and swaps edges, and learns the density and the
noise. From no edges, it is the reference. Started at the true network, which is itself a draw from
the posterior, it needs no search, and so shows what the data allows at best.
"""

import networkx as nx
import numba
import numpy as np
from common import adjacency, arguments, f1, heading, row, timed

import whosways as ws

options = arguments(__doc__, sweeps=20_000, draws=1, only="undirected,directed")


@numba.njit
def shift(state, source, target):
    """Flip one edge, and return the change in the number of errors."""
    has, votes, outcomes, slacks = state
    direction = np.int8(1 - 2 * has[source, target])
    change = np.int16(0)
    has[source, target] = direction > 0
    slack = slacks[target]
    vote = votes[source]
    outcome = outcomes[target]
    for k in range(len(slack)):
        new = np.int8(slack[k] + direction * vote[k] * outcome[k])
        change = np.int16(change + np.int16(new < 0) - np.int16(slack[k] < 0))
        slack[k] = new
    return change


@numba.njit
def flip(state, source, target, undirected):
    return shift(state, source, target) + (shift(state, target, source) if undirected else 0)


@numba.njit
def gibbs(votes, outcomes, start, undirected, sweeps, rng):
    agents = len(votes)
    has = np.zeros((agents, agents), np.bool_)
    marginals = np.zeros((agents, agents))
    slacks = -(votes != outcomes).astype(np.int8)
    state = (has, votes, outcomes, slacks)
    pairs = agents * (agents - 1) // (1 + undirected)
    for source, target in np.argwhere(start):
        shift(state, source, target)
    for sweep in range(sweeps):
        edges = has.sum() // (1 + undirected)
        errors = (slacks < 0).sum()
        noise = rng.beta(errors + 1, slacks.size - errors + 1)
        density = rng.beta(edges + 1, pairs - edges + 1)
        per_error = np.log(noise / (1 - noise))
        per_edge = np.log(density / (1 - density))
        for target in range(agents):
            for _ in range(agents // 2):
                source = rng.integers(0, agents)
                members = np.flatnonzero(has[:, target])
                swap = rng.random() < 0.5
                if source == target or (swap and (has[source, target] or not len(members))):
                    continue
                leaving = members[rng.integers(0, len(members))] if swap else -1
                gain = 0.0 if swap else -per_edge if has[source, target] else per_edge
                gain += per_error * flip(state, source, target, undirected)
                if swap:
                    gain += per_error * flip(state, leaving, target, undirected)
                if np.log(rng.random()) > gain:
                    flip(state, source, target, undirected)
                    if swap:
                        flip(state, leaving, target, undirected)
        if 2 * sweep >= sweeps:
            marginals += has
    return marginals / (sweeps - sweeps // 2)


agents, steps, sweeps = (20, 200, 50) if options.quick else (100, 2000, options.sweeps)
heading("network", "draw", "method", "F1", "seconds")
for name in options.only.split(","):
    density = {"undirected": 0.06, "directed": 0.05}[name]
    for seed in range(options.seed, options.seed + options.draws):
        undirected = name == "undirected"
        graph = nx.gnp_random_graph(agents, density, seed=seed, directed=not undirected)
        opinions = ws.simulate(graph, 1, steps=steps, noise=0.1, seed=seed)
        true = adjacency(graph)
        settings = {"noisy": True, "undirected": undirected, "truth": graph, "workers": 1}
        learned = ws.learn(opinions, probabilities=True, **settings)
        likely = learned.probabilities.to_numpy() > 0.5
        row(name, seed, "learn: its sets", learned.recovery.f1, learned.seconds)
        row(name, seed, "learn: probabilities over ½", f1(likely, true), learned.seconds)
        data = np.ascontiguousarray(opinions.before.T), np.ascontiguousarray(opinions.after.T)
        chains = (
            ("the chain", 0 * true > 0, sweeps),
            ("the chain, from the truth", true, sweeps // 8),
        )
        for method, start, length in chains:
            marginals, seconds = timed(
                gibbs, *data, start, undirected, length, np.random.default_rng(seed)
            )
            row(name, seed, method, f1(marginals > 0.5, true), seconds)
