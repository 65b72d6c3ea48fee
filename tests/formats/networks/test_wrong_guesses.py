"""Arrows, rules, signs and stray lines, in the spellings and layouts that people use."""

import itertools
import json
import random
import re
from pathlib import Path

import networkx as nx
import openpyxl
import pytest

import whosways as ws

pytestmark = pytest.mark.usefixtures("cli")
SIGNED = [("A", "B", 1), ("B", "C", -1), ("C", "A", -1), ("C", "D", 1)]
DELIMITERS = [" ", "\t", ",", ";"]


def read(text, **options):
    Path("file").write_text(text, encoding="utf-8")
    return ws.network("file", **options)


def signed(text, **options):
    return sorted(read(text, influence="signed", **options).edges(data="sign"))


def refusal(text):
    with pytest.raises(ws.InputError) as caught:
        read(text)
    return str(caught.value)


def table(rows, delimiter):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("delimiter", DELIMITERS)
@pytest.mark.parametrize("header", [[], [("node1", "edge type", "node2")]])
def test_an_edge_follows_its_arrow(delimiter, header):
    header = [[cell.replace(" ", "_") for cell in row] for row in header]
    spellings = [("->", "<-"), ("-->", "<--"), ("→", "←"), ("=>", "<="), (">", "<"), ("-|", "|-")]
    rng = random.Random(0)
    for (forward, backward), share in itertools.product(spellings, (0, 0.5, 1)):
        edges = {(f"n{u}", f"n{v}") for u, v in nx.gnm_random_graph(6, 9, rng, True).edges}
        rows = [
            (v, backward, u) if rng.random() < share else (u, forward, v) for u, v in sorted(edges)
        ]
        assert set(read(table([*header, *rows], delimiter)).edges) == edges
    for both in ("<->", "--", "↔"):
        graph = read(table([*header, ("a", both, "b"), ("b", "->", "c")], delimiter))
        assert set(graph.edges) == {("a", "b"), ("b", "a"), ("b", "c")}


def test_a_list_after_an_arrow():
    assert set(read("a <- b, c\nb <- c\n").edges) == {("b", "a"), ("c", "a"), ("c", "b")}


def test_what_learn_prints_is_refused(cli):
    cli("simulate florentine -o o.csv")
    assert "what `learn` prints" in refusal(cli("learn o.csv --workers 1").out)


def random_rules(rng, negation, conjunction, disjunction):
    names = [f"g{k}" for k in range(rng.randint(3, 12))]

    def formula():
        first, *others = (rng.choice(["", negation]) + name for name in rng.sample(names, 3))
        return f"({first}{conjunction}{others[0]}){disjunction}{others[1]}"

    return [(name, formula() if k < 2 else rng.choice(names)) for k, name in enumerate(names)]


@pytest.mark.parametrize("between", [", ", ",", "\t", " = ", "* = ", " *= ", ": ", " <- ", " := "])
def test_boolean_rules_are_refused_without_any_offer(between):
    rng = random.Random(1)
    syntaxes = [
        ("!", " & ", " | "),
        ("", "&", "|"),
        ("not ", " and ", " or "),
        ("~", " && ", " || "),
    ]
    for syntax, _ in itertools.product(syntaxes, range(10)):
        text = table(random_rules(rng, *syntax), between)
        assert "--network" not in refusal(text), text


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("A, B & !C\nB, A\nC, !A | B\n", "BoolNet"),
        ("# a model\ntargets,factors\nA,B\nB,A\n", "BoolNet"),
        ("A -> B\nB -| C\n$A: C\n", "AEON"),
        ("A -> B\nB ->? C\nC -?? A\n", "AEON"),
        ("# rules\n1: A* = C\n1: B* = A\n", "BooleanNet"),
        ('<?xml version="1.0"?>\n<sbml level="3"/>', "SBML"),
        ("Ann Lee <- Bo Chen\nBo Chen <- Cy Young\n", "'<-' is an arrow"),
        ("id,rate\nA,0.3\nB,0.5\nC,2\n", "'0.3' is a measurement"),
    ],
)
def test_refusals_name_the_cause(text, kind):
    assert kind in refusal(text)
    assert "say --" not in refusal(text)


def test_names_that_only_resemble_formulas_are_names():
    names = ["Barnes & Noble", "AT&T", "Yahoo!", "Trinidad and Tobago", "C++", "Ann (chair)", "not"]
    edges = list(itertools.pairwise(names))
    assert list(read(table(edges, ",")).edges) == edges


def test_a_network_of_words_may_have_an_operator(caplog):
    words = [*(f"word{k}" for k in range(30)), "&"]
    text = table(itertools.pairwise(words), " ")
    assert refusal(text).endswith("say --network-format edge-list (31 agents, 30 edges)")
    assert len(read(text, format="edge-list")) == 31
    assert "'&' is an operator" in caplog.text


SIGN_COLUMNS = [
    (["interaction"], ["1"], ["-1"]),
    (["type"], ["+1"], ["-1"]),
    (["mor"], ["1.0"], ["-1.0"]),
    (["effect"], ["Activation"], ["Repression"]),
    (["relation"], ["->"], ["-|"]),
    (["relation"], ["+"], ["-"]),
    (["is_inhibition"], ["0"], ["1"]),
    (["is_stimulation", "is_inhibition"], ["1", "0"], ["0", "1"]),
    (
        ["is_directed", "is_stimulation", "is_inhibition"],
        ["True", "True", "False"],
        ["True", "False", "True"],
    ),
]


