"""`learn` on real networks, beside L1-regularised logistic regression. Both use one core.

The baseline is told each agent's true number of influencers, and takes that many largest weights.
--data names a folder whose networks/ holds email-Eu-core.txt, facebook_combined.txt and
dolphins.gml; the quick mode uses the karate club instead.
`--only` takes some of: email, noise, facebook, trajectories, certain, scaling.
"""

import os
import statistics
import tracemalloc

import numpy as np
from common import DATA, arguments, heading, public_network, row, selected, timed
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

import whosways as ws

options = arguments(__doc__, data=DATA, only="")


def simulate(graph, samples, **keywords):
    return ws.simulate(graph, 100 if options.quick else samples, seed=options.seed, **keywords)


def learn(opinions, graph, **keywords):
    return timed(ws.learn, opinions, truth=graph, workers=1, **keywords)


def baseline(opinions, graph):
    """The exact sets and the edge F1, which here equals both precision and recall."""
    before = opinions.before.astype(float)
    after = opinions.after
    nodes = list(graph)
    exact = 0
    right = 0
    for target, node in enumerate(nodes):
        model = LogisticRegression(l1_ratio=1, solver="liblinear", C=0.1, fit_intercept=False)
        weights = model.fit(before, after[:, target]).coef_[0]
        weights[target] = -np.inf
        chosen = {nodes[j] for j in np.argsort(-weights)[: graph.in_degree(node)]}
        exact += chosen == set(graph.pred[node])
        right += len(chosen & set(graph.pred[node]))
    return exact, right / graph.number_of_edges()


def show(case, method, exact, graph, f1, seconds):
    row(
        case,
        method,
        f"{exact:,} of {len(graph):,} ({exact / len(graph):.1%})",
        f"{f1:.4f}",
        seconds,
    )


def against_baseline(case, noise):
    graph = public_network(options, "email-Eu-core")
    opinions = simulate(graph, 1000, noise=noise)
    learned, ours = learn(opinions, graph, noisy=noise > 0)
    with threadpool_limits(1):
        (exact, f1), theirs = timed(baseline, opinions, graph)
    heading("case", "method", "exact sets", "edge F1", "seconds")
    show(case, "learn", learned.recovery.exact_agents, graph, learned.recovery.f1, ours)
    show(case, "baseline", exact, graph, f1, theirs)
    print(f"\nlearn is {theirs / ours:.1f} times as fast")


def email():
    against_baseline("email-Eu-core, 1,000 examples", 0)


def noise():
    against_baseline("email-Eu-core, 5% flipped", 0.05)


def facebook():
    graph = public_network(options, "facebook")
    opinions = simulate(graph, 2000)
    heading("case", "method", "exact sets", "edge F1", "seconds")
    for undirected in (True, False):
        learned, seconds = learn(opinions, graph, undirected=undirected)
        found = learned.recovery
        method = f"learn, undirected={undirected}"
        show("facebook, 2,000 examples", method, found.exact_agents, graph, found.f1, seconds)
    if os.name == "posix":
        import resource

        print(f"\npeak resident size (kB on Linux): {resource.getrusage(0).ru_maxrss:,}")


def trajectories():
    graph = public_network(options, "dolphins")
    heading("dolphins: runs of 5 steps", "feasible", "exact sets", "precision", "recall")
    for runs in (5,) if options.quick else (5, 10, 20, 40, 80):
        draws = [ws.simulate(graph, runs, steps=5, seed=options.seed + k) for k in range(5)]
        results = [learn(opinions, graph)[0] for opinions in draws]
        means = (
            statistics.fmean(getattr(result.recovery, key) for result in results)
            for key in ("exact_agents", "precision", "recall")
        )
        feasible = sum(result.counts["feasible"] for result in results)
        row(runs, f"{feasible} of {len(graph) * len(results)}", *means)


def certain():
    graph = public_network(options, "dolphins")
    learned, seconds = learn(simulate(graph, 200), graph, certain=True)
    heading(
        "dolphins, 200 examples", *learned.backbone_counts, "wrongly certain", "wrongly excluded"
    )
    mistakes = learned.recovery.wrongly_certain, learned.recovery.wrongly_excluded
    row(f"{seconds:.1f} s", *learned.backbone_counts.values(), *mistakes)


def scaling():
    graph = public_network(options, "dolphins")
    heading("dolphins: examples", "seconds", "noisy: seconds", "peak MB")
    for samples in (100,) if options.quick else (1000, 10_000, 100_000):
        opinions = simulate(graph, samples)
        noisy = simulate(graph, samples, noise=0.05)
        # A truth would add the fixed cost of its rewirings, which hides the growth.
        _, seconds = timed(ws.learn, opinions, workers=1)
        _, noisy_seconds = timed(ws.learn, noisy, noisy=True, workers=1)
        tracemalloc.start()
        ws.learn(opinions, workers=1)
        row(f"{samples:,}", seconds, noisy_seconds, tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()


ws.warm_up()
# Compile before anything is timed.
for noisy in (False, True):
    ws.learn(ws.simulate(ws.network("karate"), 20), noisy=noisy, workers=1)
for part in selected(options, email, noise, facebook, trajectories, certain, scaling):
    part()
