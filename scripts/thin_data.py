"""`learn` on few examples: its sets, the calibration of its probabilities, and its memory.

--data is as for learning.py. `--other PYTHON` also times the version that this interpreter has on
Caltech36. `--only` takes some of: sets, caltech, calibration, memory.
"""

import subprocess
import sys
from statistics import fmean

import networkx as nx
import numpy as np
import psutil
from common import DATA, adjacency, arguments, f1, heading, public_network, row, selected

import whosways as ws

options = arguments(__doc__, data=DATA, other="", only="")


def learned(name, samples, draws, undirected=True, steps=1, noise=0.0, **keywords):
    """Yield each draw's network and what was learned of it."""
    graph = public_network(options, name)
    for seed in range(options.seed, options.seed + (1 if options.quick else draws)):
        opinions = ws.simulate(
            graph, samples, steps=min(steps, 50) if options.quick else steps, noise=noise, seed=seed
        )
        settings = {"undirected": undirected, "noisy": noise > 0, "truth": graph, "workers": 1}
        yield graph, ws.learn(opinions, **settings, **keywords)


def set_row(name, samples, draws, undirected=True, noise=0.0):
    runs = list(learned(name, samples, draws, undirected, noise=noise))
    exact = fmean(result.recovery.exact_agents / len(graph) for graph, result in runs)
    scores, seconds = zip(*((r.recovery.f1, r.seconds) for _, r in runs), strict=True)
    row(name, undirected, samples, noise, draws, f"{exact:.1%}", fmean(scores), fmean(seconds))
    return fmean(seconds)


def sets():
    heading("network", "undirected", "examples", "noise", "draws", "exact sets", "F1", "seconds")
    set_row("dolphins", 32, 20)
    set_row("dolphins", 32, 20, undirected=False)
    set_row("dolphins", 70, 20, noise=0.1)
    set_row("arenas-email", 100, 2)


def caltech():
    ours = set_row("Caltech36", 230, 1 if sys.executable == options.other else 2)
    if options.other and options.other != sys.executable:
        command = [options.other, "-E", *sys.argv, "--only", "caltech"]
        theirs = subprocess.check_output(command, text=True)
        print(f"{theirs}ours takes {ours / float(theirs.split('|')[-2]):.3f} of the other's time")


def calibration_row(name, samples, draws, undirected=True, steps=1, noise=0.0):
    marginals = []
    truths = []
    for graph, result in learned(
        name, samples, draws, undirected, steps, noise, probabilities=True
    ):
        marginals.append(result.probabilities.to_numpy().ravel())
        truths.append(adjacency(graph).ravel())
    marginals = np.concatenate(marginals)
    truths = np.concatenate(truths)
    fifths = np.floor(5 * marginals)
    gaps = [
        truths[fifths == k].mean() - marginals[fifths == k].mean() for k in range(5) if k in fifths
    ]
    worst = max(map(abs, gaps), default=np.nan)
    withheld = np.isnan(marginals).mean()
    data = name, undirected, samples, steps, noise, draws
    row(*data, f"{worst:.3f}", f"{withheld:.1%}", f1(marginals > 0.5, truths))


def calibration():
    heading(
        "network", "undirected", "runs", "steps", "noise", "draws", "largest gap", "withheld", "F1"
    )
    calibration_row("dolphins", 16, 8)
    calibration_row("dolphins", 16, 8, undirected=False)
    calibration_row("dolphins", 35, 8, noise=0.1)
    calibration_row("dolphins", 6, 8, steps=5)
    calibration_row("dolphins", 6, 8, steps=5, undirected=False)
    calibration_row("dolphins", 1, 8, steps=400, noise=0.1)
    calibration_row("arenas-email", 70, 1, noise=0.05)
    calibration_row("Caltech36", 150, 1)
    calibration_row("email-Eu-core", 200, 1, undirected=False)


def memory():
    """The peak is the process's, so the largest comes last."""
    heading("agents", "candidate edges", "exact sets", "seconds", "peak MB")
    for agents, listed in ((2500, True), (10_000, True), (10_000, False)):
        agents = agents // 100 if options.quick else agents
        graph = nx.barabasi_albert_graph(agents, 3, seed=options.seed)
        decoys = nx.gnm_random_graph(agents, 10 * agents, seed=options.seed)
        candidates = nx.compose(graph, decoys) if listed else None
        opinions = ws.simulate(graph, 40 if listed else 150, seed=options.seed)
        result = ws.learn(opinions, undirected=True, candidates=candidates, truth=graph, workers=1)
        possible = 2 * candidates.number_of_edges() if listed else agents * (agents - 1)
        row(
            agents,
            f"{possible:,}",
            result.recovery.exact_agents,
            result.seconds,
            peak_bytes() / 1e6,
        )


def peak_bytes():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(0).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


ws.warm_up()
# Compile before anything is timed.
for noisy in (False, True):
    ws.learn(ws.simulate(ws.network("karate"), 20), noisy=noisy, workers=1)
for part in selected(options, sets, caltech, calibration, memory):
    part()
