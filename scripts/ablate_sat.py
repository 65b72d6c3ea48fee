"""Cardinality encoding × SAT solver × formulation, in PAR-2 seconds (a time-out counts double)."""

from itertools import product

import pandas as pd
from common import arguments, new_database, print_table

import whosways as ws

FAMILIES = ["planted:n=30,m=30", "threshold:n=32", "flipped:n=26", "steiner:n=15", "paper:n=30"]
SOLVERS = ["cadical", "glucose", "gluecard", "minicard"]
SOLVERS_WITH_CARDINALITY = ["gluecard", "minicard"]

options = arguments(__doc__, count=4, limit=2.0)
if options.quick:
    instances = ws.generate("planted:n=10")
else:
    instances = [
        item
        for family in FAMILIES
        for item in ws.generate(family, options.count, seed=options.seed, shuffle=True)
    ]
encodings = [name for name in ws.methods()["sat"].options["encoding"] if name != "auto"]
settings = {
    f"sat:encoding={encoding},formulation={form},solver={solver}": (encoding, form, solver)
    for encoding, form, solver in product(encodings, ["rows", "shared"], SOLVERS)
    if encoding != "native" or solver in SOLVERS_WITH_CARDINALITY
}
runs = ws.bench(
    instances, new_database(), methods=list(settings), time_limit=options.limit, workers=1
)
scores = ws.report(runs).summary.set_index("method").par2[list(settings)]
scores.index = pd.MultiIndex.from_tuples(
    settings.values(), names=["encoding", "formulation", "solver"]
)
print_table(scores.unstack("solver"))
