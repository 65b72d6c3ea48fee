"""The engine on hard instances, beside another version of whosways and beside general solvers.

`--other PYTHON` names an interpreter that has the other version; by default it is this one.
`--only` takes some of: feasible, restarts, covers, bounds, counts, proofs.
"""

import inspect
import pickle
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np

import whosways as ws

sys.path.insert(0, str(Path(__file__).parents[1]))
from common import arguments, heading, mean_ratio, row, selected, timed

options = arguments(__doc__, other=sys.executable, only="", count=4, limit=8.0)
COUNT = 1 if options.quick else options.count


def serve():
    """In the other interpreter: time each call that it is sent."""
    import pickle
    import sys
    import time

    import whosways as ws

    ws.warm_up()
    while request := pickle.load(sys.stdin.buffer):
        name, matching, changed, keywords = request
        instance = ws.Instance(matching, changed)
        started = time.perf_counter()
        getattr(ws, name)(instance, **keywords)
        print(time.perf_counter() - started, flush=True)


def by_other(name, instance, **keywords):
    request = (name, instance.matching.tolist(), instance.changed.tolist(), keywords)
    pickle.dump(request, other.stdin)
    other.stdin.flush()
    return float(other.stdout.readline())


def drawn(family, count=COUNT):
    """Small ones in the quick mode."""
    family = "threshold:n=14" if options.quick else family
    return (item.instance for item in ws.generate(family, count, seed=options.seed, shuffle=True))


def solved(instance, method="auto", **keywords):
    return ws.solve(instance, method, time_limit=options.limit, **keywords)


def feasible():
    heading("feasible", "instances", "times as long as the other", "the same, in total")
    families = ["planted:n=100", "planted:n=140,m=170,k=61", "planted:n=200,m=260,k=51"]
    families += ["threshold:n=100,keep=all", "hitting-set:elements=50,sets=150", "steiner:n=27"]
    for family in families:
        ours = []
        theirs = []
        for instance in drawn(family, 1 if "steiner" in family else 5 * COUNT):
            if (result := ws.solve(instance, time_limit=1)).status != "infeasible":
                ours.append(result.seconds)
                theirs.append(by_other("solve", instance, time_limit=1))
        if ours:
            row(family, len(ours), mean_ratio(ours, theirs), sum(ours) / sum(theirs))


def restarts():
    heading("only a restart of message passing succeeds", "instances", "auto's time over its own")
    for family in ("planted:n=200,m=270,k=41", "planted:n=1000,m=440,k=51"):
        ours = []
        alone = []
        for instance in drawn(family, 100 * COUNT):
            if len(ours) == 2 * COUNT or solved(instance, "message-passing:steps=150").influencers:
                continue
            if (later := solved(instance, "message-passing:steps=600")).influencers:
                ours.append(solved(instance).seconds)
                alone.append(later.seconds)
        if ours:
            row(family, len(ours), mean_ratio(ours, alone))


def direct_cover(name, edges, budget=None):
    """Seconds to solve the direct model; without a budget, the size of the smallest cover."""
    from ortools.linear_solver import pywraplp

    solver = pywraplp.Solver.CreateSolver(name)
    solver.SetNumThreads(1)
    x = {v: solver.BoolVar("") for edge in edges for v in edge}
    for u, v in edges:
        solver.Add(x[u] + x[v] >= 1)
    if budget is None:
        solver.Minimize(sum(x.values()))
        solver.Solve()
        return round(solver.Objective().Value())
    solver.Add(sum(x.values()) <= budget)
    solver.SetTimeLimit(int(1000 * options.limit))
    return timed(solver.Solve)[1]


def covers():
    heading("vertex cover, one below the optimum", "auto", "SCIP", "CP-SAT")
    for seed in range(options.seed, options.seed + COUNT):
        size = (12, 30) if options.quick else (200, 500)
        edges = list(nx.gnm_random_graph(*size, seed=seed).edges)
        budget = direct_cover("SCIP", edges) - 1
        result = solved(ws.HittingSet(edges).encode(budget))
        assert result.influencers is None
        row(seed, result.seconds, *(direct_cover(name, edges, budget) for name in ("SCIP", "SAT")))


def bounds():
    heading("at a time-out", "bound", "the tree's, level by level in a third of the time")
    limit = 0.1 if options.quick else 1.5
    for family, objective, name in [
        ("flipped:n=60,m=200,flips=14,keep=all", "fewest-errors", "max_errors"),
        ("planted:n=150,m=130,k=51", "smallest", "max_size"),
    ]:
        for instance in drawn(family):
            result = ws.solve(instance, objective=objective, time_limit=limit)
            level = 0
            deadline = time.monotonic() + limit / 3
            while (
                level < 15 + instance.num_candidates and (left := deadline - time.monotonic()) > 0
            ):
                probe = ws.solve(instance, "branch-and-bound", time_limit=left, **{name: level})
                if probe.status != "infeasible":
                    break
                level += 1
            row(f"{objective}, {result.status}", result.bound, level)


def counts():
    heading("counting", "sets, at most", "count's speed-up", "solutions' speed-up")
    for family in (
        "planted:n=30,m=18",
        "planted:n=30,m=30",
        "planted:n=36,m=26",
        "planted:n=36,m=36",
    ):
        theirs = []
        counting = []
        listing = []
        most = 0
        for instance in drawn(family):
            counted, seconds = timed(ws.count, instance)
            if counted.count < 50_000:
                most = max(most, counted.count)
                counting.append(seconds)
                listing.append(timed(ws.solutions, instance)[1])
                theirs.append(by_other("solutions", instance))
        if theirs:
            row(family, most, mean_ratio(theirs, counting), mean_ratio(theirs, listing))


def proofs():
    heading("proofs, where the tree answered", "seconds without", "with", "steps")
    for family in ("hitting-set:elements=55,sets=190", "steiner:n=27", "flipped:n=90,keep=all"):
        for instance in drawn(family, 1 if "steiner" in family else COUNT):
            plain = solved(instance)
            if (plain.status, plain.method) == ("infeasible", "branch-and-bound"):
                proved = solved(instance, certificate=True)
                row(family, plain.seconds, proved.seconds, len(proved.certificate.refutations[0]))


command = [options.other, "-c", inspect.getsource(serve) + "serve()"]
with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
    ws.warm_up()
    ws.count(ws.Instance(np.array([[1, -1]]), [True]))
    by_other("solutions", ws.Instance([[1, -1]], [True]))
    for part in selected(options, feasible, restarts, covers, bounds, counts, proofs):
        part()
    pickle.dump(None, other.stdin)
