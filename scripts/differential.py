"""Our exact methods against brute force (small instances) and CP-SAT (medium ones).

Every rule and option is drawn at random, and every certificate is checked. Any disagreement stops
the run, and saves the instance as disagreement.json.
"""

import sys
from collections import Counter

import numpy as np
from common import arguments

import whosways as ws

RULES = ["majority", "majority", "margin:1", "margin:3", "unanimity", "all-but:1", "all-but:3"]


def random_instance(rng, n):
    m, rule = int(rng.integers(0, 2 * n + 3)), str(rng.choice(RULES))
    seed, k = rng.integers(2**31), rng.integers(min(n, 8 if "all" in rule else n) + 1)
    if rng.random() < 0.05 and n > 3:
        spec = f"hitting-set:elements={n // 2 + 1},sets={m + 1},size=2"
        return rng.choice(ws.generate(spec, seed=seed, shuffle=True)).instance
    spec = rng.choice([
        f"planted:n={n},m={m},k={k}",
        f"flipped:n={n},m={m + 2},k={k},flips=2,keep=all",
        f"threshold:n={n},m={m // 2},keep=all",
    ])  # fmt: skip
    instance = ws.generate(str(spec), rule=rule, seed=seed)[0].instance
    present = rng.random(instance.matching.shape) >= rng.choice([0, 0, 0, 0.01, 0.3, 0.7])
    return ws.Instance(instance.matching * present, instance.changed, rule)


def random_question(rng, n, small):
    roles = rng.integers(12, size=n) if rng.random() < 0.3 else np.full(n, 2)
    return {
        "objective": str(rng.choice(["any", "any", "smallest", "fewest-errors"][: 3 + small])),
        "max_size": int(rng.integers(n + 1)) if rng.random() < 0.3 else None,
        "max_errors": int(rng.integers(1, 2 + small)) if rng.random() < 0.1 else 0,
        "required": np.flatnonzero(roles == 0),
        "forbidden": np.flatnonzero(roles == 1),
        "seed": int(rng.integers(100)),
    }


def outcome(result):
    optimal = result.status == "optimal"
    return result.status, result.bound, optimal and len(result.influencers)


options = arguments(__doc__, count=100_000)
rng, tally = np.random.default_rng(options.seed), Counter()
for index in range(500 if options.quick else options.count):
    small = index % 5 > 0
    instance = random_instance(rng, int(rng.integers(0, 15) if small else rng.integers(15, 29)))
    question = random_question(rng, instance.num_candidates, small)
    reference = "brute-force" if small else "cpsat:formulation=parity" if index % 2 else "cpsat"
    truth = ws.solve(instance, reference, **question)
    for method in ("auto", "auto:without=local-search", "branch-and-bound"):
        result = ws.solve(instance, method, certificate=":" not in method, **question)
        if outcome(result) != outcome(truth) or not (
            ":" in method or ws.verify(result.certificate)
        ):
            ws.save(instance, "disagreement.json")
            sys.exit(f"instance {index}, {question}:\n{result}\n{truth}")
    tally[f"{truth.status} by {reference.partition(':')[0]}"] += 1
print(f"no disagreement on {tally.total():,} instances:", dict(sorted(tally.items())))
