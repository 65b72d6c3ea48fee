"""How well `generate --seconds` does: its times when measured again, and what the set costs."""

import os
import shutil
import sys
from pathlib import Path

import whosways as ws

sys.path.insert(0, str(Path(__file__).parents[1]))
from common import arguments, heading, new_database, row, timed

PROGRAMS = {"clasp": "clasp {input.opb}", "cadical": "cadical -q {input.cnf}"}

options = arguments(__doc__, count=10, low=1.0, high=30.0, only="clasp,cadical")
methods = [PROGRAMS[name] for name in options.only.split(",") if shutil.which(name)]
low, high = (0.002, 0.02) if options.quick else (options.low, options.high)

heading(
    "method", "instances", "seconds", "within 1.5× of the range", "in all", "making: CPU", "wall"
)
for method in ["auto"] if options.quick else methods:
    before = sum(os.times()[:4])
    made, wall = timed(
        ws.generate,
        ["discrepancy", "planted-discrepancy"],
        1 if options.quick else options.count,
        seconds=(low, high),
        timed=method,
        shuffle=True,
        seed=options.seed,
    )
    # A worker's time is counted once it has ended, as all that ran a program have by now.
    cost = sum(os.times()[:4]) - before
    runs = ws.bench(made, new_database(), methods=[method], seeds=1, time_limit=2 * high + 1)
    again = ws.report(runs).rows.seconds
    within = again.between(low / 1.5, high * 1.5).sum()
    row(
        method,
        len(made),
        f"{again.min():.2g} to {again.max():.2g}",
        within,
        again.sum(),
        cost,
        wall,
    )
    print("measured:", *(f"{item.seconds:.2g}" for item in made), file=sys.stderr)
