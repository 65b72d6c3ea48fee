"""Published Hitting Set optima through the reduction: feasible at the optimum, infeasible below.

--data names a folder whose hitting-set/ holds the files; the quick mode uses a small family.
"""

import os
from pathlib import Path

from common import arguments, heading, row, timed, two_digits

import whosways as ws

OPTIMA = {
    "data.9": 5, "data.15": 9, "data.27": 18, "data.45": 30, "data.81": 61,
    "test.hgr": 2, "petersen_graph.hgr": 3, "bremen_subgraph_50.hgr": 17,
    "bremen_subgraph_100.hgr": 29, "bremen_subgraph_200.hgr": 57, "vc_rdn_100_200.hgr": 54,
    "scpe1.txt": 5,
}  # fmt: skip

options = arguments(__doc__, data=os.environ.get("WHOSWAYS_DATA", "data"), limit=60.0)


def cells(family, budget, expected):
    ws.warm_up()
    ours = ws.solve(family.encode(budget), time_limit=options.limit)
    ws.warm_up("cpsat")
    direct, seconds = timed(ws.solve_hitting_set, family, budget, time_limit=options.limit)
    assert {ours.status, direct.status} <= {expected, "unknown"}
    pairs = (ours.status, ours.seconds), (direct.status, seconds)
    return ["undecided" if status == "unknown" else two_digits(spent) for status, spent in pairs]


heading("file", "optimum", "at it: auto (s)", "direct CP-SAT", "below it: auto", "direct CP-SAT")
for name, optimum in {"triangle": 2}.items() if options.quick else OPTIMA.items():
    if options.quick:
        family = ws.HittingSet([[1, 2], [2, 3], [1, 3]])
    else:
        family = ws.read_hitting_set(Path(options.data, "hitting-set", name))
    at = cells(family, optimum, "feasible")
    below = cells(family, optimum - 1, "infeasible")
    row(name, optimum, *at, *below)
