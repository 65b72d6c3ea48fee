"""Panels, preambles, sheets and other ordinary shapes that can pass for something else."""

import itertools
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import whosways as ws
from whosways.formats.agent_rules import read_agent_rules

FOLDER = Path(__file__).with_name("misread")
pytestmark = pytest.mark.usefixtures("cli")


@pytest.mark.parametrize(
    ("name", "arguments", "agents", "updates"),
    [
        ("agent-time-covariate.csv", {}, (1, 2, 3, 4), 2),
        ("panel-with-covariate.csv", {}, (1, 2, 3, 4), 2),
        ("panel-pid.csv", {}, (1, 2, 3, 4), 2),
        ("wide-waves.csv", {}, tuple(range(101, 107)), 3),
        ("numeric-times-header.csv", {"layout": "agents", "cutoff": 0}, ("gA", "gB", "gC"), 4),
        ("bit-strings.dat", {}, (0, 1, 2, 3, 4), 5),
        ("behaviorspace-table.csv", {}, tuple(f"[on?] of turtle {k}" for k in range(3)), 3),
    ],
)
def test_opinions(name, arguments, agents, updates):
    opinions = ws.read_opinions(FOLDER / name, **arguments)
    assert (opinions.agents, len(opinions.before)) == (agents, updates)


@pytest.mark.parametrize(
    ("name", "edges"),
    [
        ("network-on-second-sheet.xlsx", "gA>gB gB>gC"),
        ("nodes-then-edges.xlsx", "1>2 2>3"),
        ("yed-labels.graphml", "ash>birch birch>cedar"),
        ("hash-names.txt", "#red>#blue #blue>green green>#red green>teal teal>pink"),
        ("comment-header-layer.csv", "0>1 1>2 2>0 0>2 3>1 2>3 1>0"),
        ("score-column-relation.tsv", "P1>P2 P2>P3 P3>P1"),
        ("partition-first.paj", "algae>snail snail>newt"),
        ("two-mode-matrix.net", "p>club1 q>club1 q>club2 r>club2"),
    ],
)
def test_networks(name, edges, caplog):
    graph = ws.network(FOLDER / name)
    assert {f"{u}>{v}" for u, v in graph.edges} == set(edges.split())
    assert not list(nx.isolates(graph))
    warnings = [record for record in caplog.records if record.levelname == "WARNING"]
    assert len(warnings) == ("layer" in name)


@pytest.mark.parametrize(
    ("name", "sets"),
    [
        ("hmetis.hgr", [[1, 2], [2, 3], [3, 4], [1, 4], [1, 2, 3]]),
        ("cover-without-costs.txt", [[1, 2], [2, 3], [3, 4]]),
    ],
)
def test_sets(name, sets):
    assert sorted(map(sorted, ws.read_hitting_set(FOLDER / name).sets)) == sorted(sets)


@pytest.mark.parametrize(
    ("read", "name", "said"),
    [
        ("network", "numbered.lgl", "looks like LGL"),
        ("network", "weighted.lgl", "looks like LGL"),
        ("network", "spaced-names.adjlist", "some names hold spaces"),
        ("network", "one-bad-weight.csv", "line 3: the weight '#DIV/0!' is not a number"),
        ("network", "two-networks.paj", "holds 2 networks"),
        ("read_opinions", "event-list.csv", "list of events"),
        ("read_opinions", "numeric-times-header.csv", "--cutoff 0 --layout agents .3 agents, 4 up"),
        ("read_hitting_set", "plain-sets.dat", "put `p hs 5 3` above"),
    ],
)
def test_refusals(read, name, said):
    with pytest.raises(ws.InputError, match=said):
        getattr(ws, read)(FOLDER / name)


def test_lgl_and_spss_are_known_by_their_content():
    Path("graph.txt").write_bytes((FOLDER / "weighted.lgl").read_bytes())
    Path("survey.dat").write_bytes(b"$FL2@(#) IBM SPSS STATISTICS\0\0\0")
    with pytest.raises(ws.InputError, match="LGL"):
        ws.network("graph.txt")
    with pytest.raises(ws.InputError, match=r"SPSS file.*save it as CSV"):
        ws.read_opinions("survey.dat")


def panel(identifier, time, seed):
    rng = np.random.default_rng(seed)
    ids = rng.permutation(900)[:9] + 100
    frame = pd.DataFrame(itertools.product(ids, [2004, 2008, 2012]), columns=[identifier, time])
    return frame.assign(approves=rng.integers(0, 2, len(frame))), rng


@pytest.mark.parametrize("identifier", ["id", "pid", "Case ID", "respondent", "lfdn", "state"])
@pytest.mark.parametrize("time", ["year", "wave", "jahr"])
def test_a_panel_is_what_pandas_pivots_it_to(identifier, time):
    for seed, (covariates, by_time, drops) in enumerate(itertools.product([0, 1], repeat=3)):
        frame, rng = panel(identifier, time, seed)
        if covariates:
            frame.insert(2, "female", frame[identifier] % 2)
            frame["income"] = rng.normal(size=len(frame))
            frame["president"] = frame[time] > 2004
        if drops and (time != "jahr" or identifier not in ("lfdn", "state")):
            frame = frame.drop([4, 17])
        if by_time and time != "jahr":
            frame = frame.sort_values(time, kind="stable")
        frame.to_csv("panel.csv", index=False)
        opinions = ws.read_opinions("panel.csv")
        table = frame.pivot(index=time, columns=identifier, values="approves")
        expected = (2 * table[list(opinions.agents)] - 1).fillna(0)
        assert (len(opinions.agents), opinions.snapshots.tolist()) == (9, expected.values.tolist())


