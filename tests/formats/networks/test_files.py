import gzip

import networkx as nx
import pytest

import whosways as ws
from whosways.formats.networks.edge_tables import Overrides
from whosways.formats.networks.files import file_reader

PATH = {(1, 2), (2, 3)}
BOTH_WAYS = PATH | {(2, 1), (3, 2)}
NAMED = {("Ann Lee", "Zoë"), ("Zoë", "Cy")}


def read(tmp_path, content, **options):
    path = tmp_path / "network.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return ws.network(path, **options)


@pytest.mark.parametrize(
    ("name", "nodes", "stated", "arcs"),
    [
        ("email-Eu-core.txt", 1005, 25571, 24929),
        ("email-Eu-core-with-header.txt", 1005, 25571, 24929),
        ("facebook_combined.txt", 4039, 88234, 88234),
        ("dolphins.gml", 62, 159, 318),
        ("dolphins.net", 62, 159, 318),
        ("polblogs.gml", 1490, 19089, None),
        ("ERDOS971.NET", 472, 1314, 2628),
        ("student-cooperation.graphml", 185, 360, None),
        ("socfb-Caltech36.mtx", 769, 16656, 33312),
        ("soc-wiki-Vote.mtx", 889, 2914, 2914),
        ("out.arenas-email", 1133, 5451, 10902),
    ],
)
@pytest.mark.slow
def test_public_networks_have_their_published_counts(data, name, nodes, stated, arcs):
    graph = ws.network(data / "networks" / name)
    assert (
        len(graph),
        len(file_reader(data / "networks" / name, None)(None, Overrides(), None).edges),
    ) == (nodes, stated)
    assert arcs in (None, graph.number_of_edges())


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("1 2\n2 3", PATH),
        ("# Directed graph (each unordered pair is saved once)\n1\t2\n2\t3\n", PATH),
        ("# Undirected graph\n1\t2\n2\t3\n", BOTH_WAYS),
        ("% sym unweighted\n1 2\n2 3\n", BOTH_WAYS),
        ("% asym positive\n1 2 5\n2 3 1\n", PATH),
        ("1 2 {'weight': 3}\n2 3 {}\n", PATH),
        ("1 2 1\n2 3 1\n3 3 1\n", PATH),
        ("1  2 # a remark\r\r2\t3 \r", PATH),
        ("a;b\n1;2\n;\n2;3\n", PATH),
        ("weight,Target,Source\n0.5,2,1\n1,3,2\n", PATH),
        ("Source,Target,Type\n1,2,Undirected\n2,3,Undirected\n", BOTH_WAYS),
        ("My friends,\nfrom,to\nAnn Lee,Zoë\nZoë,Cy\n", NAMED),
        ('"Ann Lee" Zoë\nZoë Cy\n', NAMED),
        ("Ann Lee;Zoë\nZoë;Cy\n".encode("cp1252"), NAMED),
        ("Ann Lee\tZoë\r\nZoë\tCy\r\n".encode("utf-16"), NAMED),
        (gzip.compress(b"1 2\n2 3\n", mtime=0), PATH),
        ("0 1 0\n0 0 1\n0 0 0\n", {(0, 1), (1, 2)}),
        (",Ann Lee,Zoë,Cy\nAnn Lee,0,1,0\nZoë,0,0,1\nCy,0,0,0\n", NAMED),
        (",Cy,Ann Lee,Zoë\nAnn Lee,0,0,1\nZoë,1,0,0\nCy,0,0,0\n", NAMED),
        ("Cy,Zoë,Ann Lee,\n0,1,0,Ann Lee\n1,0,0,Zoë\n0,0,0,Cy\n", NAMED),
        ("Ann Lee,Zoë,Cy\nAnn Lee,0,1,0\nZoë,0,0,1\nCy,0,0,0\n", NAMED),
        ("who,1,2,3\n1,,7,\n2,,,1\n3,,,\n", PATH),
        (",source,target\n0,1,2\n1,2,3\n", PATH),
        ("1,2,\n2,3,0.5\n3,3,1\n", PATH),
        ("Ann\xa0Lee,Zoe\u0308\nZoë,Cy\n", NAMED),
        ("Ann Lee,Zoë\n".encode() + "Zoë,Cy\n".encode("cp1252"), NAMED),
        ("Ann Lee,Zoë,Cy\n0,1,0\n0,0,1\n0,0,0\n", NAMED),
        ("*Vertices 3\n*Arcs\n1 2\n2 3 4.5\n", PATH),
        ("*Vertices 3\n*Edgeslist\n2 1 3\n", BOTH_WAYS),
        ('*vertices 3\n1 "Ann Lee"\n2 Zoë\n3 "Cy" 0.1\n*matrix\n0 1 0\n0 0 1\n0 0 0\n', NAMED),
        ("%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 .5\n2 3 1\n3 1 0\n", PATH),
        ("%%MatrixMarket matrix array integer symmetric\n3 3\n0\n1\n0\n0\n1\n0\n", BOTH_WAYS),
    ],
)
def test_each_form_gives_the_right_edges(tmp_path, content, edges):
    assert set(read(tmp_path, content).edges) == edges


