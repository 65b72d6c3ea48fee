"""The Waterfall's ties and filters, on instances from the paper's grid."""

from common import arguments, heading, paper_grid, row, timed

import whosways as ws

options = arguments(__doc__, count=100_000)
instances = paper_grid(200 if options.quick else options.count, options.seed)

heading("method", "false negatives", "95% interval", "mean size", "µs an instance")
for name in ("waterfall", "waterfall-filters"):
    for ties in ("random", "first"):
        method = f"{name}:ties={ties}"
        audit = ws.audit(instances, method, seed=options.seed, workers=1)
        results, seconds = timed(lambda m=method: [ws.solve(i, m) for i in instances])
        sizes = [len(result.influencers) for result in results if result.status == "feasible"]
        interval = "{:.2%} to {:.2%}".format(*audit.interval)
        rate = f"{audit.false_negative_rate:.2%}"
        row(method, rate, interval, sum(sizes) / len(sizes), 1e6 * seconds / len(instances))
