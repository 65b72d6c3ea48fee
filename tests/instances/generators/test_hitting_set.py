from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from oracles import all_answers, subsets

import whosways as ws
from whosways.instances.generators.set_families import dominating_set, steiner_system, vertex_cover

FIGURE = ws.HittingSet([{2, 3, 4, 5}, {1, 4}, {1, 5}, {2}])


def feasible_sets(instance):
    """By the paper's remark: when the target always changes, every row sum must be positive."""
    assert instance.changed.all()
    n = instance.num_candidates
    vectors = np.arange(2**n)[:, None] >> np.arange(n) & 1
    feasible = vectors[(vectors @ instance.matching.T > 0).all(axis=1)]
    return [tuple(np.flatnonzero(x).tolist()) for x in feasible]


def check_one_to_one(sets):
    family, elements = ws.HittingSet(sets), sorted(set().union(*sets))
    for d in range(1, len(elements) + 1):
        instance = family.encode(d)
        assert instance.matching.shape == (len(sets) + d + 2, len(elements) + d + 1)
        hitting = [c for c in combinations(elements, d) if all(set(c) & set(s) for s in sets)]
        feasible = feasible_sets(instance)
        assert sorted(tuple(sorted(family.decode(f, d))) for f in feasible) == hitting
        assert sorted(family.influencers(c, d) for c in hitting) == sorted(feasible)


@pytest.mark.slow
def test_every_family_of_up_to_4_sets_over_4_elements():
    for count in range(1, 5):
        for sets in combinations(list(subsets(range(4)))[1:], count):
            check_one_to_one(sets)


def test_random_larger_families_with_repeated_sets():
    rng = np.random.default_rng(0)
    for _ in range(25):
        sets = [rng.choice(7, rng.integers(1, 5)).tolist() for _ in range(rng.integers(5, 12))]
        check_one_to_one([*sets, sets[0]])


def test_the_papers_figure():
    instance = FIGURE.encode(2)
    assert [instance.names(f) for f in all_answers(instance)] == [["a1", "a2", "a3", "b1", "b2"]]
    drawn = ["".join("+" if v > 0 else "-" for v in row) for row in instance.matching]
    assert (
        " ".join(drawn) == "-++-++++ -+++--+- -+++---+ -++-+--- +--+++++ -+-+++++ --++++++ +++-----"
    )


def test_a_small_hitting_set_is_padded():
    assert FIGURE.decode(FIGURE.influencers({1, 2}, 4), 4) == {1, 2, 3, 4}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ws.HittingSet([{1}, set()]), "set 1 is empty"),
        (lambda: ws.HittingSet([{1, "a"}]), "sort together"),
        (lambda: FIGURE.encode(0), "budget must be at least 1"),
        (lambda: FIGURE.encode(6), "above the 5 elements"),
        (lambda: FIGURE.decode([0, 1, 2, 3, 5], 2), "stands for no hitting set"),
        (lambda: FIGURE.influencers({1, 3}, 2), "not a hitting set"),
        (lambda: steiner_system(11), "n mod 6"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ws.InputError, match=message):
        call()


@pytest.mark.parametrize("n", [n for n in range(3, 82) if n % 6 in (1, 3)])
def test_steiner_systems_hold_each_pair_once(n):
    pairs = [pair for triple in steiner_system(n).sets for pair in combinations(sorted(triple), 2)]
    assert sorted(pairs) == list(combinations(range(1, n + 1), 2))


def test_known_optima_of_constructed_families():
    petersen = nx.petersen_graph()
    families = [*map(steiner_system, (9, 15, 27)), dominating_set(petersen), vertex_cover(petersen)]
    assert [len(ws.solve_hitting_set(f).elements) for f in families] == [5, 9, 18, 3, 6]


@pytest.mark.parametrize(
    "text",
    [
        "c remark\np hs 9 2\n1 2 3\n\n2 3 4",
        "4 2\r\n1 2 3 \r\n2 3 4\r\n",
        " 2 4\n 1 1 1\n 1\n 3 1 2\n 3 3\n 2 3 4\n",
        "2 4 1 1 1 1 3 1 2 3 3 2 3 4",
    ],
)
def test_formats_are_told_apart_by_content(tmp_path, text):
    (tmp_path / "f").write_text(text)
    assert ws.read_hitting_set(tmp_path / "f") == ws.HittingSet([{1, 2, 3}, {2, 3, 4}])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p hs 3 3\n1 2\n\n2 3\n", "line 1: the header has 3 sets, but 2 follow"),
        ("p hs 3 1\n1 2\n2 3\n", "the header has 1 sets, but 2 follow"),
        ("p hs 3 1\n1 4\n", "line 2: element 4 is not within"),
        ("p hs 3 1\n1 x\n", "line 2: an element must be a whole number"),
        ("p cnf 3 1\n1 2 0\n", "line 1: expected `p hs N M`"),
        ("4 3\n1 2 3\n2 3 4\n", "the header has 3 sets, but 2 follow"),
        ("4 3\n1 2 3\n2 3\n1 3 4\n", "line 3: '2 3' is not a Steiner triple"),
        ("1 2\n1 5\n2\n1 2\n", "line 2: a cost of 5; only unit costs"),
        ("1 3\n1 2 3\n2 1 3\n", "only unit costs"),
        ("2 2\n1 1\n0\n1 2\n", "line 3: set 1 is empty"),
        ("1 2\n1 1\n1 2\n1 1\n", "line 4: goes on after"),
        ("1 1000000000000\n1 1\n", "ends before cost 3"),
    ],
)
def test_a_bad_file_is_named_with_the_place(tmp_path, text, message):
    (tmp_path / "f.hgr").write_text(text)
    with pytest.raises(ws.InputError, match=f"f.hgr: .*{message}"):
        ws.read_hitting_set(tmp_path / "f.hgr")


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("data.9", 5),
        ("data.15", 9),
        ("data.27", 18),
        ("test.hgr", 2),
        ("petersen_graph.hgr", 3),
        ("bremen_subgraph_50.hgr", 17),
        ("bremen_subgraph_100.hgr", 29),
        ("vc_rdn_100_200.hgr", 54),
    ],
)
def test_published_optima_come_out_through_the_encoding(data, name, optimum):
    family = ws.read_hitting_set(data / "hitting-set" / name)
    found = ws.solve(family.encode(optimum)).influencers
    assert family.is_hit_by(family.decode(found, optimum))
    assert ws.solve(family.encode(optimum - 1)).status == "infeasible"
