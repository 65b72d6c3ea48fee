"""Seconds for each kind of work with an empty cache, and then with a full one, in one process each.

`--other PYTHON` also times the version that this interpreter has.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from common import arguments, heading, row

START = """
import time
started = time.perf_counter()
import numpy as np, whosways as ws
rng = np.random.default_rng(0)
uniform = lambda n, m: ws.Instance(rng.choice([-1, 1], (m, n)), rng.random(m) < 0.5)
opinions = lambda: ws.simulate(ws.network("karate"), 20)
"""
LAP = "print(time.perf_counter() - started); started = time.perf_counter()"
WORK = {
    "3 candidates: solutions and a proof": "i = uniform(3, 3); ws.solutions(i); "
    "ws.verify(ws.solve(i, max_size=1, certificate=True))",
    "solve": "ws.solve(uniform(20, 3)); ws.solve(uniform(80, 60))",
    "fewest errors": "ws.solve(uniform(28, 30), objective='fewest-errors')",
    "count": "ws.count(uniform(20, 8))",
    "the Waterfall": "ws.solve(uniform(20, 8), 'waterfall'); ws.miss_probability(uniform(9, 8))",
    "learn": "ws.learn(opinions(), workers=1)",
    "probabilities under noise": "ws.learn(opinions(), workers=1, noisy=True, probabilities=True)",
}

options = arguments(__doc__, other="")
names = list(WORK)[:1] if options.quick else list(WORK)
program = START + "".join(f"{WORK[name]}\n{LAP}\n" for name in names)
columns = {}
for label, python in {"": sys.executable, "the other, ": options.other}.items():
    with tempfile.TemporaryDirectory() as folder:
        for cache in ("empty", "full") if python else ():
            environment = os.environ | {"NUMBA_CACHE_DIR": folder}
            printed = subprocess.check_output([python, "-c", program], env=environment, cwd=folder)
            columns[f"{label}{cache} cache"] = [float(word) for word in printed.split()]
heading("work", *columns)
for name, *seconds in zip(names, *columns.values(), strict=True):
    row(name, *seconds)
row("all", *map(sum, columns.values()))
