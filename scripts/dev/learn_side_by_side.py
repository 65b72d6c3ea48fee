"""`learn` here against `learn` from another copy of the package, on data that follows the model.

`--other FOLDER` holds that copy's `whosways`. The two take turns on each draw, with their defaults.
Without it, this copy is its own control.
"""

import statistics
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from common import TwoCopies, arguments, geometric_interval, heading, row

LEARNER = """
import sys, time, networkx as nx, whosways as ws
for line in sys.stdin:
    name, samples, steps, noise, influence, mode, seed = line.split()
    graph = ws.network(name, seed=int(seed))
    world = dict(steps=int(steps), noise=float(noise), seed=int(seed), influence=influence)
    opinions = ws.simulate(graph, int(samples), **world)
    flags = dict.fromkeys(set(mode.split("+")) - {"plain"}, True)
    started = time.process_time()
    learned = ws.learn(opinions, noisy=float(noise) > 0, influence=influence, workers=1, **flags)
    seconds = time.process_time() - started
    right = len(learned.graph.edges & graph.edges)
    print(seconds, 2 * right / (len(learned.graph.edges) + len(graph.edges)), flush=True)
"""
#: A network, its runs and their steps, the noise, the influence, and the flags.
CASES = [
    "florentine 25 1 0 positive plain",
    "florentine 25 1 0 positive certain",
    "florentine 4 6 0 positive plain",
    "florentine 4 6 0.05 positive plain",
    "florentine 1 24 0.1 positive plain",
    "karate 20 1 0 positive probabilities",
    "karate 30 1 0.1 positive probabilities",
    "karate 1 100 0.1 positive plain",
    "karate 30 1 0.05 signed plain",
    "les-miserables 200 1 0 positive plain",
    "les-miserables 40 1 0 positive undirected",
    "les-miserables 50 1 0.1 positive undirected",
    "les-miserables 8 5 0.05 positive plain",
    "les-miserables 1 400 0.1 positive plain",
    "erdos-renyi:n=8,p=0.3 3 6 0.05 positive plain",
    "erdos-renyi:n=300,p=0.03 500 1 0 positive plain",
    "erdos-renyi:n=300,p=0.03 80 1 0 positive plain",
    "erdos-renyi:n=300,p=0.03 120 1 0.05 positive plain",
]

options = arguments(__doc__, other="", count=10)
heading("case", "F1 here", "F1 there", "seconds here", "over the other")
with TwoCopies(LEARNER, options.other) as copies:
    for case in CASES[:1] if options.quick else CASES:
        seeds = range(options.seed, options.seed + (3 if options.quick else options.count + 1))
        # The first draw compiles what the case needs.
        _, *draws = (copies.answers(f"{case} {seed}") for seed in seeds)
        here, there = zip(*draws, strict=True)
        scores = (statistics.fmean(score for _, score in own) for own in (here, there))
        ratios = [ours[0] / theirs[0] for ours, theirs in draws]
        row(case, *scores, statistics.median(s for s, _ in here), geometric_interval(ratios))
