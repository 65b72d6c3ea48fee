"""`auto` on hard dense questions: against another copy of the package, and on two workers.

`--other FOLDER` holds that copy's `whosways`; without it, this copy is its own control. An instance
is kept if it is infeasible, or has a smallest set, and the other copy takes 0.3 to 10 s. The last
column is what two solves side by side gain over one after the other, and so the machine's limit.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import whosways as ws

sys.path.insert(0, str(Path(__file__).parents[1]))
from common import TwoCopies, arguments, geometric_interval, heading, new_database, row, timed

SOLVER = """
import sys, whosways as ws
ws.warm_up()
for line in sys.stdin:
    objective, path = line.strip().split(maxsplit=1)
    print(ws.solve(ws.load(path), objective=objective, time_limit=12).seconds, flush=True)
"""
QUESTIONS = [
    ("flipped:n=100,m=125,k=31,keep=all", "any"),
    ("threshold:n=125,keep=all", "any"),
    ("discrepancy:elements=46,keep=all", "any"),
    ("planted:n=115,m=92,k=31", "smallest"),
]


def speed_ups(instance, objective):
    """None if the instance is not hard, or has a set that is not wanted."""

    def solve(workers):
        return ws.solve(instance, objective=objective, workers=workers, time_limit=4)

    first = solve(1)
    if not options.quick and (
        first.status not in ("infeasible", "optimal") or first.seconds < 0.05
    ):
        return None
    ws.save(instance, path)
    (ours,), (theirs,) = copies.answers(f"{objective} {path}")
    if not options.quick and not 0.3 <= theirs <= 10:
        return None
    _, one = timed(solve, 1)
    _, two = timed(solve, 2)
    with ThreadPoolExecutor(2) as pool:
        _, both = timed(lambda: list(pool.map(solve, [1, 1])))
    return theirs / ours, one / two, 2 * one / both


options = arguments(__doc__, other="", count=6)
path = new_database().with_suffix(".json")
ws.warm_up()
heading("question", "instances", "against the other", "two workers", "two solves at once")
with TwoCopies(SOLVER, options.other) as copies:
    for spec, objective in [("threshold:n=14", "any")] if options.quick else QUESTIONS:
        ratios = []
        for item in ws.generate(spec, 12 * options.count, seed=options.seed, time_limit=0.001):
            if len(ratios) < options.count:
                ratios += filter(None, [speed_ups(item.instance, objective)])
        row(
            f"{objective}, {spec}", len(ratios), *map(geometric_interval, zip(*ratios, strict=True))
        )