@pytest.mark.parametrize("writer", [nx.write_gml, nx.write_graphml, nx.write_pajek])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_we_read_what_networkx_writes(tmp_path, writer, kind):
    graph = kind(sorted(NAMED))
    graph.add_node("alone & <unloved>")
    writer(graph, tmp_path / "g")
    assert nx.utils.graphs_equal(ws.network(tmp_path / "g"), graph.to_directed())


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weight", [1, 2.5])
def test_random_matrices_with_and_without_names(tmp_path, directed, weight):
    for seed in range(60):
        graph = nx.gnp_random_graph(3 + seed % 6, 0.5, seed, directed).to_directed()
        frame = nx.to_pandas_adjacency(graph, dtype=int) * weight
        for text in (frame.to_csv(), frame.to_csv(header=False, index=False, sep=" ")):
            assert nx.utils.graphs_equal(read(tmp_path, text), graph), text
        named = frame.rename(index="n{}".format, columns="n{}".format)
        for text in (named.to_csv(index=False), named.iloc[:, ::-1].to_csv(index_label="who")):
            assert set(read(tmp_path, text).edges) == {(f"n{u}", f"n{v}") for u, v in graph.edges}


def test_a_name_typed_in_two_ways_gets_a_warning(tmp_path, caplog):
    assert len(read(tmp_path, "Ann,Cy\nCY,Bo\n")) == 4
    assert "'Cy' and 'CY' are read as two agents" in caplog.text


def test_undirected_and_self_loops(tmp_path, caplog):
    assert set(read(tmp_path, "1 2\n2 3\n3 3\n", undirected=True).edges) == BOTH_WAYS
    assert "dropped 1 self-loops" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n3\n4 5\n", "line 2: an edge needs two agents"),
        ("7\n1 2\n4 5\n", "line 1: an edge needs two agents"),
        ("Ann Bo\nBo Cy Young\n", "line 2: has 3 fields where line 1 has 2"),
        ('a,b\n"c,d\ne,f\n', "line 2: a quote"),
        (",a,b\na,0,1\nB,1,0\n", "line 3: the matrix has no column for 'B'"),
        (",a,b\na,0,x\nb,1,0\n", "line 2: 'x' in the matrix is not a number"),
        (",a,b,c\na,0,1,0\nb,1,0,0\n", "line 1: the matrix needs exactly one row for 'c'"),
        ("0 1 0\n" * 5, "a matrix must be square"),
        ("target,weight\nAnn,1\n", "line 1: call two of these columns source and target"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: node 3 is not between 1 and 2"),
        ("*Vertices 1000000000000\n", "beyond the limit"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n", "promises 2 entries"),
        ("graph [\n node [ id 1 ]\n edge [ source 1 target 2 ]\n]", "line 3: an edge names"),
        ("graph [\n node [ id 1 ]\n", "line 1: this . is never closed"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entities are not allowed"),
        ("<graphml><graph>\n<node id='a'>", "line 2: not XML"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "is not a text file"),
        (gzip.compress(b"1 2\n" * 99, mtime=0)[:-9], "damaged or cut-off gzip"),
    ],
)
def test_a_bad_network_is_named_with_the_place(tmp_path, content, message):
    with pytest.raises(ws.InputError, match=f"network.txt: .*{message}"):
        read(tmp_path, content)
