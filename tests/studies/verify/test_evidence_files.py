"""`verify` on folders and grids, whole and tampered with."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import pytest

import whosways as ws
from whosways.studies.verify import verification

A, B, C, D, E = [1, 1, -1, 1], [1, -1, 1, 1], [1, -1, 1, -1], [-1, 1, 1, 1], [-1, 1, 1, -1]
HOPELESS = ws.Instance([A, A, A, B, B, C, D, D, E], [True] * 9)
INFEASIBLE = [ws.Instance([[-1] * n], [True]) for n in (2, 3)]
MISS, OTHER = (f"false-negative-0000{k}-instance-{k}.json" for k in (0, 1))
PROOF, SECOND = (f"true-negative-0000{k}-instance-{k}.json" for k in (2, 3))


@pytest.fixture
def out(cli):
    cases = [HOPELESS, HOPELESS, *INFEASIBLE]
    ws.audit(cases, certify=True, shrink=True, workers=1, output="out")
    return Path("out")


def edit_index(folder, change):
    document = json.loads((folder / "audit.json").read_text())
    change(document)
    (folder / "audit.json").write_text(json.dumps(document))


def test_a_whole_folder(cli, out):
    for paths in (["out"], ["out/audit.json"], sorted(out.glob("*.json"))):
        outcome = cli("verify --strict", *paths)
        assert (outcome.status, outcome.out.splitlines()[-1]) == (0, "4 of 4 instances are valid")


TAMPERINGS = {
    "is missing": lambda out: (out / MISS).unlink(),
    "unshrunk/false-negative-00001-instance-1.json: INVALID": lambda out: shutil.rmtree(
        out / "unshrunk"
    ),
    "its name is 'instance-0'": lambda out: shutil.copy(out / MISS, out / OTHER),
    "another instance": lambda out: shutil.copy(out / PROOF, out / SECOND),
    "lists it as FalseNegative": lambda out: shutil.copy(out / PROOF, out / MISS),
    "does not list it": lambda out: shutil.copy(out / MISS, out / "more.json"),
    "counts 2 false-negative, but lists 1": lambda out: edit_index(
        out, lambda index: index["findings"].pop(0)
    ),
    "its rate 0.1": lambda out: edit_index(
        out, lambda index: index.update(false_negative_rate=0.1)
    ),
}


@pytest.mark.parametrize("message", TAMPERINGS)
def test_a_folder_is_held_against_its_index(cli, out, message):
    TAMPERINGS[message](out)
    outcome = cli("verify out")
    assert outcome.status == 1
    assert message in outcome.out


def test_an_index_of_version_1(cli, out):
    def downgrade(index):
        index["version"] = 1
        for finding in index["findings"]:
            for key in ("unshrunk", "digest", "cause", "feasible"):
                del finding[key]

    edit_index(out, downgrade)
    assert "4 of 4 instances are valid" in cli("verify out").out
    shutil.rmtree(out / "unshrunk")
    assert cli("verify out").status == 1


def test_without_its_index_an_audit_is_unconfirmed(cli, out):
    (out / "audit.json").unlink()
    assert (cli("verify out").status, cli("verify out --strict").status) == (0, 3)


def test_nothing_is_not_valid(cli, out):
    Path("empty").mkdir()
    Path("empty/.hidden.json").write_text("{}")
    for paths in ("empty", "no/audit.json", f"no/audit.json out/{MISS}"):
        outcome = cli(f"verify {paths}")
        assert (outcome.status, outcome.out) == (2, "")


def test_an_audit_with_nothing_to_prove(cli):
    ws.audit([ws.Instance([[1]], [True])], workers=1, output="out")
    outcome = cli("verify out")
    assert (outcome.status, outcome.out) == (0, "out/audit.json: this audit has nothing to prove\n")


def test_what_was_not_replayed_is_counted_apart(cli):
    Path("mine.py").write_text("def lazy(instance):\n    return None\n")
    ws.audit([HOPELESS, HOPELESS], "mine.py:lazy", workers=1, output="out")
    outcome = cli("verify out")
    assert outcome.status == 0
    assert outcome.out.endswith("0 of 2 files are valid, 2 unconfirmed\n")
    document = cli("verify out --json").json
    assert document["counts"] == {"valid": 0, "unconfirmed": 2, "invalid": 0}
    assert document["valid"] is document["files"][0]["valid"] is None
    assert cli("verify out --strict").status == 3
    assert cli("verify out --strict --heuristic mine.py:lazy").status == 0
    assert not ws.verify(ws.load(f"out/{MISS}"), strict=True)


def test_a_tie_claim_that_was_not_confirmed(cli, out, monkeypatch):
    monkeypatch.setattr(verification, "_TIE_BUDGET", 1)
    assert "2 of 4 instances are valid, 2 unconfirmed" in cli("verify out").out
    assert cli("verify out --strict").status == 3


@pytest.fixture
def grid(cli, samples):
    shutil.copy(samples / "grid-1.db", "grid.db")

    def change(script):
        with contextlib.closing(sqlite3.connect("grid.db")) as database:
            database.executescript(script)
        return cli("verify grid.db")

    return change


RENAME = "UPDATE cells SET method = 'theirs'; UPDATE methods SET name = 'theirs';"
FORGERIES = [
    "INSERT INTO misses SELECT * FROM misses LIMIT 1; UPDATE cells SET misses = 7, certified = 7",
    "UPDATE misses SET (seed, bits, witness) = (SELECT seed, bits, witness FROM misses LIMIT 1)",
    "UPDATE misses SET bits = zeroblob(100), witness = '[]'",
    "UPDATE misses SET witness = '[]'",
    "UPDATE misses SET witness = 'x'",
    "UPDATE cells SET instances = 1000",
    "UPDATE cells SET failed_trials = 0",
    "UPDATE cells SET seed = 1",
    "INSERT INTO misses SELECT 9, seed, bits, witness FROM misses",
]


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("forgery", FORGERIES)
def test_a_forged_grid(grid, forgery, known):
    assert grid(("" if known else RENAME) + forgery).status == 1


def test_a_miss_that_was_left_out_of_a_grid(grid):
    outcome = grid("DELETE FROM misses WHERE rowid = 1; UPDATE cells SET misses = 5, certified = 5")
    assert "it counts 5 misses, but its replay gives 6" in outcome.out


def test_a_grid_of_a_method_that_we_do_not_know(cli, grid):
    assert "valid: 6 of its 6 misses are certified and replayed" in grid("").out
    outcome = grid(RENAME)
    assert (outcome.status, "unconfirmed: 0 of its 6" in outcome.out) == (0, True)
    misses = cli("verify grid.db --json").json["files"][0]["misses"]
    assert misses == {"valid": 0, "unconfirmed": 6, "invalid": 0}
    assert cli("verify grid.db --strict").status == 3
    assert cli("verify grid.db --strict --heuristic waterfall").status == 0
    assert cli("verify grid.db --heuristic auto").status == 1
