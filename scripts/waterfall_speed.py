"""The compiled Waterfall, through `ws.solve`, against a plain NumPy one on the paper's grid."""

import numpy as np
from common import arguments, heading, paper_grid, row, timed

import whosways as ws


def numpy_waterfall(instance, rng):
    matrix = instance.matching.astype(int)
    needs = instance.changed.astype(int)
    matches = matrix == 1
    n = instance.num_candidates
    if not needs.any():
        return []
    if (alone := np.flatnonzero(matches.all(axis=0))).size:
        return [alone[0]]
    for source in range(n):
        members = [source]
        slack = matrix[:, source] - needs
        while len(members) < n:
            if slack.min() >= 0:
                return members
            scores = matches[slack <= 0].sum(axis=0)
            scores[members] = -1
            members.append(rng.choice(np.flatnonzero(scores == scores.max())))
            slack += matrix[:, members[-1]]
    return list(range(n)) if (matrix.sum(axis=1) >= needs).all() else None


options = arguments(__doc__)
instances = paper_grid(200 if options.quick else 20_000, options.seed)
rng = np.random.default_rng(options.seed)
ws.warm_up("waterfall")
plain, slow = timed(lambda: [numpy_waterfall(i, rng) for i in instances])
ours, fast = timed(lambda: [ws.solve(i, "waterfall").influencers for i in instances])

heading("Waterfall", "found", "µs an instance", "speed-up")
for name, sets, seconds in (("plain NumPy", plain, slow), ("compiled", ours, fast)):
    share = np.mean([found is not None for found in sets])
    row(name, f"{share:.2%}", 1e6 * seconds / len(instances), slow / seconds)
