"""Our VIPR files, judged by `viprchk` of the VIPR project."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from oracles import random_instance, random_question, uniform_instance

import whosways as ws
from whosways.formats import vipr_enumeration


@pytest.fixture
def accepts(program):
    checker = program("viprchk")
    return lambda path: not subprocess.run([checker, path], capture_output=True).returncode


def test_every_rule_constraint_and_claim(accepts, tmp_path):
    rng, seen, path = np.random.default_rng(0), set(), tmp_path / "proof.vipr"
    for round_ in range(600):
        instance = random_instance(rng, most_rows=14, most_columns=10)
        method = ("auto", "branch-and-bound")[round_ % 2]
        result = ws.solve(instance, method, certificate=True, **random_question(rng, instance))
        ws.export(result.certificate, path)
        assert accepts(path), result.certificate
        seen.add((str(instance.rule), result.certificate.claim))
    assert len(seen) == 6 * 4


@pytest.mark.parametrize("spec", ["flipped:n=40", "threshold:n=50", "steiner:n=15", "hitting-set"])
def test_larger_proofs(accepts, tmp_path, spec):
    for item in ws.generate(spec, shuffle=True):
        ws.export(ws.solve(item.instance, certificate=True).certificate, tmp_path / "proof.vipr")
        assert accepts(tmp_path / "proof.vipr")


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        (r"(example\d+ G) \S+", r"\1 0"),  # an easier problem
        (r"\{ lin (\d+) (\d+) (\d)", r"{ lin \1 \2 7\3"),
        (r"G 1 (1 \d+ 1 \{ asm)", r"G 2 \1"),  # cases that leave a gap
        (r"\n[^\n]*\n$", "\n"),
    ],
)
def test_a_damaged_proof_is_rejected(accepts, samples, tmp_path, pattern, damage):
    path = tmp_path / "proof.vipr"
    ws.export(ws.load(samples / "certificate-2.json"), path)
    assert accepts(path)
    path.write_text(re.sub(pattern, damage, path.read_text()))
    assert not accepts(path)


def test_enumerations_with_many_errors_and_a_size_limit(accepts, tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / "proof.vipr"
    for _ in range(60):
        instance = random_instance(rng, most_rows=40, most_columns=7)
        question = random_question(rng, instance, errors=False) | {"objective": "fewest-errors"}
        ws.export(ws.solve(instance, certificate=True, **question).certificate, path)
        assert accepts(path), (instance, question)


def test_the_file_states_the_question_and_the_claim(cli):
    ws.save(ws.Instance([[1, -1, 1], [-1, 1, 1]], [True, False]), "i.json")
    cli("solve i.json --objective smallest --forbidden 0 --certificate proof.json")
    assert cli("export proof.json -o proof.vipr").status == 0
    assert {
        "x0_high L 0 1 0 1",
        "example0 G 1 3 0 1 1 -1 2 1",
        "example1 G 0 3 0 -1 1 1 2 1",
        "RTP range 1 1",
        "witness 1 2 1",
    } <= set(Path("proof.vipr").read_text().splitlines())
    assert "needs a certificate" in cli("export i.json -o i.vipr").err
    assert "takes no options" in cli("export proof.json -o i.vipr --max-size 0").err
    ws.save(replace(ws.load("proof.json"), refutations=[[]]), "bad.json")
    assert "bad.json: the certificate is not valid" in cli("export bad.json -o i.vipr").err
    assert not Path("i.vipr").exists()


def test_an_enumeration_that_is_too_long_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(vipr_enumeration, "_MOST_LINES", 500)
    result = ws.solve(uniform_instance(0, 9, 60), objective="fewest-errors", certificate=True)
    with pytest.raises(ws.InputError, match="over 500 lines"):
        ws.export(result.certificate, tmp_path / "proof.vipr")
    assert not list(tmp_path.iterdir())
