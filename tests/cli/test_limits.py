"""Oversized input is refused in one line, by a process with little memory."""

import gzip
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from marks import slow_except

import whosways as ws

CAPS = {"AS": 2 * 2**30, "CPU": 300}
HUGE = 10**12
INSTANCE = {"format": "whosways-instance", "version": 1, "rule": "majority", "changed": []}
LAUGHS = "".join(f'<!ENTITY a{k + 1} "{f"&a{k};" * 10}">' for k in range(12))


def gzip_bomb():
    return gzip.compress(b"1 2\n" * 2**22) * 600  # 10 GB


def zip_bomb():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 2**27)
    return buffer.getvalue()


def deep_proof():
    certificate = (Path(__file__).parents[1] / "samples/certificate-1.json").read_text()
    return certificate.replace('["parity"]', "[" * 10**6 + "]" * 10**6)


def sparse_table():
    return "agent,time,opinion\n" + "".join(f"a{k},{k},1\n" for k in range(50_000))


NETWORK, LEARN = "simulate f -o o.csv", "learn f"
FILES = {
    "set count": ("reduce f", f"p hs 3 {HUGE}\n1 2\n", "the header has 1000000000000 sets"),
    "cost count": ("reduce f", f"1 {HUGE}\n1 1\n", "ends before cost 3"),
    "budget": (f"reduce f --budget {HUGE}", f"p hs {HUGE} 1\n1 2\n", "above the 2 elements"),
    "Pajek": (NETWORK, f"*Vertices {HUGE}\n", "agents is beyond the limit"),
    "market": (NETWORK, f"%%MatrixMarket matrix array real\n{HUGE} {HUGE}\n", "beyond the limit"),
    "GML depth": (NETWORK, "graph [" + " a [" * 10**6, "nested more than 100 deep"),
    "XML depth": (NETWORK, "<graphml>" + "<a>" * 10**6, "nested more than 100 deep"),
    "entities": (NETWORK, f"<!DOCTYPE g [{LAUGHS}]><graphml>&a12;</graphml>", "entities are not"),
    "gzip": (NETWORK, gzip_bomb, "unzips to over"),
    "zip": (LEARN, zip_bomb, "unzips to over"),
    "sparse table": (LEARN, sparse_table, "matrix entries is beyond the limit"),
    "width": ("solve f", json.dumps(INSTANCE | {"matching": [], "candidates": HUGE}), "beyond"),
    "JSON depth": ("solve f", '{"a":' * 10**6, "nested too deeply"),
    "proof depth": ("verify f", deep_proof, "nested too deeply"),
    "TOML depth": ("bench f -o r.db", "a = " + "[" * 10**5, "nested too deeply"),
    "draws": ("bench f -o r.db", f"[[instances]]\nfamily='planted'\ncount={HUGE}", "beyond"),
}


def refusal(process):
    _, errors = process.communicate()
    assert process.returncode == 2, errors
    assert "Traceback" not in errors
    return errors.splitlines()[-1]


@pytest.mark.parametrize("name", slow_except(FILES, "set count", "Pajek", "entities", "JSON depth"))
def test_files(launch, name):
    command, content, message = FILES[name]
    content = content() if callable(content) else content
    Path("f").write_bytes(content if isinstance(content, bytes) else content.encode())
    line = refusal(launch(command, CAPS))
    assert line.startswith("error: f: ")
    assert message in line


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve wide.json --method brute-force", "would try over 4,294,967,296 sets"),
        ("solve wide.json --method chf-all-but", "would have to try over 4,294,967,296 sets"),
        ("solve wide.json --method sat:encoding=seqcounter", "clauses"),
        ("export wide.json -o wide.cnf", "clauses"),
        (f"simulate karate --samples {HUGE} -o o.csv", "matrix entries is beyond"),
        (f"simulate regular:n={HUGE} -o o.csv", "n must be at most"),
        (f"generate planted:n=999999,m={HUGE} -o out", "matrix entries is beyond"),
        (f"generate planted:n={HUGE} -o out", "agents is beyond"),
        ("generate steiner:n=999999 -o out", "matrix entries is beyond"),
        (f"generate hitting-set:sets={HUGE} -o out", "matrix entries is beyond"),
    ],
)
def test_questions(launch, command, message):
    signs = np.random.default_rng(0).choice([-1, 1], (40, 4000))
    ws.save(ws.Instance(signs, np.arange(40) % 2, ws.AllBut(9)), "wide.json")
    assert message in refusal(launch(command, CAPS))


def test_verify_never_imports_what_a_file_names(cli, samples):
    Path("trap.py").write_text("open('sprung', 'w')\ndef f(instance): pass\n")
    miss = json.loads((samples / "false-negative-1.json").read_text())
    for method in ("trap.py:f", "trap:f", "sat:drat=sprung.drat"):
        Path("miss.json").write_text(json.dumps(miss | {"method": method}))
        outcome = cli("verify miss.json")
        assert "not replayed" in outcome.out or "is not run" in outcome.err
    assert not list(Path().glob("sprung*"))
