"""What `bench` adds to the time of its runs, beside a bare loop over `ws.solve`, on one worker."""

import tempfile
from pathlib import Path

from common import arguments, heading, row, timed

import whosways as ws

options = arguments(__doc__)
heading("instances", "ms a run, bare", "ms a run, bench", "overhead")
ws.warm_up()
for family, runs in (("paper", 100_000), ("threshold:n=40", 20_000), ("flipped:n=60", 5000)):
    count, seeds = (2, 2) if options.quick else (100, runs // 100)
    with tempfile.TemporaryDirectory() as folder:
        suite, database = Path(folder, "suite"), Path(folder, "runs.db")
        items = ws.generate(family, count, seed=options.seed, output=suite)
        ws.bench(suite, database, methods=["auto"], seeds=[seeds], workers=1)  # starts the helper
        summary = ws.bench(suite, database, methods=["auto"], seeds=seeds, workers=1)
    jobs = [(item.instance, seed) for item in items for seed in range(seeds)]
    _, bare = timed(lambda jobs=jobs: [ws.solve(i, seed=s, time_limit=60).status for i, s in jobs])
    milliseconds = 1000 / len(jobs)
    row(
        family,
        bare * milliseconds,
        summary.seconds * milliseconds,
        f"{summary.seconds / bare - 1:.0%}",
    )
