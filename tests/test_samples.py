"""Files that released versions wrote still open, whole. The samples are never edited."""

import json
import shutil

import pytest

import whosways as ws
from whosways.instances.formats.documents import VERSIONS
from whosways.studies.bench import database


@pytest.fixture(autouse=True)
def copies(tmp_path, samples, monkeypatch):
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_each_version_of_each_format_has_a_sample(samples):
    newest = {f"{kind.removeprefix('whosways-')}-%d.json": v for kind, v in VERSIONS.items()}
    newest |= dict.fromkeys(["runs-%d.db", "grid-%d.db"], database.VERSION)
    wanted = {name % version for name, last in newest.items() for version in range(1, last + 1)}
    assert wanted <= {path.name for path in samples.iterdir()}


def test_instance():
    rows, agents = [[1, 1, -1], [1, 0, 1], [-1, 1, 1]], ["Ann", "Zoë", 7]
    assert ws.load("instance-1.json") == ws.Instance(rows, [1, 0, 1], "majority", agents)


def test_certificate():
    certificate = ws.load("certificate-1.json")
    assert (certificate.claim, certificate.witness) == ("fewest-errors", (0, 2, 6))
    assert (certificate.constraints.max_size, certificate.constraints.forbidden) == (7, (8,))
    assert ws.verify(certificate)


def test_false_negative():
    miss = ws.load("false-negative-1.json")
    assert (miss.method, miss.witness, miss.ties) == ("waterfall", (0, 1, 2), "unlucky-ties")
    assert ws.verify(miss)


@pytest.mark.parametrize("name", ["network-1.json", "network.gml", "network.graphml"])
def test_learned_network(name):
    graph = ws.network(name)
    assert (list(graph), list(graph.edges)) == (
        ["Ann", "Bo", "Cy", "Di"],
        [("Ann", "Bo"), ("Bo", "Cy")],
    )


def test_tables():
    assert list(ws.network("network.csv").edges) == [("Ann", "Bo"), ("Bo", "Cy")]
    opinions = ws.read_opinions("opinions.csv")
    assert opinions.agents == ("Ann", "Bo", "Cy", "Di")
    assert opinions.after[:, 1].tolist() == opinions.before[:, 0].tolist()
    assert len(opinions.after) == 12


def test_run_database_opens_and_resumes():
    assert ws.report("runs-1.db").summary.solved.tolist() == [10, 10, 10]
    summary = ws.bench("suite.toml", "runs-1.db", seeds=[0, 1, 5], workers=1)
    assert (summary.total, summary.new) == (30, 10)


def test_grid_database_opens_and_replays():
    misses = list(ws.report("grid-1.db").false_negatives())
    assert [ws.verify(miss) for miss in misses] == [True] * 6
    assert ws.bench("grid.toml", "grid-1.db", workers=1).new == 0


def keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    if isinstance(value, dict):
        return {path}.union(*(keys(item, f"{path}/{key}") for key, item in value.items()))
    return {path}


def test_summaries_keep_their_keys(tmp_path):
    """We never read these back, but users' programs do."""
    ws.audit([ws.load("false-negative-1.json").instance], workers=1, output="a")
    ws.generate("steiner:n=7", shuffle=True, output="g")
    truth = ws.network("network.gml")
    ws.learn("opinions.csv", certain=True, truth=truth, holdout=0.25, output="network.json")
    for name in ("a/audit", "g/manifest", "network"):
        old, new = (
            json.loads((tmp_path / file).read_text())
            for file in (f"{name.rpartition('/')[2]}-1.json", f"{name}.json")
        )
        assert keys(old) <= keys(new)
