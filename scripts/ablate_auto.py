"""`auto` with each part removed, in PAR-2 seconds (a time-out counts double)."""

import pandas as pd
from common import arguments, new_database, print_table

import whosways as ws

FAMILIES = [
    "planted:n=150",
    "planted:n=1000,m=1100,k=151",
    "threshold:n=100",
    "hitting-set:elements=50,sets=150",
    "vertex-cover:network=watts-strogatz:n=70",
    "vertex-cover:network=les-miserables",
]

options = arguments(__doc__, count=5, limit=5.0)
methods = [f"auto:without={part}" for part in ws.methods()["auto"].options["without"]]
scores = {}
for family in ["threshold:n=12"] if options.quick else FAMILIES:
    instances = ws.generate(family, options.count, seed=options.seed, shuffle=True)
    runs = ws.bench(instances, new_database(), methods=methods, time_limit=options.limit, workers=1)
    scores[family] = ws.report(runs).summary.set_index("method").par2[methods]
print_table(pd.DataFrame(scores))
