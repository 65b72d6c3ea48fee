"""Whatever a file holds, reading it gives a result or our own one-line error."""

import contextlib
import copy
import json
import os
import random
import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from marks import short_and_long
from printed_answers import ANSWERS

import whosways as ws
from whosways.formats.answers.reading import read_solver_output
from whosways.studies.bench.repetition import Repetition
from whosways.studies.bench.suite import load_suite
from whosways.studies.generation.manifest import read_manifest_index
from whosways.studies.verify.audit_index import read_audit_index
from whosways.studies.verify.grid_check import check_grid
from whosways.studies.verify.verification import AllowedMethods

FULL_ROUNDS = int(os.environ.get("WHOSWAYS_FUZZ_ROUNDS", 300))
SAMPLES = Path(__file__).parents[1] / "samples"
PIECES = [
    *"\n\t ,;\"'[]{}<>=#%*-+.0159eE\\\0é\ufeff٣²",
    *("", "-1", "1e999", "nan", "NA", "9" * 19, "9" * 5000, "null", "true", "&#0;", "&#xD800;"),
    *("\\ud800", "time", "run", "agent", "source", "target", "31/12/9999", "0001-01-01T00:00+23"),
]
VALUES = [
    *(None, True, -1, 0, 1, 2, 7, 0.5, 2**63, 10**30, float("nan"), "", "x", "\ud800", "\0"),
    *([], [[]], [0], [None], [[0, [0]]], {}, {"a": 1}, "parity", "infeasible", "all-but:1"),
]