@pytest.mark.parametrize(("headings", "plus", "minus"), SIGN_COLUMNS)
def test_signs_are_found_in_any_column(headings, plus, minus):
    for delimiter, place, more in itertools.product(DELIMITERS, range(3), (0, 1)):
        rows = [["source", "target", *["pmid"] * more]]
        rows += [[u, v, *[1234] * more] for u, v, _ in SIGNED]
        stated = [headings, *(plus if sign > 0 else minus for _, _, sign in SIGNED)]
        text = table(
            (row[:place] + own + row[place:] for row, own in zip(rows, stated, strict=True)),
            delimiter,
        )
        assert signed(text) == SIGNED, text
        assert len(read(text).edges) == len(SIGNED)


@pytest.mark.parametrize("delimiter", DELIMITERS)
def test_signs_without_a_telling_header(delimiter, caplog):
    for words in ({1: "1", -1: "-1"}, {1: "activates", -1: "represses"}):
        assert signed(table([(u, words[s], v) for u, v, s in SIGNED], delimiter)) == SIGNED
    rows = [(0, u, v, "up" if s > 0 else "down") for u, v, s in SIGNED]
    assert signed(table(rows, delimiter), columns="2,3,4") == SIGNED
    racipe = [("Source", "Target", "Type"), *((u, v, 1 if s > 0 else 2) for u, v, s in SIGNED)]
    assert signed(table(racipe, delimiter)) == SIGNED
    assert "2 inhibits" in caplog.text


WRITERS = {
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "gexf": lambda graph: "\n".join(nx.generate_gexf(graph)),
    "json": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    "attributes": lambda graph: "\n".join(nx.generate_edgelist(graph)),
    "csv": lambda graph: nx.to_pandas_edgelist(graph).to_csv(index=False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_an_attribute_is_read_as_signs_or_named(name, caplog):
    def written(attribute, words):
        return WRITERS[name](nx.DiGraph((u, v, {attribute: words[s]}) for u, v, s in SIGNED))

    assert signed(written("sign", {1: 1, -1: -1})) == SIGNED
    assert signed(written("interaction", {1: 1, -1: -1})) == SIGNED
    assert signed(written("effect", {1: "activation", -1: "inhibition"})) == SIGNED
    assert "WARNING" not in caplog.text
    assert {sign for _, _, sign in signed(written("colour", {1: "green", -1: "red"}))} == {None}
    assert re.search("WARNING.*no edge has a sign; left out: .*'colour'", caplog.text)


@pytest.mark.parametrize(
    "text",
    [
        "A B Activation 1\nA B Repression 2\nA B Activation 3\nB C Repression 4\n",
        "source,target,is_stimulation,is_inhibition\nA,B,1,1\nB,C,0,1\n",
    ],
)
def test_an_edge_with_both_signs_gets_none(text, caplog):
    assert signed(text) == [("A", "B", None), ("B", "C", -1)]
    assert "1 edges have both signs" in caplog.text


@pytest.mark.parametrize("delimiter", DELIMITERS)
@pytest.mark.parametrize("weighted", [False, True])
def test_a_stray_line_is_named_and_no_wrong_flag_is_offered(delimiter, weighted):
    rows = [(u, v, 2)[: 2 + weighted] for u, v in itertools.pairwise("ABCDEA")]
    header = [("source", "target", "weight")[: 2 + weighted]]
    for top, stray in itertools.product(
        ([], header, [("```csv",)]), ("```", "Total", "...", "END")
    ):
        message = refusal(table([*top, *rows, (stray,)], delimiter))
        assert f"line {len(top) + 6}:" in message or "line 1: '```csv'" in message
        assert "say --" not in message


def test_a_total_that_can_be_an_edge_gets_a_warning(caplog):
    read("source,target,weight\nA,B,1\nB,C,2\nTotal,all,3\n")
    assert "line 4: 'Total' is read as an agent" in caplog.text


def test_a_true_adjacency_list_is_still_offered():
    for text in ("a b c\nb c\nc d a\ne\n", "1 2 3\n2 4\n5\n", "a b\nb c\nc\nd e\n"):
        assert "adjacency-list (5 agents" in refusal(text)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


@pytest.mark.parametrize("rates", [(0.3, 0.5, 0.2), (3, 5, 2)])
def test_a_matrix_behind_a_sheet_of_rates(rates):
    first = [("id", "rate"), *zip("ABC", rates, strict=True)]
    body = [("A", 0, 1, 0), ("B", 0, 0, 1), ("C", 1, 0, 0)]
    cycle = {("A", "B"), ("B", "C"), ("C", "A")}
    matrix = [(None, *"ABC"), *body]
    assert set(ws.network(workbook(rates=first, network=matrix)).edges) == cycle
    turned = [("cols regulators/rows targets", *"ABC"), *body]
    assert set(ws.network(workbook(rates=first, network=turned)).reverse().edges) == cycle
    with pytest.raises(ws.InputError, match=r"--network-sheet one .*--network-sheet two"):
        ws.network(workbook(rates=first, one=matrix, two=matrix))
    # An edge list on the first sheet is still what is read.
    pairs = [("A", "C"), ("C", "B")]
    assert list(ws.network(workbook(pairs=pairs, other=matrix)).edges) == pairs


@pytest.mark.parametrize("delimiter", DELIMITERS)
def test_a_header_below_other_lines_makes_no_edge(delimiter):
    rows = [("source", "interaction", "target"), *((u, sign, v) for u, v, sign in SIGNED)]
    assert signed(table([("Regulations",), *rows], delimiter)) == SIGNED
    assert "line 2: looks like the header" in refusal(
        table([("gene", "how", "too"), *rows], delimiter)
    )
