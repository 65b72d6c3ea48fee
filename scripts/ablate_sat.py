"""Cardinality encoding × SAT solver × formulation, in PAR-2 seconds (a time-out counts double)."""

from common import arguments, heading, par2, row

import whosways as ws

options = arguments(__doc__, count=4, limit=2.0)
specs = ["planted:n=30,m=30", "threshold:n=32", "flipped:n=26", "steiner:n=15", "paper:n=30"]
specs, count = (["planted:n=10"], 1) if options.quick else (specs, options.count)
instances = [
    item.instance
    for spec in specs
    for item in ws.generate(spec, count, seed=options.seed, shuffle=True)
]
solvers = ["cadical", "glucose", "gluecard", "minicard"]

heading("encoding", "formulation", *solvers)
for encoding in ws.methods()["sat"].options["encoding"][1:]:
    for form in ("rows", "shared"):
        able = solvers[2:] if encoding == "native" else solvers
        method = f"sat:encoding={encoding},formulation={form},solver="
        row(
            encoding,
            form,
            *(par2(instances, method + s, options.limit) if s in able else "" for s in solvers),
        )