def stored(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def check_evidence(path):
    item = ws.load(path)
    if not isinstance(item, ws.Instance):
        ws.verify(item)


def rebuild(path):
    # A manifest that describes another instance fails its check, which is no crash.
    with contextlib.suppress(ws.MethodError):
        ws.generate(path)


GRAPHML = (
    '<graphml><key id="k" attr.name="label"/><graph edgedefault="undirected"><node id="a">'
    '<data key="k">A</data></node><node id="b"/><edge source="a" target="b"/></graph></graphml>'
)
TEXTS = {
    "snapshots": (ws.read_opinions, "run,time,a,b\n1,2020-01-02,1,0\n1,2020-02-13,0,NA\n"),
    "agents": (ws.read_opinions, "name;wave 1;wave 2\na;yes;no\nb;no;no\n"),
    "long": (ws.read_opinions, "agent,time,vote\na,1,y\nb,1,n\na,1 000,n\nb,2,n\n"),
    "cutoff": (lambda path: ws.read_opinions(path, cutoff=2), ",a,b\n0,1,3\n1,2,5\n2,1,1\n"),
    "edges": (ws.network, "% sym\nsource,target,weight\n1,2,3\n2,3,1\n"),
    "matrix": (ws.network, ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,0,0\n"),
    "gml": (
        ws.network,
        'graph [\nnode [ id 1 label "a" ] node [ id 2 ]\nedge [ source 1 target 2 ]]',
    ),
    "graphml": (ws.network, GRAPHML),
    "pajek": (ws.network, '*Vertices 2\n1 "a"\n*Arcslist\n1 2\n*Matrix\n0 1\n1 0\n'),
    "market": (ws.network, "%%MatrixMarket matrix coordinate real symmetric\n3 3 1\n2 1 .5\n"),
    "array": (ws.network, "%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n"),
    "pace": (ws.read_hitting_set, "c x\np hs 4 2\n1 2\n3 4 1\n"),
    "or-library": (ws.read_hitting_set, "2 3\n1 1 1\n2\n1 2\n1\n3\n"),
    "steiner": (ws.read_hitting_set, "4 2\n1 2 3\n2 3 4\n"),
    **{
        f"answer-{name}": (lambda path: read_solver_output(path, 3), text)
        for name, text in ANSWERS.items()
    },
    "suite": (load_suite, stored("suite.toml")),
    "grid": (load_suite, stored("grid.toml")),
}
MISREAD = Path(__file__).with_name("misread")
for name in ("path.col", "star.gr", "metis.graph", "signs.sif", "friends.adjlist", "three.gexf"):
    TEXTS[name] = ws.network, (MISREAD / name).read_text()
for name in ("contacts-tij.dat", "gene-header.csv", "two-relations.net", "siena-codes.dat"):
    TEXTS[name] = ws.network, (MISREAD / name).read_text()
for name in ("restarting-time.tsv", "trial-column.csv", "rollcall.ord", "ndlib.json"):
    TEXTS[name] = ws.read_opinions, (MISREAD / name).read_text()
TEXTS |= {
    "counts": (ws.read_opinions, (MISREAD / "counts-line.txt").read_text()),
    "median": (
        partial(ws.read_opinions, cutoff="median"),
        (MISREAD / "time-points.tsv").read_text(),
    ),
    "metis-weights": (partial(ws.network, format="metis"), "3 2 011\n4 2 7\n4 1 7 3 1\n4 2 1\n"),
    "columns": (partial(ws.network, columns="b,1,3"), "a,b,w\n1,2,1\n2,3,0\n"),
    "dominating-set": (ws.read_hitting_set, (MISREAD / "star.gr").read_text()),
}
DOCUMENTS = {
    "instance-1.json": ws.load,
    "certificate-1.json": check_evidence,
    "false-negative-1.json": check_evidence,
    "network-1.json": ws.network,
    "false-negative-2.json": check_evidence,
    "manifest-2.json": read_manifest_index,
    "manifest-4.json": rebuild,
    "audit-1.json": read_audit_index,
    "audit-2.json": read_audit_index,
}
DOCUMENTS |= {MISREAD / "node-link.json": ws.network, MISREAD / "ndlib.json": ws.read_opinions}
TEXTS |= {Path(name).name: (reader, stored(name)) for name, reader in DOCUMENTS.items()}


def mutated_text(rng, text):
    tokens = re.findall(r"\w+|.", text, re.DOTALL)
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(tokens) + 1)
        length = rng.choice([0, 1, 1, 1, 3, len(tokens)])
        tokens[start : start + length] = [rng.choice(rng.choice([PIECES, tokens or PIECES]))]
    data = bytearray("".join(tokens).encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
    if data and rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return data


def mutated_document(rng, value):
    """Replace or remove one part, at any depth."""
    if not (isinstance(value, dict | list) and value) or rng.random() < 0.1:
        return copy.deepcopy(rng.choice(VALUES))
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.1:
        del value[key]
    else:
        value[key] = mutated_document(rng, value[key])
    return value


@pytest.fixture(params=short_and_long(30, FULL_ROUNDS))
def rounds(request):
    return request.param


def refusals(reader, path, contents):
    messages = []
    for content in contents:
        path.write_bytes(content)
        try:
            reader(path)
        except ws.InputError as error:
            messages.append(str(error))
    assert [m for m in messages if "\n" in m or len(m) > 700] == []
    return messages


@pytest.mark.parametrize("kind", TEXTS)
def test_damaged_text(tmp_path, kind, rounds):
    (reader, text), rng = TEXTS[kind], random.Random(kind)
    assert not refusals(reader, tmp_path / "f", [text.encode()])
    assert refusals(reader, tmp_path / "f", (mutated_text(rng, text) for _ in range(rounds)))


@pytest.mark.parametrize("name", DOCUMENTS, ids=lambda name: Path(name).name)
def test_damaged_documents(tmp_path, name, rounds):
    rng = random.Random(Path(name).name)
    documents = (mutated_document(rng, json.loads(stored(name))) for _ in range(3 * rounds))
    assert refusals(DOCUMENTS[name], tmp_path / "f", (json.dumps(d).encode() for d in documents))


@pytest.mark.parametrize(
    "name", ["runs-1.db", "runs-4.db", pytest.param("grid-1.db", marks=pytest.mark.slow)]
)
def test_damaged_databases(tmp_path, name, rounds):
    rng, whole = random.Random(name), (SAMPLES / name).read_bytes()
    used = [place for place, byte in enumerate(whole) if byte]

    def damaged():
        place = rng.choice(used)
        return whole[:place] + bytes([rng.randrange(256)]) + whole[place + 1 :]

    def read(path):
        list(ws.report(path).false_negatives())
        if name.startswith("grid"):
            check_grid(path, AllowedMethods(), 1, None)
        else:
            ws.verify(path)
            Repetition.read(path).chosen_methods(None, trust=False)
            ws.report([SAMPLES / name, path]).agreement.to_csv()

    assert refusals(read, tmp_path / "f", [whole[:5000], *(damaged() for _ in range(rounds // 3))])


OPINIONS = pd.DataFrame({"a": [1, 0, 1], "b": [0, 0, 1]})
BINARY = {
    "npy": lambda file: np.save(file, OPINIONS.to_numpy()),
    "npz": lambda file: np.savez_compressed(file, before=OPINIONS, after=OPINIONS),
    "stata": lambda file: OPINIONS.to_stata(file, time_stamp=pd.Timestamp(0).to_pydatetime()),
    "parquet": OPINIONS.to_parquet,
}


@pytest.mark.parametrize("kind", BINARY)
def test_damaged_binary_files(tmp_path, kind, rounds):
    with open(tmp_path / "f", "wb") as file:
        BINARY[kind](file)
    rng, whole = random.Random(kind), (tmp_path / "f").read_bytes()

    def damaged():
        place = rng.randrange(len(whole))
        return whole[:place] + rng.randbytes(rng.choice([0, 1, 1, 1])) + whole[place + 1 :]

    assert not refusals(ws.read_opinions, tmp_path / "f", [whole])
    assert refusals(ws.read_opinions, tmp_path / "f", (damaged() for _ in range(rounds)))
