"""Whole benchmarks at once."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

import whosways as ws


@pytest.fixture
def made(cli):
    return ws.generate("steiner:n=9", 2, shuffle=True, certify=True, output="set")


@pytest.mark.parametrize("workers", [1, 2])
def test_solve(cli, made, workers):
    outcome = cli(f"solve set --certificate proofs --workers {workers} --json")
    statuses = {Path(entry["file"]).stem: entry["status"] for entry in outcome.json["instances"]}
    assert (outcome.status, statuses) == (0, {item.name: item.status for item in made})
    assert "4 of 4 files are valid" in cli("verify proofs").out
    assert cli("solve set --method waterfall --workers 1").status == 3


@pytest.mark.usefixtures("made")
def test_one_bad_file_does_not_stop_the_rest(cli):
    Path("set/bad.json").write_text("{")
    outcome = cli("solve set --workers 1")
    assert outcome.status == 2
    assert "set/bad.json: error: line 1" in outcome.out
    assert "5 instances: 2 infeasible, 2 feasible, 1 error" in outcome.out


def test_export_and_check_the_answers(cli, made, program):
    assert cli("export set -o out").status == 2
    assert cli("export set --format opb -o out").status == 0
    for model in list(Path("out").iterdir()):
        printed = subprocess.run([program("clasp"), model], capture_output=True).stdout
        Path(f"{model}.log").write_bytes(printed)
    assert cli("export set --answer out --json").json["counts"] == {"valid": 4}
    answer = Path(f"out/{made[0].name}.opb.log")
    answer.unlink()
    assert cli("export set --answer out --workers 1").status == 3
    answer.write_text("s UNSATISFIABLE")
    assert cli("export set --answer out --workers 1").status == 1
    assert ws.check_answer(made[0], answer).valid is False


def test_several_formats_each_take_their_own_options(cli, made):
    both = "--encoding seqcounter --competition-header"
    assert cli(f"export set --format cnf,opb {both} -o both").status == 0
    assert cli("export set --format cnf --encoding seqcounter -o apart").status == 0
    assert cli("export set --format opb --competition-header -o apart-too").status == 0
    apart = {file.name: file.read_text() for file in Path().glob("apart*/*")}
    assert {file.name: file.read_text() for file in Path("both").iterdir()} == apart
    assert len(apart) == 2 * len(made)
    assert "an encoding applies" in cli("export set --format lp,opb --encoding native -o no").out
    assert "need a folder" in cli(f"export set/{made[0].name}.json --format cnf,opb -o a.cnf").err


def test_a_certified_set_is_held_against_its_manifest(cli, made):
    assert all(map(ws.verify, made))
    assert "4 of 4 instances are valid" in cli("verify set --strict").out
    first, second = (f"set/certificates/{item.name}.json" for item in made[1::2])
    shutil.copy(first, second)
    assert "another instance" in cli("verify set").out
    ws.generate("steiner:n=9", output="bare")
    assert "1 of 2 files are valid, 1 unconfirmed" in cli("verify bare").out
    manifest = Path("bare/manifest.json")
    document = json.loads(manifest.read_text())
    document["instances"][0]["witness"] = [0]
    manifest.write_text(json.dumps(document))
    assert cli("verify bare").status == 1


def test_defeating_an_exact_method(cli, manual_clock):
    """It decides nothing in time where the first outcome is a change."""

    def exact(instance):
        manual_clock.advance(200 * instance.changed[0])
        return ws.Status.INFEASIBLE

    ws.register("exact", exact)
    command = "generate threshold:n=14 --count 3 --defeat exact --defeat-limit 150"
    assert cli(f"{command} --time-limit 3600 --certify -o set").status == 0
    assert [ws.load(path).changed[0] for path in Path("set").glob("t*")] == [True] * 3
    assert "3 of 3 instances are valid" in cli("verify set").out


def test_defeating_one_of_our_exact_methods():
    (item,) = ws.generate("flipped:n=30", defeat="sat", defeat_limit=0)
    assert (item.status, item.defeats) == ("infeasible", "sat")


def test_what_one_function_returns_the_next_accepts(made):
    assert ws.audit(made, "auto", workers=1).counts["true-negative"] == 2
    assert ws.audit("set", "auto", workers=1).counts["found"] == 2
    assert len(ws.report(ws.bench(made, "runs.db", methods="auto", workers=1)).rows) == 4
    assert ws.verify(ws.solve(made[1], certificate=True))
    finding = ws.audit(made[:1], "local-search:steps=0", workers=1).findings[0]
    assert ws.verify(finding, strict=True)
    assert ws.solve(ws.shrink(finding, "local-search:steps=0")).status == "feasible"
