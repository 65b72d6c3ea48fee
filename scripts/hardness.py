"""How the time that `auto` needs grows with size in each family."""

import statistics

from common import arguments, heading, row

import whosways as ws

options = arguments(__doc__, count=7, limit=10.0)
GROWTH = {
    "paper:n={0},m={0}": (50, 200),
    "planted:n={0},k={1}": (100, 200, 250),
    "threshold:n={0}": (80, 120, 140),
    "flipped:n={0}": (60, 80, 100),
    "hitting-set:elements={0},sets={2},size=4": (50, 70),
    "planted-hitting-set:elements={0},sets={2},size=4,planted={1}": (50, 70),
    "steiner:n={0}": (27, 45),
    "vertex-cover:network=erdos-renyi:n={0}": (60, 80),
    "dominating-set:network=erdos-renyi:n={0}": (60, 80),
}
count = 1 if options.quick else options.count
limit = 0.1 if options.quick else options.limit

ws.warm_up()
heading("family", "size", "median seconds", "instances", f"undecided in {limit:g} s")
for template, sizes in GROWTH.items():
    for size in sizes[: 1 if options.quick else None]:
        spec = template.format(size, size // 3 | 1, 3 * size)
        # A reduction gives two instances for each draw.
        draws = count if list(GROWTH).index(template) < 4 else min(count, 2)
        items = ws.generate(spec, draws, seed=options.seed, shuffle=True, time_limit=limit)
        results = [ws.solve(item.instance, time_limit=limit) for item in items]
        undecided = sum(result.status == "unknown" for result in results)
        median = statistics.median(result.seconds for result in results)
        row(template.partition(":")[0], size, f"{median:.2g}", len(items), undecided)
