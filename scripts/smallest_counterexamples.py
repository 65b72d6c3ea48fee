"""The smallest instances on which the Waterfall fails: by unlucky ties, and under every tie-break.

Smallest means the fewest candidates, then the fewest examples, under majority and without
abstentions. With 3 candidates it never fails: it finds every feasible set of at most 2, and it
tests the set of all. For the same reasons a counterexample with 4 has a feasible set of 3, which
by symmetry is the first 3. So trying every multiset of the examples that this set explains, by
growing size, proves the first one found to be the smallest. It exits with status 1 if a size
differs from the manual's.
"""

import sys
from itertools import combinations_with_replacement, product

from common import arguments

import whosways as ws

#: The fewest examples, by whether there are filters and by the kind of failure. With
#: filters, no sample of up to 9 examples fails by unlucky ties alone.
EXPECTED = {
    (False, "unlucky-ties"): 6,
    (False, "every-tie-break"): 9,
    (True, "every-tie-break"): 9,
}

options = arguments(__doc__)
most_examples = 6 if options.quick else 9
fewest = {}
examples = [
    (row, changed)
    for row in product((1, -1), repeat=4)
    for changed in (True, False)
    if ws.is_feasible(ws.Instance([row], [changed]), [0, 1, 2])
]
wanted = set(product((False, True), ("unlucky-ties", "every-tie-break")))
for m in range(1, most_examples + 1):
    for sample in combinations_with_replacement(examples, m):
        instance = ws.Instance(*zip(*sample, strict=True))
        if ws.waterfall_ties(instance) == "never-fails":
            continue  # the filters only narrow ties, so then they never fail either
        for filters in (False, True):
            kind = ws.waterfall_ties(instance, filters=filters)
            if (filters, kind) in wanted:
                wanted.remove((filters, kind))
                fewest[filters, kind] = m
                print(f"\n{kind}{', with filters' * filters}: 4 candidates, {m} examples")
                for row, changed in sample:
                    print(
                        " ", *("+" if v > 0 else "-" for v in row), "changed" if changed else "kept"
                    )
    print(f"tried every sample of {m} examples", flush=True)
    if not wanted:
        break
for filters, kind in sorted(wanted):
    print(f"{kind}{', with filters' * filters}: none with 4 candidates and up to {m} examples")
expected = {key: size for key, size in EXPECTED.items() if size <= most_examples}
if fewest != expected:
    sys.exit(f"the fewest examples are {fewest}, but {expected} is expected")
