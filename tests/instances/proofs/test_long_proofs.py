import json
import pickle
import tracemalloc
from dataclasses import replace

import pytest

import whosways as ws
from whosways.formats import proof_lines
from whosways.instances.proofs import disk_backed


@pytest.fixture
def certificate(monkeypatch):
    for module in (disk_backed, proof_lines):
        monkeypatch.setattr(module, "HELD_BYTES", 500)
    monkeypatch.setattr(proof_lines, "_CHUNK_BYTES", 2000)
    monkeypatch.setattr(proof_lines, "_CHUNK_STEPS", 7)
    instance = ws.generate("flipped:n=30,m=70,flips=4")[0].instance
    result = ws.solve(instance, "branch-and-bound", objective="fewest-errors", certificate=True)
    return result.certificate


def test_a_long_proof_acts_as_its_list(certificate):
    proof = certificate.refutations[0]
    steps = list(proof)
    assert isinstance(proof, disk_backed.DiskBackedProof)
    assert (len(proof), proof[3], proof[-1], proof[2:5]) == (
        len(steps),
        steps[3],
        steps[-1],
        steps[2:5],
    )
    assert proof == steps == pickle.loads(pickle.dumps(proof))
    assert proof != steps[:-1]


def test_its_file_is_plain_json_in_any_layout(certificate, tmp_path):
    path = tmp_path / "proof.json"
    ws.save(certificate, path)
    streamed, document = ws.load(path), json.loads(path.read_text())
    assert [type(proof) for proof in streamed.refutations] == [disk_backed.DiskBackedProof] * 2
    assert document["refutations"] == [list(proof) for proof in certificate.refutations]
    path.write_text(json.dumps(document, indent=1))
    assert streamed == certificate == ws.load(path)
    assert ws.verify(streamed)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) * 3 // 4],
        lambda text: text + "[]",
        lambda text: text.replace('["split",', '["split",,', 1),
        lambda text: text.replace("],\n   [", "]\n   [", 1),
    ],
)
def test_damage_is_named_by_its_line(certificate, tmp_path, damage):
    path = tmp_path / "proof.json"
    ws.save(certificate, path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(ws.InputError, match=r"proof.json: line \d+, column \d+: not JSON"):
        ws.load(path)


def test_memory_does_not_grow_with_the_proof(certificate, tmp_path):
    path = tmp_path / "proof.json"
    ws.save(
        replace(certificate, refutations=[[["combine", [*range(60)], [999] * 60]] * 1200]), path
    )
    tracemalloc.start()
    ws.save(ws.load(path), tmp_path / "again.json")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (tmp_path / "again.json").read_bytes() == path.read_bytes()
    assert peak < path.stat().st_size  # as lists, the steps would take many times that
