"""`auto` with each part removed, in PAR-2 seconds (a time-out counts double)."""

from common import arguments, compare

import whosways as ws

options = arguments(__doc__, count=5, limit=5.0)
methods = [f"auto:without={part}" for part in ws.methods()["auto"].options["without"]]
families = [
    "planted:n=150",
    "planted:n=1000,m=1100,k=151",
    "threshold:n=100",
    "hitting-set:elements=50,sets=150",
    "vertex-cover:network=watts-strogatz:n=70",
    "vertex-cover:network=les-miserables",
]
compare(methods, families, options)
