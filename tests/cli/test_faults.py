"""Full disks, closed pipes, folders that cannot be written, and files from the future."""

import json
import os
import shutil
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pytest
from marks import slow_except

import whosways as ws

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def inputs(tmp_path, samples):
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    (tmp_path / "sets.hgr").write_text("p hs 3 2\n1 2\n2 3\n")


WRITERS = {
    "simulate karate -o": "o.csv",
    "solve instance-1.json --certificate": "proof.json",
    "solve instance-1.json -o": "answer.json",
    "solve instance-1.json --plot": "plot.svg",
    "export instance-1.json -o": "i.lp",
    "reduce sets.hgr --budget 1 -o": "i.json",
    "learn opinions.csv -o": "n.graphml",
    "report runs-1.db -o": "r.csv",
}


@pytest.mark.parametrize("command", slow_except(WRITERS, "export instance-1.json -o"))
def test_a_full_disk_leaves_the_old_file(launch, command):
    Path(name := WRITERS[command]).write_text("old")
    before = sorted(os.listdir())
    process = launch(f"{command} {name}", {"FSIZE": 100})
    errors = process.communicate()[1]
    assert process.returncode == 2
    assert errors.splitlines()[-1] == f"error: {name}: cannot be written: file too large"
    assert (Path(name).read_text(), sorted(os.listdir())) == ("old", before)


@pytest.mark.slow
def test_a_benchmark_goes_on_after_a_full_disk(launch):
    process = launch("bench suite.toml --seeds 400 -o runs.db", {"FSIZE": 120_000})
    errors = process.communicate()[1]
    assert (process.returncode, "error: runs.db: " in errors) == (2, True)
    summary = ws.bench("suite.toml", "runs.db", seeds=400)
    assert 0 < summary.new < summary.total == len(ws.report("runs.db").rows)


@pytest.mark.parametrize(
    "command",
    [*WRITERS, "audit karate -o", "generate planted -o", "bench suite.toml -o"],
)
def test_a_bad_output_path_is_reported_before_the_work(cli, monkeypatch, command):
    for name in ("solve", "simulate", "read_opinions", "read_hitting_set", "report", "export"):
        monkeypatch.setattr(ws, name, None)
    path = f"sets.hgr/{WRITERS.get(command, 'out')}"
    outcome = cli(command, path)
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err == f"error: {path}: cannot be written: not a directory\n"


@pytest.mark.parametrize("command", ["--help", "verify certificate-1.json --json", "methods"])
def test_a_closed_pipe_ends_a_command_quietly(launch, command):
    reader, writer = os.pipe()
    os.close(reader)
    process = launch(command, stdout=writer, env=os.environ | {"PYTHONUNBUFFERED": ""})
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == ("", 141)


def test_a_command_needs_no_standard_output(launch):
    process = launch("verify certificate-1.json", preexec_fn=lambda: os.close(1))
    assert (process.communicate()[1], process.returncode) == ("", 0)


def test_notices_that_no_one_reads_do_not_stop_the_work(launch):
    reader, writer = os.pipe()
    os.close(reader)
    process = launch("generate planted -o out --json", stderr=writer)
    os.close(writer)
    assert len(json.loads(process.communicate()[0])["instances"]) == 1
    assert process.returncode == 0


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
def test_a_full_standard_output_is_an_error(launch):
    with open("/dev/full", "w") as full:
        process = launch("verify certificate-1.json", stdout=full)
    assert process.communicate()[1] == "error: standard output: no space left on device\n"
    assert process.returncode == 2


def test_names_survive_a_terminal_that_lacks_their_letters(launch):
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert (
        "Zo\\xeb" in launch("solve instance-1.json --required 1", env=ascii_only).communicate()[0]
    )


@pytest.mark.slow
def test_a_read_only_install_without_a_home(launch, tmp_path):
    """Files stand where the caches would go, since permissions do not bind the superuser."""
    package = tmp_path / "site/whosways"
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    for folder in project["tool"]["setuptools"]["package-dir"].values():
        target = package / folder.removeprefix("api")
        shutil.copytree(ROOT / folder, target, ignore=shutil.ignore_patterns("__pycache__"))
    for folder, _, _ in list(os.walk(package)):
        Path(folder, "__pycache__").touch()
    homeless = {"PYTHONPATH": str(package.parent), "HOME": str(tmp_path / "sets.hgr/home")}
    process = launch("solve instance-1.json --method brute-force --plot p.png", env=homeless)
    out, errors = process.communicate()
    assert (process.returncode, out.split()[0]) == (0, "feasible")
    assert "set NUMBA_CACHE_DIR" in errors
    assert Path("p.png").exists()


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("solve", "instance"),
        ("verify", "certificate"),
        ("verify", "false-negative"),
        ("simulate -o o.csv", "network"),
    ],
)
def test_a_newer_document_is_refused_by_name(cli, command, name):
    document = json.loads(Path(f"{name}-1.json").read_text())
    Path("new.json").write_text(json.dumps(document | {"version": 99, "new key": 1}))
    outcome = cli(command, "new.json")
    assert outcome.status == 2
    assert f"new.json: is whosways-{name} version 99, but this release reads" in outcome.err


@pytest.mark.parametrize("command", ["report", "verify", "bench suite.toml -o"])
def test_a_newer_database_is_refused_and_left_alone(cli, command):
    with closing(sqlite3.connect("runs-1.db")) as database:
        database.execute("PRAGMA user_version = 99")
    before = Path("runs-1.db").read_bytes()
    assert "runs-1.db: is a run database of version 99" in cli(command, "runs-1.db").err
    assert Path("runs-1.db").read_bytes() == before
