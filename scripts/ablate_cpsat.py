"""CP-SAT's formulations and parameters, in PAR-2 seconds (a time-out counts double)."""

from itertools import product

from common import arguments, compare

options = arguments(__doc__, count=4, limit=3.0)
methods = [
    f"cpsat:formulation={form},linearization={level},presolve={presolve}"
    for form, (level, presolve) in product(
        ("textbook", "parity"), [(1, "on"), (0, "on"), (2, "on"), (1, "off")]
    )
]
compare(methods, ["planted:n=50,m=50", "threshold:n=70", "flipped:n=45", "hitting-set"], options)
