"""What the scripts share: a quick mode, timing, and tables."""

import argparse
import atexit
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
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


class TwoCopies:
    """One program under this copy of whosways and under the one in a folder, or else this again.

    It reads a question from each line, and prints a line of numbers for it.
    """

    def __init__(self, program, other):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        environments = (None, os.environ | ({"PYTHONPATH": other} if other else {}))
        command = [sys.executable, "-c", program]
        self.copies = [subprocess.Popen(command, env=env, **pipes) for env in environments]
        self.turn = 1

    def answers(self, question):
        """Ours, and then the other's. They take turns at going first."""
        self.turn = -self.turn
        numbers = {}
        for copy in self.copies[:: self.turn]:
            print(question, file=copy.stdin)
            numbers[copy] = list(map(float, copy.stdout.readline().split()))
        return [numbers[copy] for copy in self.copies]

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for copy in self.copies:
            copy.communicate()


def new_database():
    """A path for `ws.bench` to write to, which is removed when the script ends."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    return Path(folder, "runs.db")


def selected(options, *parts):
    """The functions whose names `--only` lists, or all of them."""
    by_name = {part.__name__: part for part in parts}
    names = options.only.split(",") if options.only else list(by_name)
    if unknown := [name for name in names if name not in by_name]:
        sys.exit(f"--only takes some of {', '.join(by_name)}, not {unknown[0]}")
    return [by_name[name] for name in names]


def mean_ratio(numerators, denominators):
    return statistics.geometric_mean(a / b for a, b in zip(numerators, denominators, strict=True))


def two_digits(number):
    rounded = float(f"{number:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"


def geometric_interval(ratios):
    """The geometric mean of some ratios, and its 95% bootstrap interval."""
    logs = np.log(np.asarray(ratios, float))
    means = np.random.default_rng(0).choice(logs, (2000, len(logs))).mean(axis=1)
    low, high = map(two_digits, np.exp(np.quantile(means, [0.025, 0.975])))
    return f"{two_digits(np.exp(logs.mean()))}× [{low}, {high}]"


def relative_times(runs, methods):
    """Each method's PAR-2 time over the first one's, with its interval and its time-outs."""
    rows = ws.report(runs).rows
    times = rows.pivot(index="instance_id", columns="method", values="par2")
    unsolved = (~rows.solved).groupby(rows.method).sum()
    cells = {name: geometric_interval(times[name] / times[methods[0]]) for name in methods}
    cells[methods[0]] = f"{two_digits(1000 * times[methods[0]].median())} ms"
    return {
        name: f"{text}; {unsolved[name]}" if unsolved[name] else text
        for name, text in cells.items()
    }


def relative_counts(runs, methods, statistic):
    """The same for a statistic, over the instances that both solved. 0 counts as 1."""
    rows = ws.report(runs).rows.query("solved")
    counts = rows.pivot(index="instance_id", columns="method", values=statistic).clip(lower=1)
    ratios = {name: (counts[name] / counts[methods[0]]).dropna() for name in counts}
    cells = {name: geometric_interval(own) for name, own in ratios.items() if len(own)}
    cells[methods[0]] = two_digits(counts[methods[0]].median())
    return {name: cells.get(name, "") for name in methods}


def _cell_text(cell):
    if not isinstance(cell, float):
        return str(cell)
    if math.isnan(cell):
        return ""
    return f"{cell:.3g}" if cell < 1000 else f"{cell:,.0f}"


def row(*cells):
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(_cell_text, cells)), "|", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def print_table(frame):
    """Print a DataFrame as a Markdown table, with its index first."""
    frame = frame.reset_index()
    heading(*frame.columns)
    for cells in frame.itertuples(index=False):
        row(*cells)
