"""`auto` here against `auto` from another copy of the package, on the same instances.

`--other FOLDER` holds that copy's `whosways`. Two processes take turns on one core,
so that a difference of a percent shows. Without it, this copy is its own control.
"""

import os
import statistics
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from common import TwoCopies, arguments, heading, row

SOLVER = """
import sys, time, whosways as ws
ws.warm_up()
made = {}
for line in sys.stdin:
    spec, count, objective, seed = line.split()
    if line not in made:
        made[line] = [item.instance for item in ws.generate(spec, int(count), seed=int(seed))]
    started = time.process_time()
    for instance in made[line]:
        ws.solve(instance, objective=objective)
    print((time.process_time() - started) / int(count), flush=True)
"""
QUESTIONS = [
    "paper:n=10 200 any",
    "paper 200 any",
    "threshold:n=70,keep=all 10 any",
    "planted:n=50,m=38,k=13 3 smallest",
    "discrepancy:elements=28,keep=all 2 any",
]

options = arguments(__doc__, other="", rounds=60)
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
heading("question", "ms here", "over the other")
with TwoCopies(SOLVER, options.other) as copies:
    for question in QUESTIONS[:1] if options.quick else QUESTIONS:
        count = 3 if options.quick else options.rounds
        rounds = [copies.answers(f"{question} {options.seed}") for _ in range(count)]
        ratios = [here / there for (here,), (there,) in rounds[1:]]
        median = statistics.median(here for (here,), _ in rounds)
        row(question, 1000 * median, f"{statistics.median(ratios):.3f}")
