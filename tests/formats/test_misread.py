"""A small file for each way in which a file can pass for something else."""

import itertools
import random
from pathlib import Path

import pytest

import whosways as ws

FOLDER = Path(__file__).with_name("misread")


def both_ways(*edges):
    return {*edges, *((v, u) for u, v in edges)}


CHAIN = {("Ava", "Ben"), ("Ben", "Cal")}
PATH = both_ways((1, 2), (2, 3), (3, 4))
DIAMOND = both_ways((1, 2), (1, 3), (1, 4), (2, 3))
#: Agents, edges, and a part of a warning.
NETWORKS = {
    "zero-weights.tsv": (3, CHAIN, "4 listed edges have the weight 0"),
    "star.gr": (5, both_ways((1, 2), (1, 3), (1, 4), (1, 5)), ""),
    "isolated.gr": (4, both_ways((1, 2), (2, 3)), ""),
    "signs.sif": (
        4,
        {("ava", "ben"), ("ben", "cal"), ("cal", "dot"), ("dot", "ava")},
        "1 edges are negative",
    ),
    "words.sif": (4, {("ava", "ben"), ("ben", "cal"), ("cal", "dot")}, "2 relations are merged"),
    "friends.adjlist": (4, DIAMOND, ""),
    "metis.graph": (4, DIAMOND | both_ways((3, 4)), ""),
    "contacts-tij.dat": (3, both_ways((7, 8), (7, 9), (8, 9)), ""),
    "gene-header.csv": (3, CHAIN, "1 edges are negative"),
    "path-bare.col": (4, PATH, ""),
    "path.col": (4, PATH, ""),
    "siena-codes.dat": (
        5,
        {(0, 1), (0, 2), (1, 2), (1, 3), (2, 0), (3, 4)},
        "2 entries may be missing-value",
    ),
    "signed.csv": (3, {(1, 2), (2, 3), (3, 1), (1, 3)}, "2 edges are negative"),
    "two-relations.net": (3, CHAIN, "2 relations are merged"),
    "three.gexf": (3, CHAIN, ""),
    "node-link.json": (3, CHAIN, ""),
}
#: The arguments, agents, updates and runs.
OPINIONS = {
    "restarting-time.tsv": ({}, 3, 4, 2),
    "blank-line-runs.csv": ({"run_breaks": "blank-lines"}, 3, 4, 2),
    "trial-column.csv": ({}, 3, 4, 2),
    "time-points.tsv": ({"cutoff": 0.5}, 3, 2, 1),
    "fullwidth-run.csv": ({}, 2, 2, 2),
    "array.npz": ({}, 4, 8, 1),
    "ndlib.json": ({}, 3, 2, 1),
    "rollcall.ord": ({}, 3, 5, 1),
    "counts-line.txt": ({}, 3, 2, 1),
}
REFUSED = {
    "midas.csv": "MIDAS",
    "na-run.csv": "line 3, column 1 .*has no run",
    "adoption.csv": "adoption times",
    "ucinet.dl": "UCINET",
    "ucinet-edges.dl": "UCINET",
}


@pytest.fixture(params=["with its extension", "by its content alone"])
def file(request, tmp_path):
    def place(name):
        target = tmp_path / (name if "extension" in request.param else "file")
        target.write_bytes((FOLDER / name).read_bytes())
        return target

    return place


@pytest.mark.parametrize("name", NETWORKS)
def test_networks(file, caplog, name):
    graph, (agents, edges, warning) = ws.network(file(name)), NETWORKS[name]
    assert (len(graph), set(graph.edges)) == (agents, edges)
    assert warning in caplog.text if warning else "WARNING" not in caplog.text


def test_a_zip_of_one_file(file):
    graph = ws.network(file("network.csv.zip"))
    assert (len(graph), graph.number_of_edges()) == (4, 3)


@pytest.mark.parametrize("name", OPINIONS)
def test_opinions(file, name):
    options, *counts = OPINIONS[name]
    opinions = ws.read_opinions(file(name), **options)
    assert [len(opinions.agents), len(opinions.before), len(set(opinions.runs))] == counts


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(file, name):
    with pytest.raises(ws.InputError, match=REFUSED[name]):
        ws.network(file(name)) if name.endswith(".dl") else ws.read_opinions(file(name))


@pytest.mark.parametrize("name", ["restarting-time.tsv", "trial-column.csv"])
def test_what_is_then_learned(name):
    assert set(ws.learn(FOLDER / name, certain=True, workers=1).graph.edges) == CHAIN


def test_blank_lines_get_a_warning_that_names_the_flag(caplog):
    assert len(ws.read_opinions(FOLDER / "blank-line-runs.csv").before) == 5
    assert "line 6: follows a blank line" in caplog.text
    assert "--run-breaks blank-lines" in caplog.text


def test_a_pace_graph_stands_for_its_dominating_sets(cli):
    assert "optimum: 1" in cli("reduce", FOLDER / "star.gr").out
    assert "optimum: 2" in cli("reduce", FOLDER / "isolated.gr").out
    (item,) = ws.generate("dominating-set", network=ws.network(FOLDER / "star.gr"))
    assert item.parameters["budget"] == 1


@pytest.mark.parametrize(
    "row", ["[0,0,1] -> [1,0,1]", "0010 => 1011", "(0, 1) → (1, 1)", "0 0 1 -> 1 0 1", "0010 1011"]
)
def test_pairs_of_states_are_refused_with_the_layout_to_use(tmp_path, row):
    (tmp_path / "pairs").write_text(f"{row}\n" * 3, encoding="utf-8")
    with pytest.raises(ws.InputError, match=r"pairs of states.*column `run`"):
        ws.read_opinions(tmp_path / "pairs")


@pytest.mark.parametrize(
    "headings", ["id,wave,state,smokes", "unit,wave,value,b", "k,wave,a,b", "k,wave,a,c,b"]
)
@pytest.mark.parametrize("values", [3, 6, 20])
def test_another_possible_column_of_opinions_is_offered(tmp_path, headings, values):
    rng = random.Random(values)
    grid = itertools.product(range(11, 19), range(1, 5))
    rows = [f"{agent},{time},s{rng.randrange(values)},{rng.randrange(2)}" for agent, time in grid]
    if headings.count(",") > 3:
        rows = [f"{row},{rng.randrange(2)}" for row in rows]
    (tmp_path / "panel").write_text("\n".join([headings, *rows]))
    wanted = headings.split(",")[-1]
    try:
        opinions = ws.read_opinions(tmp_path / "panel")
    except ws.InputError as error:
        assert f"--opinion-column {wanted} (8 agents, 3 updates)" in str(error)  # noqa: PT017
        opinions = ws.read_opinions(tmp_path / "panel", opinion_column=wanted)
    assert opinions.snapshots.shape == (4, 8)


def test_line_breaks_mean_nothing_in_a_set_cover(tmp_path):
    words = ["3", "4", *"1111", *"212", *"223", *"234"]
    rng = random.Random(0)
    for _ in range(200):
        (tmp_path / "cover").write_text("".join(word + rng.choice(" \n") for word in words))
        sets = ws.read_hitting_set(tmp_path / "cover").sets
        assert list(map(sorted, sets)) == [[1, 2], [2, 3], [3, 4]]
