"""`auto` against general solvers at their best (`rivals.py`), at sizes where those finish.

Each fresh instance gets one run of each setting, with the solvers in a random order. A speed-up is
the geometric mean over the instances, with its 95% interval. A time-out counts as its limit, and
marks the figure with ≥. `auto` against a second run of itself is the control. A second table has
the least and the greatest speed-up, and the number of time-outs.
"""

import random
import sys

import pandas as pd
from common import arguments, geometric_interval, print_table, timed, two_digits
from rivals import Rival, best_run, contradict, installed_rivals

import whosways as ws

#: The family and the objective of each column.
QUESTIONS = {
    "find": ("planted:n=60,m=70,k=19", "any"),
    "smallest": ("planted:n=60,m=45,k=15", "smallest"),
    "refute": ("flipped:n=70,m=88,k=21", "any"),
    "refute a reduction": ("discrepancy:elements=26", "any"),
}
AUTO = Rival("auto", True, ("auto",))
CONTROL = AUTO._replace(name="itself, as a control")
TEXTBOOK = Rival("CP-SAT, textbook model", True, ("cpsat-textbook",))
CERTIFIED = "certified"


def seconds_on(instance, objective):
    runs = []
    # Whichever of its runs came first would otherwise pay for loading the instance.
    ws.solve(instance, objective=objective)
    for rival in rng.sample([AUTO, CONTROL, *rivals], len(rivals) + 2):
        runs += filter(None, [best_run(rival, instance, {"objective": objective}, limit)])
    if contradict(runs):
        sys.exit(f"the solvers contradict each other: {runs}")
    valid, certified = timed(
        lambda: ws.verify(ws.solve(instance, objective=objective, certificate=True))
    )
    assert valid
    return {run.method: min(run.seconds, limit) for run in runs} | {CERTIFIED: certified}


def record(column, name, theirs, ours):
    ratios = (theirs / ours).dropna()
    timeouts = (theirs >= limit).sum()
    table.setdefault(column, {})[name] = ("≥ " if timeouts else "") + geometric_interval(ratios)
    extremes = f"{two_digits(ratios.min())} to {two_digits(ratios.max())}"
    spreads.setdefault(column, {})[name] = f"{extremes}; {timeouts}"


options = arguments(__doc__, count=10, limit=3.0)
count, limit = (2, 1.0) if options.quick else (options.count, options.limit)
rng = random.Random(options.seed)
rivals = [TEXTBOOK, *installed_rivals()]
table = {}
spreads = {}
questions = {"find": ("planted:n=12", "any")} if options.quick else QUESTIONS
for column, (spec, objective) in questions.items():
    made = ws.generate(spec, count, seed=options.seed, shuffle=True)
    seconds = pd.DataFrame([seconds_on(item.instance, objective) for item in made])
    names = [rival.name for rival in rivals if rival.name in seconds]
    for name in names:
        record(column, name, seconds[name], seconds.auto)
    best_open = seconds[[rival.name for rival in rivals if rival.is_open]].min(axis=1)
    best = seconds[names].min(axis=1)
    record(column, "the best open solver on each instance", best_open, seconds.auto)
    record(column, "the best of all on each instance", best, seconds.auto)
    record(column, "the same, with our certificate checked", best, seconds[CERTIFIED])
    record(column, CONTROL.name, seconds[CONTROL.name], seconds.auto)
    table[column]["`auto`'s median ms"] = two_digits(1000 * seconds.auto.median())
print_table(pd.DataFrame(table).rename_axis("`auto` against"))
print_table(pd.DataFrame(spreads).rename_axis("least to greatest; time-outs"))
