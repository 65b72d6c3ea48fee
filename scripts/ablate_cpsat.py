"""CP-SAT's formulations and parameters, in PAR-2 seconds (a time-out counts double)."""

import pandas as pd
from common import arguments, new_database, print_table

import whosways as ws

FAMILIES = ["planted:n=50,m=50", "threshold:n=70", "flipped:n=45", "hitting-set"]
METHODS = [
    f"cpsat:formulation={formulation},linearization={level},presolve={presolve}"
    for formulation in ("textbook", "parity")
    for level, presolve in [(1, "on"), (0, "on"), (2, "on"), (1, "off")]
]

options = arguments(__doc__, count=4, limit=3.0)
scores = {}
for family in ["threshold:n=12"] if options.quick else FAMILIES:
    instances = ws.generate(family, options.count, seed=options.seed, shuffle=True)
    runs = ws.bench(instances, new_database(), methods=METHODS, time_limit=options.limit, workers=1)
    scores[family] = ws.report(runs).summary.set_index("method").par2[METHODS]
print_table(pd.DataFrame(scores))
