"""The paper's CHFs against the exact solvers as κ and |G| grow, in PAR-2 seconds."""

from common import arguments, heading, par2, row

import whosways as ws

options = arguments(__doc__, count=5, limit=2.0)
cases = [(0, 2), (0, 4), (0, 6), (1, 3), (1, 5), (1, 7), (2, 5), (2, 7), (3, 7), (3, 9)]
methods = ["chf-unanimity", "chf-always-changing", "chf-all-but", "auto", "cpsat"]
count = 1 if options.quick else options.count

heading("κ", "true size", *methods)
for kappa, size in cases[: 1 if options.quick else None]:
    rule = ws.AllBut(kappa)
    drawn = ws.generate(f"planted:n=50,m=400,k={size}", count, rule=rule, seed=options.seed)
    samples = {method: [item.instance for item in drawn] for method in methods}
    # This finder takes only the examples in which the target changed.
    samples["chf-always-changing"] = [i.select(i.changed.nonzero()[0]) for i in samples["auto"]]
    able = [method for method in methods if ws.methods()[method].covers(rule)]
    row(kappa, size, *(par2(samples[m], m, options.limit) if m in able else "" for m in methods))
