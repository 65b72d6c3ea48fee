"""Hitting Set instances to reduce: random ones, Steiner triple systems, and graph problems."""

from itertools import combinations, permutations
from typing import TYPE_CHECKING

import numpy as np

from whosways.instances.dynamics import influencer_columns
from whosways.instances.generators.hitting_set import HittingSet
from whosways.instances.limits import check_matrix
from whosways.runtime.errors import InputError, whole_number

if TYPE_CHECKING:
    import networkx as nx

Triples = list[tuple[int, ...]]


def random_sets(
    rng: np.random.Generator, elements: int, sets: int, size: int, planted: int = 0
) -> HittingSet:
    """Uniformly random sets of one size.

    With `planted`, that many elements are drawn first, and only sets that they hit are kept.
    """
    whole_number(sets, "sets", least=1)
    whole_number(size, "size", 1, elements)
    whole_number(planted, "planted", most=elements)
    check_matrix(sets, elements)
    hidden = set(rng.choice(elements, planted, replace=False).tolist())
    family: list[list[int]] = []
    while len(family) < sets:
        members = rng.choice(elements, size, replace=False).tolist()
        if not hidden or not hidden.isdisjoint(members):
            family.append([member + 1 for member in members])
    return HittingSet(family)


def steiner_system(n: int) -> HittingSet:
    """Triples over 1..n that hold each pair exactly once."""
    if n < 3 or n % 6 not in (1, 3):
        raise InputError(f"a Steiner triple system needs n ≥ 3 with n mod 6 = 1 or 3, not n={n}")
    check_matrix(n * (n - 1) // 6, n)
    return HittingSet([point + 1 for point in triple] for triple in _steiner_triples(n))


def _steiner_triples(n: int) -> Triples:
    """A Steiner triple system on the points 0 to n − 1, where point 3x + i is copy i of x.

    Where it can, it triples a smaller system, which gives the classic hard instances.
    """
    if n == 1:
        return []
    third = n // 3
    if n % 3 == 0 and third % 6 in (1, 3):
        copies = [(0, 0, 0), (1, 1, 1), (2, 2, 2), *permutations(range(3))]
        triples: Triples = [
            tuple(3 * x + i for x, i in zip(triple, choice, strict=True))
            for triple in _steiner_triples(third)
            for choice in copies
        ]
        return triples + [(3 * x, 3 * x + 1, 3 * x + 2) for x in range(third)]

    # These are the constructions of Bose (n mod 6 = 3) and Skolem (n mod 6 = 1). Both rest on a
    # commutative quasigroup, whose product is half the sum.
    def middle(x: int, y: int) -> int:
        total = (x + y) % third
        return total // 2 + total % 2 * ((third + 1) // 2)

    whole = third if n % 3 == 0 else third // 2
    triples = [(3 * x, 3 * x + 1, 3 * x + 2) for x in range(whole)]
    for i in range(3):
        following = (i + 1) % 3
        pairs = combinations(range(third), 2)
        triples += [(3 * x + i, 3 * y + i, 3 * middle(x, y) + following) for x, y in pairs]
        triples += [(n - 1, 3 * x + i, 3 * (x - whole) + following) for x in range(whole, third)]
    return triples


def vertex_cover(graph: "nx.Graph") -> HittingSet:
    """A set for each edge, whatever its direction. Element j is the graph's j-th node, from 1."""
    sources = influencer_columns(graph)
    edges = {(min(u, v) + 1, max(u, v) + 1) for v, us in enumerate(sources) for u in us.tolist()}
    if not edges:
        raise InputError("the network has no edges to cover")
    return HittingSet(sorted(edges))


def dominating_set(graph: "nx.Graph") -> HittingSet:
    """A set for each node: itself and its influencers."""
    sources = influencer_columns(graph)
    return HittingSet([v + 1, *(us + 1).tolist()] for v, us in enumerate(sources))