def test_several_possible_opinions_are_named(followed_advice):
    frame, rng = panel("pid", "year", 0)
    frame.assign(voted=rng.integers(0, 2, 27), trust=rng.integers(1, 6, 27)).to_csv(
        "p.csv", index=False
    )
    with pytest.raises(ws.InputError, match="It may be 'approves', 'voted', 'trust'"):
        ws.read_opinions("p.csv")
    assert followed_advice[:2] == [
        ("--opinion-column approves", 9, 2),
        ("--opinion-column voted", 9, 2),
    ]
    assert ("--opinion-column trust --cutoff median", 9, 2) in followed_advice


def test_a_repeated_row_or_a_wide_digit_leaves_it_a_panel():
    text = (FOLDER / "panel-with-covariate.csv").read_text()
    Path("p.csv").write_text(text.replace("\n1,1,", "\n１,１,") + "4,3,1,1\n", encoding="utf-8")
    expected = ws.read_opinions(FOLDER / "panel-with-covariate.csv")
    assert ws.read_opinions("p.csv").snapshots.tolist() == expected.snapshots.tolist()
    Path("p.csv").write_text(text + "4,3,1,0\n")
    with pytest.raises(ws.InputError, match="another opinion at the same time on line 13"):
        ws.read_opinions("p.csv")


@pytest.mark.parametrize("run", ["run", "trial", "condition", "network"])
def test_runs_of_snapshots_are_no_panel(run):
    frame = ws.simulate(ws.network("florentine"), 6, steps=3, noise=0.3).to_frame()
    frame.rename_axis([run, "time"]).to_csv("runs.csv")
    assert ws.read_opinions("runs.csv").snapshots.tolist() == frame.to_numpy().tolist()


@pytest.mark.parametrize(
    "headings", ["id,w1,w2,w3", "pid,vote2008,vote2012,vote2016", "name,t0,t1,t2"]
)
def test_waves_beside_a_covariate(headings):
    Path("wide.csv").write_text(f"{headings},female\n7,1,0,1,1\n8,0,0,1,0\n9,1,1,0,0\n")
    opinions = ws.read_opinions("wide.csv")
    assert opinions.agents == (7, 8, 9)
    assert opinions.snapshots.T.tolist() == [[1, -1, 1], [-1, -1, 1], [1, 1, -1]]


def test_a_transposed_table_is_noticed(cli):
    Path("table.csv").write_text(
        "label,a,b,c\n1,1,0,1\n2,0,0,1\n3,1,1,0\n4,0,1,0\n5,0,1,1\n6,1,1,1\n"
    )
    Path("truth.csv").write_text("source,target\n1,2\n2,3\n4,5\n5,6\n")
    for flag in ("--truth", "--candidates"):
        said = "looks transposed: say --layout agents (6 agents, 2 updates)"
        assert said in cli(f"learn table.csv {flag} truth.csv").err
        assert cli(f"learn table.csv {flag} truth.csv --layout agents").status == 0
    with pytest.raises(ws.InputError, match="looks transposed"):
        ws.learn("table.csv", truth=ws.network("truth.csv"))


def test_other_sheets_are_named(cli, caplog, followed_advice):
    edges = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})
    with pd.ExcelWriter("two.xlsx") as book:
        edges.to_excel(book, sheet_name="friends", index=False)
        edges[:1].to_excel(book, sheet_name="kin", index=False)
        pd.DataFrame({"a": [1, 0], "b": [0, 1]}).to_excel(book, sheet_name="votes", index=False)
    assert len(ws.network("two.xlsx")) == 3
    assert "only sheet 'friends' is read, and not 'kin', 'votes'" in caplog.text
    assert "of 2 agents" in cli("simulate two.xlsx --network-sheet kin -o o.csv").out
    with pytest.raises(ws.InputError):
        ws.read_opinions("two.xlsx")
    assert ("--sheet votes", 2, 1) in followed_advice


def test_a_comment_that_may_be_an_edge_gets_a_warning(caplog):
    Path("tags.txt").write_text("# a list\n#a b\na b\nb c\n")
    assert len(ws.network("tags.txt")) == 3
    assert "is read as a comment" not in caplog.text
    Path("tags.txt").write_text("#solo b\na b\nb c\n")
    ws.network("tags.txt")
    assert "line 1: is read as a comment: if it is an edge, quote #solo" in caplog.text


@pytest.mark.parametrize(
    "above",
    [
        "",
        "sep=,\n",
        "Rules of the club\n",
        "Each agent's rule\n\nagent,rule\n",
        "Club,2020,draft\nagent,rule\n",
    ],
)
def test_rules_below_a_title(above):
    Path("rules.csv").write_text(f"{above}Ann,majority\nBo,margin:1\n")
    assert read_agent_rules("rules.csv") == {"Ann": ws.Majority(), "Bo": ws.Margin(1)}


def test_a_preamble_of_any_program():
    Path("log.csv").write_text(
        "Made by a tool\nseed,7\nsize,3,fixed\ntime,Ann,Bo,Cy\n1,1,0,1\n2,0,0,1\n"
    )
    assert ws.read_opinions("log.csv").agents == ("Ann", "Bo", "Cy")
