"""What the scripts share: a quick mode, timing, and tables."""

import argparse
import os
import statistics
import time
from pathlib import Path

import networkx as nx
import numpy as np

import whosways as ws

MODELS = ("erdos-renyi", "watts-strogatz", "regular", "barabasi-albert")
DATA = os.environ.get("WHOSWAYS_DATA", "data")
NETWORKS = {
    "dolphins": "dolphins.gml",
    "Caltech36": "socfb-Caltech36.mtx",
    "arenas-email": "out.arenas-email",
    "email-Eu-core": "email-Eu-core.txt",
    "facebook": "facebook_combined.txt",
}
DENSITIES = (0.1, 0.25, 0.5, 0.75, 0.9)


def arguments(description, **extra):
    """Parse `--quick`, `--seed`, and a flag for each keyword, which gives its default."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a few seconds, only to see it run")
    parser.add_argument("--seed", type=int, default=0, help="another seed draws fresh instances")
    for name, default in extra.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    return parser.parse_args()


def public_network(options, name):
    """A built-in one, or one of `NETWORKS` from --data. The quick mode takes the karate club."""
    if options.quick or name not in NETWORKS:
        return ws.network("karate" if options.quick else name)
    path = Path(options.data, "networks", NETWORKS[name])
    return ws.network(path, undirected=name != "email-Eu-core")


def adjacency(graph):
    """[j, i] says whether j influences i."""
    return nx.to_numpy_array(graph, weight=None) > 0


def f1(guessed, true):
    return 2 * (guessed & true).sum() / (guessed.sum() + true.sum())


def paper_grid(count, seed):
    """Instances drawn evenly from the paper's grid: every agent of one random network at a time."""
    rng = np.random.default_rng(seed)
    instances = []
    while len(instances) < count:
        n, m = rng.choice(range(10, 51, 5), 2)
        model = f"{rng.choice(MODELS)}:n={n},p={rng.choice(DENSITIES)}"
        draw = rng.integers(2**31)
        opinions = ws.simulate(ws.network(model, seed=draw), m, distinct=True, seed=draw)
        instances += [opinions.instance(target) for target in range(n)]
    return instances[:count]


def timed(function, *args, **keywords):
    """A call's value, and its seconds."""
    started = time.perf_counter()
    value = function(*args, **keywords)
    return value, time.perf_counter() - started


def par2(instances, method, limit):
    """Mean seconds, with twice the limit for each instance that is not solved."""
    total = 0.0
    for instance in instances:
        ws.warm_up(method)  # again each time, since a time-out may have killed its process
        result = ws.solve(instance, method, time_limit=limit)
        total += 2 * limit if result.status == "unknown" else result.seconds
    return total / len(instances)


def compare(methods, families, options):
    """Print the PAR-2 seconds of each method on each family."""
    families, count = (["threshold:n=12"], 1) if options.quick else (families, options.count)
    drawn = [ws.generate(family, count, seed=options.seed, shuffle=True) for family in families]
    heading("method", *families)
    for method in methods:
        row(method, *(par2([i.instance for i in items], method, options.limit) for items in drawn))


def mean_ratio(numerators, denominators):
    return statistics.geometric_mean(a / b for a, b in zip(numerators, denominators, strict=True))


def row(*cells):
    """Print a row of a Markdown table."""
    texts = (
        f"{c:.3g}"
        if isinstance(c, float) and c < 1000
        else f"{c:,.0f}"
        if isinstance(c, float)
        else str(c)
        for c in cells
    )
    print("|", " | ".join(texts), "|", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))
