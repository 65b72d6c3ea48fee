"""Learning a signed network, beside the same network without its signs."""

import networkx as nx
import numpy as np
from common import arguments, heading, row, timed

import whosways as ws

options = arguments(__doc__, agents=300, examples=500, count=3, influence="positive,signed")
agents, examples, count = (
    (20, 100, 1) if options.quick else (options.agents, options.examples, options.count)
)
for noisy in (False, True):
    ws.learn(ws.simulate(ws.network("karate"), 30, noise=0.1 * noisy), noisy=noisy, workers=1)

heading("network", "flipped", "influence", "exact sets", "seconds")
for model in (
    f"erdos-renyi:n={agents},p={8 / agents}",
    f"barabasi-albert:n={agents},p={8 / agents}",
):
    for noise in (0, 0.04):
        for influence in options.influence.split(","):
            exact = 0
            seconds = 0.0
            for seed in range(options.seed * count, (options.seed + 1) * count):
                graph = ws.network(model, seed=seed)
                signs = np.random.default_rng(seed).choice([-1, 1], graph.number_of_edges())
                nx.set_edge_attributes(graph, dict(zip(graph.edges, signs, strict=True)), "sign")
                opinions = ws.simulate(graph, examples, noise=noise, seed=seed, influence=influence)
                learned, took = timed(
                    ws.learn, opinions, noisy=noise > 0, influence=influence, workers=1
                )
                seconds += took / count
                for agent in graph:
                    true = {
                        u: sign if influence != "positive" else 1
                        for u, _, sign in graph.in_edges(agent, data="sign")
                    }
                    exact += true == {
                        u: facts.get("sign", 1) for u, facts in learned.graph.pred[agent].items()
                    }
            name = model.partition(":")[0]
            row(name, f"{noise:.0%}", influence, f"{exact / count / agents:.1%}", f"{seconds:.2g}")
