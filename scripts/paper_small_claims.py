"""Two claims of the paper about at most 5 agents, decided by exhaustive search.

The Waterfall never fails; and with filters it never returns more agents than the true set has.
Tried: every influencer set of 4 candidates, and every non-empty sample of the 16 labellings
relative to the target. Fewer candidates cannot fail, by the paper's proposition on pairs.
It exits with status 1 if a count differs from the manual's.
"""

import sys
from collections import Counter
from itertools import combinations, product

import numpy as np
from common import arguments, heading, row

import whosways as ws

OUTCOMES = (
    "instances",
    "some tie-break makes the Waterfall fail",
    "waterfall gives up",
    "waterfall returns more than the true set",
    "waterfall-filters gives up",
    "waterfall-filters returns more than the true set",
)
#: The count of each outcome, by the most examples in a sample. docs/paper.md states the last.
EXPECTED = {3: (11_136, 0, 0, 24, 0, 24), 16: (1_048_560, 0, 0, 7_204, 0, 7_095)}

options = arguments(__doc__)
most_examples = 3 if options.quick else 16
agreeing = np.array(list(product((1, -1), repeat=4)), np.int8)
counts = Counter()
smallest = None
for truth in (list(c) for size in range(5) for c in combinations(range(4), size)):
    changed = agreeing[:, truth].sum(axis=1) < 0
    matching = np.where(changed[:, None], -agreeing, agreeing)
    for m in range(1, most_examples + 1):
        for sample in map(list, combinations(range(16), m)):
            instance = ws.Instance(matching[sample], changed[sample])
            counts["instances"] += 1
            counts["some tie-break makes the Waterfall fail"] += (
                ws.waterfall_ties(instance) != "never-fails"
            )
            for method in ("waterfall", "waterfall-filters"):
                found = ws.solve(instance, method, seed=counts["instances"]).influencers
                counts[f"{method} gives up"] += found is None
                oversized = len(found or ()) > len(truth)
                counts[f"{method} returns more than the true set"] += oversized
            if oversized and (smallest is None or m < smallest[0].num_examples):
                smallest = instance, truth, counts["instances"]

heading("outcome", "count")
for outcome, count in counts.items():
    row(outcome, f"{count:,}")
if smallest:
    instance, truth, seed = smallest
    print(f"\nFewest examples on which the filters overshoot; the true set is {truth}:")
    print(np.column_stack([instance.matching, instance.changed]), "(the last column: changed)")
    for step in ws.waterfall_trace(instance, filters=True, seed=seed):
        print(step.agents, *step.states)
for outcome, expected in zip(OUTCOMES, EXPECTED[most_examples], strict=True):
    if counts[outcome] != expected:
        sys.exit(f"{outcome}: {counts[outcome]:,}, but {expected:,} is expected")
