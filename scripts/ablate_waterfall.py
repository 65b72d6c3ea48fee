"""The Waterfall's ties and filters, on instances from the paper's grid."""

from common import arguments, heading, new_database, paper_grid, row, two_digits

import whosways as ws

METHODS = [
    f"{name}:ties={ties}"
    for name in ("waterfall", "waterfall-filters")
    for ties in ("random", "first")
]

options = arguments(__doc__, count=100_000)
instances = paper_grid(200 if options.quick else options.count, options.seed)
# `auto` shows which instances are feasible, so that the others' misses can be counted.
runs = ws.bench(instances, new_database(), methods=[*METHODS, "auto"], workers=1)
report = ws.report(runs)
summary = report.summary.set_index("method")
means = report.rows.groupby("method")[["size", "seconds"]].mean()

heading("method", "false negatives", "95% interval", "mean size", "µs an instance")
for method in METHODS:
    own = summary.loc[method]
    interval = f"{own.fn_low:.2%} to {own.fn_high:.2%}"
    microseconds = two_digits(1e6 * means.seconds[method])
    row(method, f"{own.fn_rate:.2%}", interval, means["size"][method], microseconds)
