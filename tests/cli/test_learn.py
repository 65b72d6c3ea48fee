import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest

import whosways as ws

NAMES = ["=1+1", '<b a="x">&amp;', "two\nlines", "#1 tag", "[red]\x1b[2J", "$\\frac$", "Zoë, Jr."]


def test_from_a_network_and_back(cli):
    cli("simulate florentine --samples 150 -o opinions.csv")
    learned = cli("learn opinions.csv --certain --truth florentine -o n.graphml -o n.gml")
    assert learned.status == 0
    assert "precision 1.000, recall 1.000" in learned.out
    assert "40 certain, 170 excluded, 0 open, 0 unknown" in learned.out
    for graph in (nx.read_graphml("n.graphml"), nx.read_gml("n.gml")):
        assert set(graph.edges) == set(ws.network("florentine").edges)
        assert {kind for *_, kind in graph.edges(data="backbone")} == {"certain"}


def test_no_output_shows_an_infeasible_agent_as_having_no_influencers(cli):
    Path("o.csv").write_text("run,a,b,c\n1,1,1,NA\n1,0,1,NA\n")
    assert cli("learn o.csv").out.startswith("a: infeasible\nb <- nobody\nc: no-data\n")
    cli("learn o.csv -o n.csv -o n.json -o n.graphml -o n.gml -o n.svg")
    assert Path("n.csv").read_text() == "source,target,status\n,a,infeasible\n,c,no-data\n"
    agents = json.loads(Path("n.json").read_text())["agents"]
    assert [agent["influencers"] for agent in agents] == [None, [], None]
    assert nx.read_graphml("n.graphml").nodes["a"]["status"] == "infeasible"
    assert "infeasible agent" in Path("n.svg").read_text()
    for kind in ("csv", "json", "graphml", "gml"):
        assert "of 2 agents are not known" in cli(f"simulate n.{kind} -o again.csv").err


def test_names_stay_text_everywhere(cli):
    graph = nx.cycle_graph(NAMES, nx.DiGraph)
    ws.write_opinions(ws.simulate(graph, 60), "o.csv")
    shown = cli("learn o.csv").out
    assert "\x1b" not in shown
    assert 'two\\nlines <- <b a="x">&amp;' in shown
    assert cli("learn o.csv -o n.csv -o n.json -o n.graphml -o n.gml -o n.svg").status == 0
    for kind in ("csv", "json"):
        assert set(ws.network(f"n.{kind}").edges) == set(graph.edges)
    spelled = nx.relabel_nodes(graph, lambda name: name.replace("\x1b", "\\x1b"))
    for read in (nx.read_graphml("n.graphml"), nx.read_gml("n.gml"), ws.network("n.gml")):
        assert set(read.edges) == set(spelled.edges)
    for name in ("o.csv", "n.csv"):
        with open(name, newline="") as file:
            assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)
    assert not ElementTree.parse("n.svg").findall(".//{*}b")


def test_the_input_is_never_overwritten(cli):
    cli("simulate karate -o o.csv")
    assert "is also the input" in cli("learn o.csv -o o.csv").err


def test_undecided_agents_set_the_exit_status(cli):
    cli("simulate karate -o o.csv")
    learned = cli("learn o.csv --time-limit 0 --json")
    assert (learned.status, learned.json["counts"]["unknown"]) == (3, 34)


@pytest.mark.parametrize(
    ("name", "flags", "shape"),
    [
        ("Rehnquist.csv", "--ignore term", "9 agents, 484 updates"),
        ("S114_votes.csv", "--yes 1 --no 6", "101 agents, 501 updates"),
        ("house-votes-84.data", "--layout agents --ignore 1", "435 agents, 15 updates"),
        ("s50-alcohol.csv", "--layout agents --cutoff 3", "50 agents, 2 updates"),
    ],
)
@pytest.mark.slow
def test_public_opinions(cli, data, name, flags, shape):
    if name != "Rehnquist.csv":  # whose term is an index beside its time, and is seen as one
        assert cli("learn", data / "opinions" / name).status == 2
    learned = cli(f"learn {flags}", data / "opinions" / name)
    assert learned.status == 0
    assert shape in learned.err
    assert "warning: " in learned.out


@pytest.mark.parametrize("flags", ["", "--noisy"])
def test_the_supreme_court_follows_no_threshold_rule(cli, data, flags):
    learned = cli(f"learn --ignore term --holdout 0.2 {flags}", data / "opinions" / "Rehnquist.csv")
    assert "no better than a trivial predictor on the held-out updates" in learned.out


@pytest.mark.slow
def test_certain_edges_of_the_dolphins_are_true(cli, data):
    dolphins = data / "networks" / "dolphins.gml"
    cli("simulate --samples 200 -o o.csv", dolphins)
    learned = cli("learn o.csv --certain --json --truth", dolphins).json
    assert learned["backbone"]["unknown"] == 0
    assert learned["recovery"]["wrongly_certain"] == learned["recovery"]["wrongly_excluded"] == 0
