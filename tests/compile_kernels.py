"""Fill numba's cache for the tests, in two processes that compile different kernels."""

from concurrent.futures import ProcessPoolExecutor

import whosways as ws


def compile_exact_methods():
    ws.warm_up("branch-and-bound")
    ws.count(ws.generate("planted:n=30,m=24")[0].instance, method="branch-and-bound")
    ws.warm_up("brute-force")
    ws.warm_up("enumeration")
    ws.warm_up("auto")


def compile_heuristics():
    for method in ("local-search", "annealing", "message-passing", "waterfall", "chf-all-but"):
        ws.warm_up(method)
    opinions = ws.simulate(ws.network("florentine"), 9)
    ws.learn(opinions, noisy=True, probabilities=True, workers=1)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for job in [pool.submit(compile_exact_methods), pool.submit(compile_heuristics)]:
            job.result()
