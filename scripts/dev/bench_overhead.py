"""What `bench` adds to the time of its runs, beside a bare loop over `ws.solve`, on one worker.

The instances are drawn and stored beforehand. Each time is the median of five.
"""

import shutil
import statistics
import sys
import tempfile
from pathlib import Path

import whosways as ws

sys.path.insert(0, str(Path(__file__).parents[1]))
from common import arguments, heading, row, timed

FAMILIES = {
    ("paper", ""): 10_000,
    ("threshold", "n=30"): 2000,
    ("threshold", "n=40"): 1000,
    ("flipped", "n=60"): 500,
}
SEEDS = 5

options = arguments(__doc__)


def bare(instances):
    for instance in instances:
        for seed in range(SEEDS):
            ws.solve(instance, seed=seed, time_limit=60)


heading("instances", "runs", "ms a run, bare", "ms a run, bench", "overhead")
ws.warm_up()
for (family, size), count in FAMILIES.items():
    count = 2 if options.quick else count
    instances = [
        item.instance for item in ws.generate(f"{family}:{size}", count, seed=options.seed)
    ]
    with tempfile.TemporaryDirectory() as folder:
        suite, stored, runs = (Path(folder, name) for name in ("s.toml", "stored.db", "runs.db"))
        suite.write_text(
            f"methods = ['auto']\n[[instances]]\nfamily = '{family}'\n{size}\n"
            f"count = {count}\nseed = {options.seed}"
        )
        ws.bench(suite, stored, seeds=[SEEDS], workers=1)
        times = []
        for _ in range(5):
            shutil.copy(stored, runs)
            benched = ws.bench(suite, runs, seeds=SEEDS, workers=1).seconds
            times.append((timed(bare, instances)[1], benched))
    alone, benched = (
        1000 * statistics.median(t) / (count * SEEDS) for t in zip(*times, strict=True)
    )
    row(f"{family} {size}", f"{count * SEEDS:,}", alone, benched, f"{benched / alone - 1:.0%}")
