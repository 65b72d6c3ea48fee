import json

import networkx as nx
import numpy as np
import pytest
from oracles import count_errors

import whosways as ws
from whosways.studies.generation.families import FAMILIES

SMALL = [
    "discrepancy:elements=8",
    "planted-discrepancy:elements=8",
    "planted:n=14",
    "threshold:n=14",
    "flipped:n=14",
    "paper:n=15",
    *(
        f"{model}:n=12,m=9"
        for model in ("erdos-renyi", "watts-strogatz", "regular", "barabasi-albert")
    ),
    "hitting-set:elements=9,sets=12,size=3",
    "planted-hitting-set:elements=10,sets=20,size=3,planted=3",
    "steiner:n=9",
    "steiner:n=9,budget=4",
    "vertex-cover:network=erdos-renyi:n=9",
    "dominating-set:network=florentine",
]


def test_every_family_is_tested():
    assert {spec.partition(":")[0] for spec in SMALL} == set(FAMILIES)


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("spec", SMALL)
def test_the_stated_status_is_true_and_draws_are_reproducible(spec, shuffle):
    made = ws.generate(spec, 3, seed=5, shuffle=shuffle)
    for item in made:
        assert ws.solve(item.instance, "brute-force").status == item.status
        assert (item.witness is None) == (item.status == "infeasible")
        assert item.witness is None or count_errors(item.instance, item.witness) == 0
    again = ws.generate(spec, 2, seed=5, shuffle=shuffle)
    assert again == made[: len(again)]
    if shuffle:
        assert ws.generate(spec, seed=6, shuffle=True)[0].instance != made[0].instance


def test_reductions_come_as_pairs_around_the_optimum():
    pair = ws.generate("vertex-cover", network=nx.petersen_graph())
    assert [(i.parameters["budget"], i.status) for i in pair] == [
        (6, "feasible"),
        (5, "infeasible"),
    ]


def test_a_shuffle_hides_names_and_can_be_undone():
    plain, mixed = (ws.generate("steiner:n=9", shuffle=s)[0] for s in (False, True))
    assert mixed.instance.agents is None
    assert mixed.columns != list(plain.instance.agents)
    restored = mixed.instance.matching[:, [mixed.columns.index(a) for a in plain.instance.agents]]
    assert sorted(restored.tolist()) == sorted(plain.instance.matching.tolist())


def test_threshold_instances_survive_the_root_relaxation():
    from pyscipopt import Model

    for item in ws.generate("threshold:n=12,m=12", 10):
        model = Model()
        model.hideOutput()
        x = np.array([model.addVar(ub=1) for _ in range(12)])
        for row, changed in zip(item.instance.matching, item.instance.changed, strict=True):
            model.addCons(row.astype(float) @ x >= int(changed))
        model.optimize()
        assert model.getStatus() == "optimal"


def test_mined_instances_defeat_the_heuristic(tmp_path):
    ws.generate("planted:n=30", 3, defeat="waterfall", shuffle=True, output=tmp_path)
    entries = json.loads((tmp_path / "manifest.json").read_text())["instances"]
    assert [entry["defeats"] for entry in entries] == ["waterfall"] * 3
    for entry in entries:
        instance = ws.load(tmp_path / entry["file"])
        assert ws.solve(instance, "waterfall").status == "unknown"
        assert count_errors(instance, entry["witness"]) == 0


def test_an_undecided_instance_is_not_called_infeasible():
    assert ws.generate("threshold:n=600,m=370", time_limit=0.05)[0].status == "unknown"


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("erdos-renyi:n=4,m=17", {}, "only 16 distinct labellings"),
        ("planted:n=5,k=6", {}, "k must be at most 5"),
        ("planted:n=1000000,m=1000000", {}, "beyond the limit"),
        ("steiner", {"rule": "unanimity"}, "is to majority"),
        ("steiner:n=7", {"defeat": "auto"}, "no steiner instance that was drawn defeats auto"),
        ("vertex-cover", {}, "needs a network"),
    ],
)
def test_bad_parameters(spec, options, message):
    with pytest.raises(ws.InputError, match=message):
        ws.generate(spec, **options)
