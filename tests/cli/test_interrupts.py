"""Ctrl-C, as a terminal sends it. `scripts/interrupts.py` measures how long stopping takes."""

import contextlib
import json
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import whosways as ws

pytestmark = pytest.mark.usefixtures("hard")


@pytest.fixture
def interrupt(launch, wait_until):
    def run(command, ready=lambda: True, busy_seconds=1.2, **settings):
        process = launch(command, **settings)
        root, children = psutil.Process(process.pid), set()

        def busy():
            assert process.poll() is None, process.communicate()
            children.update(root.children(recursive=True))
            with contextlib.suppress(psutil.NoSuchProcess):
                members = root, *root.children(recursive=True)
                return max(sum(m.cpu_times()[:2]) for m in members) > busy_seconds

        wait_until(lambda: busy() and ready())
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=30)
        assert process.returncode == 130
        assert "Traceback" not in errors
        wait_until(lambda: not any(map(is_alive, children)), 10)
        assert not list(Path().rglob("*.part"))
        return errors

    return run


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    "flags",
    [
        "--method auto --workers 2",
        "--method branch-and-bound --certificate proof.json",
        "--method cpsat",
        "--method sat:solver=cadical",
        "--method mip:solver=highs",
        "--method brute-force --max-size 4",
        "--method local-search:steps=9999999999",
        "--method message-passing:steps=9999999999",
    ],
)
def test_every_back_end(interrupt, flags):
    ws.warm_up(flags.split()[1])
    errors = interrupt(f"solve hard.json -o answer.json {flags}")
    assert errors.endswith("interrupted: nothing was written\n")
    assert os.listdir() == ["hard.json"]


def test_while_compiling(interrupt, tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    errors = interrupt("solve hard.json --method branch-and-bound", busy_seconds=2, env=cold)
    assert "compiling search loops" in errors


def test_an_audit_keeps_its_findings(interrupt):
    command = "audit les-miserables --repeats 100000 --workers 2 -o out"
    errors = interrupt(command, lambda: any(Path().glob("out/false-*")), 0)
    assert "interrupted: out keeps the findings so far" in errors
    summary = json.loads(Path("out/audit.json").read_text())
    assert not summary["complete"]
    assert all(ws.verify(ws.load(path)) for path in Path().glob("out/false-*"))


def test_generate_lists_what_it_made(interrupt):
    errors = interrupt(
        "generate planted:n=200 --count 99999 -o out", lambda: any(Path().glob("out/*5.json"))
    )
    listed = json.loads(Path("out/manifest.json").read_text())["instances"]
    assert len(listed) >= 5
    assert "interrupted: out keeps the instances so far" in errors
    assert all(ws.is_feasible(ws.load(f"out/{e['file']}"), e["witness"]) for e in listed[-5:])


def test_a_benchmark_keeps_its_runs(interrupt):
    def has_a_run():
        with contextlib.suppress(ws.InputError):
            return ws.report("runs.db")

    command = "bench hard.json --method waterfall --method cpsat --workers 2 -o runs.db"
    assert "interrupted: runs.db keeps the finished runs" in interrupt(command, has_a_run)
    assert ws.report("runs.db").rows.method.tolist() == ["waterfall"]


def test_learning_keeps_its_agents(interrupt):
    ws.write_opinions(ws.simulate(ws.network("erdos-renyi:n=200,p=0.1"), 150), "o.csv")
    ws.learn(ws.simulate(ws.network("karate"), 20), certain=True, workers=1)  # compiles
    errors = interrupt("learn o.csv --certain --workers 2 -o net.gml", busy_seconds=3)
    assert errors.count("interrupted: ") == errors.count("are in net-partial.json") == 1
    assert json.loads(Path("net-partial.json").read_text())["counts"]["feasible"]
    assert not Path("net.gml").exists()


def test_a_half_written_file_never_replaces_the_old_one(interrupt):
    Path("o.csv").write_text("old")
    interrupt("simulate karate --samples 2000000 -o o.csv", lambda: any(Path().glob(".*.part")), 0)
    assert Path("o.csv").read_text() == "old"


def test_reduce(interrupt):
    rng = random.Random(0)
    sets = [" ".join(map(str, rng.sample(range(1, 201), 4))) for _ in range(1500)]
    Path("sets.hgr").write_text("\n".join(["p hs 200 1500", *sets]))
    interrupt("reduce sets.hgr --check")


def test_inside_generated_code(tmp_path):
    (tmp_path / "mine.py").write_text("def f(instance): exec('raise KeyboardInterrupt')")
    command = [sys.executable, "-m", "whosways.cli", "solve", "hard.json", "--method", "mine.py:f"]
    assert subprocess.run(command, cwd=tmp_path).returncode == 130
