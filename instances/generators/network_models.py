"""The paper's four models of random networks."""

from whosways.instances.limits import MAX_AGENTS, MAX_EDGES, check_size
from whosways.instances.specs import Option
from whosways.runtime.deferred import nx
from whosways.runtime.errors import InputError, real_number, whole_number

MODELS = ("erdos-renyi", "watts-strogatz", "regular", "barabasi-albert")
MODEL_OPTIONS: dict[str, Option] = {"n": 30, "p": 0.25}


def paper_degree(n: int, p: float) -> int:
    """2 + p (n/2 − 1), rounded to the nearest even number; a tie goes to the multiple of 4."""
    return 2 * round((2 + p * (n / 2 - 1)) / 2)


def random_network(model: str, n: int, p: float, seed: int) -> "nx.DiGraph":
    """One of the paper's four graph models with its parameters, each edge in both directions."""

    whole_number(n, f"{model} n", least=1, most=MAX_AGENTS)
    real_number(p, f"{model} p", most=1)
    degree = paper_degree(n, p)
    if model == "erdos-renyi":
        check_size(n * n, 20 * MAX_EDGES, "pairs of agents")
        check_size(int(n * n * p), MAX_EDGES, "edges")
        return nx.gnp_random_graph(n, p, seed=seed).to_directed()
    if degree >= n:
        raise InputError(f"{model} with p={p} has degree {degree}, so n={n} is too small")
    check_size(n * degree, MAX_EDGES, "edges")
    makers = {
        "watts-strogatz": lambda: nx.watts_strogatz_graph(n, degree, p, seed=seed),
        "regular": lambda: nx.random_regular_graph(degree, n, seed=seed),
        "barabasi-albert": lambda: nx.barabasi_albert_graph(n, degree, seed=seed),
    }
    # This fixes the order of the nodes, which some models shuffle.
    graph = nx.empty_graph(n, nx.DiGraph)
    graph.add_edges_from(makers[model]().to_directed().edges)
    return graph
