"""Files that released versions wrote still open, whole. The samples are never edited."""

import json
import shutil
from pathlib import Path

import networkx as nx
import pytest

import whosways as ws
from whosways.formats.documents import VERSIONS, digest
from whosways.studies.bench import database
from whosways.studies.generation.manifest import read_whole_manifest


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


def test_certificate_with_derived_rows():
    certificate = ws.load("certificate-2.json")
    assert "derive" in {step[0] for step in certificate.refutations[0]}
    assert (certificate.claim, ws.verify(certificate)) == ("infeasible", True)


def test_certificate_with_enumerations():
    certificate = ws.load("certificate-3.json")
    assert {step[0] for proof in certificate.refutations for step in proof} == {"enumerate"}
    assert (certificate.claim, ws.verify(certificate)) == ("fewest-errors", True)


def test_false_negative():
    miss = ws.load("false-negative-1.json")
    assert (miss.method, miss.witness, miss.ties) == ("waterfall", (0, 1, 2), "unlucky-ties")
    assert ws.verify(miss)


@pytest.mark.parametrize(
    "name", ["network-1.json", "network-2.json", "network-4.json", "network.gml", "network.graphml"]
)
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


def test_the_second_versions():
    claim = ws.load("false-negative-2.json")
    assert (claim.method, claim.source, claim.claimed) == ("bold", "mine.py:bold", True)
    assert ws.verify(claim, lambda instance: ws.Status.INFEASIBLE, strict=True)
    runs = ws.report("runs-2.db").rows
    assert (runs.program_seconds.count(), runs.gap.count(), runs.method.nunique()) == (1, 3, 3)
    assert [ws.verify(m, strict=True) for m in ws.report("grid-2.db").false_negatives()] == [
        True
    ] * 6


def test_the_third_versions():
    runs = ws.report("runs-3.db", clock="cpu").rows
    assert (len(runs), runs.cpu_seconds.count()) == (20, 20)
    assert ws.report("runs-2.db").rows.cpu_seconds.isna().all()
    assert ws.bench("suite.toml", "runs-3.db", workers=1).new == 0
    assert ws.bench("grid.toml", "grid-3.db", workers=1).new == 0
    assert ws.network("network-3.json", influence="boolean").edges["Ann", "Bo"] == {"sign": 1}
    for version, instances in ((1, 0), (2, 0), (3, 1)):
        Path(f"audit{version}").mkdir()
        shutil.copy(f"audit-{version}.json", f"audit{version}/audit.json")
        assert len(ws.report(f"audit{version}").instances) == instances


def test_the_fourth_versions():
    report = ws.report("runs-4.db")
    assert (report.rows.started.count(), report.pairs.exposed_to_drift.tolist()) == (20, [False])
    assert database.numbered_instance("runs-4.db", 1) == ws.load("instance-1.json")
    assert ws.bench("suite.toml", "runs-4.db", workers=1).new == 0
    assert ws.bench("grid.toml", "grid-4.db", workers=1).new == 0
    Path("audit").mkdir()
    shutil.copy("audit-4.json", "audit/audit.json")
    assert "--time-limit 60" in ws.report("audit").failures.command[0]


@pytest.mark.parametrize("name", ["runs-1.db", "runs-3.db"])
def test_an_earlier_database_gets_its_agents_names_back(name, caplog):
    assert database.numbered_instance(name, 1).agents is None
    ws.bench("suite.toml", name, methods={"mine": lambda instance: None}, workers=1)
    assert database.numbered_instance(name, 1) == ws.load("instance-1.json")
    assert "without their agents' names" in caplog.text


def test_manifests():
    for version in (1, 2, 3, 4):
        manifest = read_whole_manifest(Path(f"manifest-{version}.json"))
        assert {entry.status for entry in manifest.entries} <= {"feasible", "infeasible"}
        assert manifest.timed == ("auto" if version == 3 else None)
    for entry in json.loads(Path("manifest-3.json").read_text())["instances"]:
        (again,) = ws.generate(entry["spec"], seed=entry["seed"], shuffle=entry["shuffle"])
        assert digest(again.instance) == entry["digest"]


def keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    if isinstance(value, dict):
        return {path}.union(*(keys(item, f"{path}/{key}") for key, item in value.items()))
    return {path}


def test_summaries_keep_their_keys():
    """Users' programs read these."""
    misses = [ws.load("false-negative-1.json").instance]
    ws.audit(misses, workers=1, shrink=True, output="audit")
    ws.audit(misses, ["waterfall", "auto"], workers=1, output="comparison")
    families = ["steiner:n=7", "discrepancy:elements=8"]
    ws.generate(families, shuffle=True, certify=True, seconds=(1e-6, 1e4), output="manifest")
    ws.generate("vertex-cover", network=nx.DiGraph([(0, 1)], name="net.txt"), output="own")
    Path("network").mkdir()
    truth = ws.network("network.gml")
    ws.learn(
        "opinions.csv",
        certain=True,
        probabilities=True,
        truth=truth,
        holdout=0.25,
        output="network/network.json",
    )
    signed = ws.learn("opinions.csv", influence="boolean", certain=True, count=True, truth=truth)
    for name in ("audit", "comparison", "manifest", "network"):
        new = keys(json.loads(Path(name, f"{name}.json").read_text()))
        new |= keys(json.loads(json.dumps(signed.to_dict()))) if name == "network" else set()
        if name == "manifest":
            new |= keys(json.loads(Path("own/manifest.json").read_text()))
            new |= {f"/instances/parameters/{key}" for key in "mk"}
        for old in Path().glob(f"{name}-*.json"):
            assert keys(json.loads(old.read_text())) <= new
