"""The fewest errors among few candidates: `auto` on one and two workers, and with a checked proof.

`--baseline FILE` names a Python file with `fewest_errors(rows, needs, below)`, a search to compare
with, which is told the number of flips plus one. Times are medians over the instances.
"""

import runpy
import sys
from pathlib import Path

import numpy as np

import whosways as ws

sys.path.insert(0, str(Path(__file__).parents[1]))
from common import arguments, heading, row, timed

#: Candidates, examples and flips.
SIZES = [(8, 340, 100), (20, 200, 30), (25, 100, 15), (30, 200, 20), (34, 200, 20)]
MOST_CANDIDATES_WITH_PROOF = 30

options = arguments(__doc__, count=5, baseline="")
baseline = runpy.run_path(options.baseline)["fewest_errors"] if options.baseline else None


def times_of(instance, flips):
    result = ws.solve(instance, objective="fewest-errors")
    two_workers = ws.solve(instance, objective="fewest-errors", workers=2).seconds
    proved = np.nan
    if instance.num_candidates <= MOST_CANDIDATES_WITH_PROOF:
        valid, proved = timed(
            lambda: ws.verify(ws.solve(instance, objective="fewest-errors", certificate=True))
        )
        assert valid
    theirs = np.nan
    if baseline:
        errors, theirs = timed(baseline, instance.matching, instance.changed * 1, flips + 1)
        assert errors == result.errors
    return result.seconds, two_workers, proved, theirs


ws.warm_up()
times_of(ws.Instance([[1, -1]], [True]), 0)
heading("candidates", "examples", "flips", "seconds", "two workers", "proved", "baseline")
for n, m, flips in SIZES[:2] if options.quick else SIZES:
    spec = f"flipped:n={n},m={m},flips={flips},keep=all"
    items = ws.generate(spec, options.count, seed=options.seed, time_limit=0.01)
    row(n, m, flips, *np.median([times_of(item.instance, flips) for item in items], axis=0))
